#pragma once

#include <cmath>
#include <locale>
#include <sstream>
#include <string>

#include <bilevel/certificate/assessment.hpp>
#include <bilevel/certificate/certificate.hpp>
#include <bilevel/support/numbers.hpp>

namespace bilevel::detail {

/// A number for a message, whatever the locale.
inline std::string brief(double value) {
  std::ostringstream text;
  text.imbue(std::locale::classic());
  text.precision(2);
  text << value;
  return text.str();
}

/// What a certificate does and does not say. `gap` is the distance from f to its proved bound.
inline std::string describe(Certificate certificate, double gap) {
  const std::string claim = ": y is optimal for the follower, to within the tolerance.";
  if (certificate == Certificate::convex) return "Proved by convexity" + claim;
  if (certificate == Certificate::interval) return "Proved by interval arithmetic" + claim;
  const std::string bound = gap < infinity ? " It is proved only that no y gains it more than " + brief(gap) + '.' : "";
  return "Not proved: a search found no better y for the follower." + bound;
}

/// Why the function of this name and value rules a point out.
inline std::string describe(Flaw flaw, const std::string& name, double value) {
  if (flaw == Flaw::not_finite) return name + " is not finite.";
  if (flaw == Flaw::too_coarse) return "Rounding errors in " + name + " are too coarse to judge this point.";
  if (flaw == Flaw::jumps) return "A row is slightly violated, and " + name + " jumps where it is met.";
  return name + " is violated by " + brief(std::abs(value)) + '.';
}

}  // namespace bilevel::detail
