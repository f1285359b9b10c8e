#pragma once

#include <utility>

#include <bilevel/search/explorer.hpp>
#include <bilevel/search/job.hpp>
#include <bilevel/search/selection.hpp>

namespace bilevel::detail {

/// A local solve for a follower with very many rows, where a descent would stop at each kink of y(x). It minimises F
/// as if the follower's active rows never changed, lets the follower answer, and repeats while F falls.
inline Candidate walk_tangents(const Setting& setting, Explorer& explorer, const Selection& selection,
                               const Table<double>& start) {
  constexpr int most_steps = 20, most_halvings = 2;
  constexpr double negligible_gain = 1e-5;
  constexpr double ruggedness = 1e-3;  // a promised gain below this that does not come true is the kinks' doing

  Candidate current = explorer.run({.method = Job::Method::response, .point = start}, infinity);
  for (int k = 0;
       k < most_steps && !setting.deadline.passed() && !current.polished && current.local.charged_value < infinity;
       ++k) {
    Candidate next = explorer.run({.point = current.local.point,
                                   .w = current.local.w,
                                   .penalty = TUNE("PW", rigid_penalty),
                                   .pairings = {Pairing::tangent},
                                   .horizon = first_horizon * horizon_growth},
                                  infinity);
    if (next.point.empty()) break;
    if (!current.eligible) {
      current = std::move(next);
      continue;
    }

    const double F = current.measure.F;
    const double promise = next.outcome == Outcome::optimal ? (F - next.estimate) / selection.unit(F) : infinity;
    const auto improves = [&] { return next.eligible && next.measure.F < F; };
    for (int halving = 0; halving < most_halvings && promise > negligible_gain && !improves() && !next.point.empty();
         ++halving) {
      Job halfway{.method = Job::Method::response, .point = next.point, .w = current.local.w};
      for (int j = 0; j < start.count(); ++j) halfway.point[j] = (current.point[j] + next.point[j]) / 2;
      next = explorer.run(std::move(halfway), infinity);
    }
    if (!improves()) {
      current.polished = promise < ruggedness;
      break;
    }
    current = std::move(next);
    current.polished = current.polished || promise < negligible_gain;
  }
  return current;
}

}  // namespace bilevel::detail
