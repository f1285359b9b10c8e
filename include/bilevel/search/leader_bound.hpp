#pragma once

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <locale>
#include <sstream>
#include <string>
#include <string_view>

#include <bilevel/search/result.hpp>
#include <bilevel/support/numbers.hpp>

// What a result says of the bound on F.

namespace bilevel::detail {

inline constexpr std::string_view no_bound_note =
    "\nF is the best found; it is not proved to be the leader's global optimum, and there is no bound.";

inline constexpr std::string_view runs_off_note =
    "\nThe leader is unbounded, as far as F could be followed beyond this point.";

/// The tolerance that is applied. Below this floor the gap would be rounding errors.
inline double gap_tolerance_of(double asked) { return std::max(asked, 1e-9); }

/// Puts a proved bound into a result, and its meaning into the message. `sign` times F is minimised, and `bound` is
/// on that. The result's `gap_scale` and `gap_tolerance` are set already.
inline void state_bound(Result& result, double bound, double sign) {
  // A point may owe a little to the tolerances. One that is far beyond the bound would leave the proof in doubt.
  if (result.feasible() && bound > sign * result.F)
    bound = bound - sign * result.F <= Result{}.gap_tolerance * result.gap_scale ? sign * result.F : -infinity;
  result.F_bound = sign * bound;
  if (bound == -infinity) return;

  if (result.message.ends_with(no_bound_note)) result.message.resize(result.message.size() - no_bound_note.size());
  std::ostringstream text;
  text.imbue(std::locale::classic());
  if (bound == infinity) {
    text << "It is proved that no point is feasible.";
  } else if (result.optimal()) {
    text << "F is proved to be the leader's global optimum, to within a gap of " << result.gap_tolerance << '.';
  } else {
    text << (result.feasible() ? "F is the best found. " : "") << "It is proved that no F is "
         << (sign > 0 ? "below " : "above ") << std::setprecision(8) << result.F_bound + 0.0;
    if (result.gap() <= 1) text << ", which leaves a gap of " << std::setprecision(3) << 100 * result.gap() << '%';
    text << '.';
  }
  result.message += (result.message.empty() ? "" : "\n") + text.str();
}

/// Undoes `state_bound` in the message, so that a better bound can be stated.
inline void erase_bound(Result& result) {
  if (!std::isfinite(result.F_bound)) return;
  const std::size_t last_line = result.message.rfind('\n');
  result.message.resize(last_line == std::string::npos ? 0 : last_line);
  if (result.feasible()) result.message += no_bound_note;
}

}  // namespace bilevel::detail
