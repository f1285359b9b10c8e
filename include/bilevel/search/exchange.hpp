#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include <bilevel/leader/explorer.hpp>
#include <bilevel/leader/job.hpp>

namespace bilevel::detail {

/// Enough to find the follower's local minima where they lie along the axes.
inline constexpr SearchEffort all_local_minima{.samples = 0, .solves = 16, .scan = 24};

/// Whether a y that the follower may choose at one x is open to it at every x.
inline bool has_fixed_choices(const SolveContext& context) {
  const Pattern& pattern = context.pattern();
  const Bounds& bounds = context.scaling.bounds;
  return std::ranges::all_of(pattern.follower_rows(), [&](int row) {
    const FunctionPattern& function = pattern.functions[row];
    return bounds.is_bound(row) || !bounds.involves_y(pattern, row) ||
           function.gradient.size() == function.y_gradient.size();
  });
}

/// An x that hardly matters at the start has a huge length. A cut that feels it would then seem met, however far off.
/// So no length of x may far exceed the distance over which f keeps its slope at the cut.
inline void shorten_lengths(SolveContext& context, const Table<double>& cut) {
  constexpr double noise = 1e-3;      // a shorter distance only means that the slope is near its zero
  constexpr double many_radii = 100;  // lengths as short as the distance itself would stall a Chebyshev fit
  const Pattern& pattern = context.pattern();
  Evaluator<double>& evaluator = context.evaluator;
  evaluator.evaluate(cut.data(), Order::hessians);
  Table<double> slopes(pattern.variables(), 0);
  for (const int entry : pattern.functions[Pattern::f].gradient)
    slopes[pattern.gradient_variables[entry]] = evaluator.gradients()[entry];
  for (const int entry : pattern.functions[Pattern::f].hessian) {
    const auto [i, j] = pattern.hessian_entries[entry];
    const double radius = std::abs(slopes[j] / evaluator.hessians()[entry]);
    double& length = context.scaling.length[j];
    if (i == j && j < pattern.sizes.x && radius > noise * std::min(length, 1.0))
      length = std::min(length, many_radii * radius);
  }
}

/// Blankenship and Falk's exchange method, for optima where many of the follower's answers tie, as in a Chebyshev fit
/// or a contract. Each descent must beat all the answers met so far. Unlike rivals, these cuts cannot slide to worse
/// points. It ends at a y that no answer beats, or with no point.
inline Candidate exchange_cuts(const SolveContext& given, Table<double> start, std::uint64_t seed) {
  constexpr int most_rounds = 40;
  constexpr double tie = 0.1;  // of the gap that the follower is allowed
  SolveContext context = given.starting_at(start);
  Explorer explorer(context);
  FollowerSearch search(context, explorer.follower());
  PointEvaluator points(context);
  Random random(seed);
  Job job{.point = std::move(start), .penalty = tight_penalty, .pairings = {Pairing::smaller}};
  for (int round = 0; round < most_rounds && !context.deadline.passed(); ++round) {
    Candidate next = explorer.run(job, infinity);
    if (next.point.empty()) break;
    job.point = next.end.point;
    job.w = next.end.w;
    const Assessment there = points.assess(job.point);
    const int before = job.cuts.count();
    for (Response& answer : search.minima(next.end.point, all_local_minima, random)) {
      if (answer.unbounded || !(answer.charged_value < there.f - tie * there.allowed_gap())) continue;
      shorten_lengths(context, answer.point);
      if (job.cuts.count() == before && points.assess(answer.point).is_admissible()) {
        job.point = answer.point;  // the best answer, if the leader's rows allow it
        job.w = answer.w;
      }
      job.cuts.push_back(std::move(answer));
    }
    if (job.cuts.count() == before) return next;
    job.cuts.erase(job.cuts.begin(), job.cuts.end() - std::min(job.cuts.count(), most_cuts));
  }
  return {};
}

}  // namespace bilevel::detail
