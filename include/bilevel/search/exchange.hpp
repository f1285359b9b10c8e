#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include <bilevel/leader/explorer.hpp>
#include <bilevel/leader/job.hpp>

namespace bilevel::detail {

/// Whether a y that the follower may choose at one x is open to it at every x.
inline bool has_fixed_choices(const SolveContext& context) {
  const Pattern& pattern = context.pattern();
  const Bounds& bounds = context.geometry.bounds;
  return std::ranges::all_of(pattern.follower_rows(), [&](int row) {
    const FunctionPattern& function = pattern.functions[row];
    return bounds.is_bound(row) || !bounds.involves_y(pattern, row) ||
           function.gradient.size() == function.y_gradient.size();
  });
}

/// Blankenship and Falk's exchange method, for optima where many of the follower's answers tie, as in a Chebyshev fit.
/// Each descent must beat all the local minima met so far. Unlike rivals, these cuts cannot slide to worse points.
inline Candidate exchange_cuts(const SolveContext& context, Explorer& explorer, const Table<double>& start,
                               std::uint64_t seed) {
  constexpr int most_rounds = 25;
  constexpr double same_x = 1e-9;  // in lengths
  Candidate current{.end = {.point = start}};
  for (int round = 0; round < most_rounds && !context.deadline.passed(); ++round) {
    Candidate next = explorer.run({.point = current.end.point,
                                   .opening = Job::Opening::full_multistart,
                                   .seed = seed++,
                                   .penalty = tight_penalty,
                                   .pairings = {Pairing::smaller},
                                   .cuts = current.end.cuts},
                                  infinity);
    if (next.point.empty() || next.end.cuts.empty()) break;
    const bool rests = std::ranges::all_of(Range{0, context.pattern().sizes.x}, [&](int j) {
      return std::abs(next.end.point[j] - current.end.point[j]) < same_x * context.geometry.length[j];
    });
    current = std::move(next);
    if (rests) break;
  }
  return current;
}

}  // namespace bilevel::detail
