// Points that pass the check, but that `solve` passes over because their F rests on the last digits.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include <bilevel/certificate/point_evaluator.hpp>

namespace bilevel::detail {

/// Whether the follower is held only by a row that x has all but switched off, as x y <= 0 at x = 1e-9. Such an optimum
/// is exact, but another y would do far better and still meet the row within the tolerance.
inline bool is_held_by_vanishing_row(const SolveContext& context, const Table<double>& point, const Table<double>& w) {
  constexpr double faint = 1e-3, noticeable = 1e-4;
  const Pattern& pattern = context.pattern();
  const Scaling& scaling = context.scaling;
  std::optional<Sensitivity> by_y;
  for (int k = 0; k < w.count(); ++k) {
    const int row = pattern.g().first + k;
    const double tolerated = context.options.feasibility_tolerance * std::min(1.0, scaling.scale[row]);
    if (!(std::abs(w[k]) * tolerated > noticeable * scaling.range_of(pattern, Pattern::f))) continue;
    if (!by_y) {
      Table<double> reach = scaling.length;
      std::fill_n(reach.begin(), pattern.sizes.x, 0.0);
      by_y.emplace(context.evaluator).measure(point, reach, Scope::whole);
    }
    if (by_y->largest(pattern.functions[row].y_gradient) < faint * scaling.y_scale[row]) return true;
  }
  return false;
}

/// Whether F depends noticeably on the margin that keeps some y from a pole. The true y may be far closer to it.
inline bool depends_on_pole_margin(const SolveContext& context, const Table<double>& point,
                                   Evaluator<double>& scratch) {
  constexpr double noticeable = 1e-4;
  const Pattern& pattern = context.pattern();
  const Scaling& scaling = context.scaling;
  const VariableLimits& limits = scaling.bounds.followers;
  return std::ranges::any_of(pattern.functions[Pattern::F].y_gradient, [&](int entry) {
    const int j = pattern.gradient_variables[entry];
    const double margin = scaling.pole_margin[j];
    if (!(std::min(std::abs(point[j] - limits.lower[j]), std::abs(limits.upper[j] - point[j])) < margin / 2))
      return false;
    scratch.evaluate(point.data(), Order::gradients);
    const double size = objective_unit(scratch.values()[Pattern::F], scaling.range_of(pattern, Pattern::F));
    return std::abs(scratch.gradients()[entry]) * margin > noticeable * size;
  });
}

}  // namespace bilevel::detail
