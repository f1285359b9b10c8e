#pragma once

#include <algorithm>
#include <limits>

#include <bilevel/support/numbers.hpp>

namespace bilevel::detail {

/// No value from here up is better than `best` by the tolerance, which is relative to `size`.
inline double gap_cutoff(double best, double tolerance, double size) {
  constexpr double margin = 0.99;  // of the tolerance; the rest is for rounding
  return best == infinity ? best : best - std::min(margin * tolerance, std::numeric_limits<double>::max()) * size;
}

}  // namespace bilevel::detail
