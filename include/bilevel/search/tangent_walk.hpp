#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <bilevel/leader/explorer.hpp>
#include <bilevel/leader/job.hpp>
#include <bilevel/search/incumbent.hpp>
#include <bilevel/support/thresholds.hpp>

namespace bilevel::detail {

/// A local solve for a follower with very many rows, where a descent would stop at each kink of y(x). It minimises F
/// as if the follower's active rows never changed, lets the follower answer, and repeats while F falls.
inline Candidate walk_tangents(const SolveContext& context, Explorer& explorer, const Incumbent& incumbent,
                               const Table<double>& start) {
  constexpr int most_steps = 20, most_halvings = 6;
  constexpr double negligible_gain = 1e-6;
  constexpr double ruggedness = 3e-5;  // a promised gain below this that does not come true is the kinks' doing

  constexpr double horizon = first_horizon * horizon_growth;  // among many lengths, some are too short
  const auto method = context.pattern().sizes.x <= threshold::secants ? Job::Method::secant : Job::Method::descent;
  Candidate current = explorer.run({.method = Job::Method::response, .point = start}, infinity);
  for (int k = 0;
       k < most_steps && !context.deadline.passed() && !current.polished && current.local.charged_value < infinity;
       ++k) {
    Candidate next = explorer.run({.method = method,
                                   .point = current.local.point,
                                   .w = current.local.w,
                                   .penalty = rigid_penalty,
                                   .pairings = {Pairing::tangent},
                                   .horizon = horizon},
                                  infinity);
    if (next.point.empty()) break;
    if (!current.eligible) {
      current = std::move(next);
      continue;
    }

    const double F = current.assessment.F;
    const double promise = next.outcome == Outcome::optimal ? (F - next.estimate) / incumbent.unit(F) : infinity;
    const auto improves = [&] { return next.eligible && next.assessment.F < F; };
    for (int halving = 0;
         halving < most_halvings && std::ldexp(promise, -halving) > ruggedness && !improves() && !next.point.empty();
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
  current.polished = current.polished || context.size() > threshold::any_descent;
  current.end.horizon = std::max(current.end.horizon, horizon);
  return current;
}

}  // namespace bilevel::detail
