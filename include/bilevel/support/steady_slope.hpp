#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>

namespace bilevel::detail {

/// The slope that stands for what a function does over a distance. `slope(k)` is the size of its slope at 10^-k of
/// that distance, from k = `first` on: farther out it is not finite.
///
/// exp(300 y) explodes within a distance of 1, and its slope there says nothing of it at 0. A power's slope rises by
/// the same factor in each decade, and an exponential's by the tenth power of the last. So the distance shrinks until
/// the explosion is gone, and the result shrinks with it. It is 0 if the function is flat nearer by.
template <std::invocable<int> Slope>
double steady_slope(const Slope& slope, int first = 0) {
  constexpr double steepest_rise = 100;  // in one decade
  constexpr int most_decades = 12;
  double share = 1;
  for (int k = 0; k < first; ++k) share /= 10;
  for (int k = first;; ++k, share /= 10) {
    const double here = slope(k), next = slope(k + 1);
    if (!(here > steepest_rise * next)) return share * here;
    // One of the two may be 0 by chance.
    const double last = slope(k + 2), nearer = std::fmax(next, last);
    const bool explodes = here > steepest_rise * nearer && next / last < std::sqrt(here / nearer);
    if (!explodes || k == first + most_decades) return share * std::min(here, steepest_rise * nearer);
  }
}

}  // namespace bilevel::detail
