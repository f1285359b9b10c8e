#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <bilevel/certificate/solve_context.hpp>

namespace bilevel::detail {

/// A point held against the rows and the tolerances.
struct Assessment {
  double F = infinity, f = infinity;
  double allowed_gap = 0;  // of the follower
  int worst_row = -1;      // the function that is farthest beyond its tolerance, or not finite; -1 if none is
  double violation = 0;    // the largest of all rows
  double excess = 0;       // the worst row's violation over its tolerance; infinity if a value is not finite

  [[nodiscard]] bool is_admissible() const { return excess <= 1; }
};

/// The size of an objective, against which its differences count. `range` is how much it varies.
inline double objective_unit(double value, double range) { return std::min(1 + std::abs(value), range); }

/// Measures points. In the follower's scope it ignores F, G and H.
class PointEvaluator {
 public:
  explicit PointEvaluator(const SolveContext& context) : context_(&context), evaluator_(context.evaluator) {}

  Assessment assess(const Table<double>& point, Scope scope = Scope::whole) {
    const Pattern& pattern = evaluator_.pattern();
    const Geometry& geometry = context_->geometry;
    evaluator_.evaluate(point.data(), Order::hessians, scope);
    const double* const values = evaluator_.values();
    Assessment result{.F = values[Pattern::F], .f = values[Pattern::f]};
    for (int function = 0; function < pattern.functions.count(); ++function) {
      if (scope == Scope::follower && !pattern.is_followers(function)) continue;
      const double violation = pattern.is_equality(function) ? std::abs(values[function]) : values[function];
      double excess = std::isfinite(values[function]) ? 0 : infinity;
      if (function > Pattern::f && violation > 0) {
        excess = violation / (allowed_violation(function) + rounding_error(function, scope));
        result.violation = std::max(result.violation, violation);
      }
      if (excess > result.excess) {
        result.excess = excess;
        result.worst_row = function;
      }
    }
    result.allowed_gap =
        context_->options.optimality_tolerance * objective_unit(result.f, geometry.range_of(pattern, Pattern::f)) +
        rounding_error(Pattern::f, scope);
    return result;
  }

  /// Moves a point into the bounds, with the added variables at their values, and measures it there.
  Assessment clamp_and_evaluate(Table<double>& point) {
    context_->geometry.bounds.joint.clamp(point);
    context_->define(evaluator_, point);
    return assess(point);
  }

  /// Whether, at the last point, the follower is held only by a row that has all but vanished, as x y <= 0 at x = 1e-9.
  /// Such an optimum is exact, but another y would do far better and still meet the row within the tolerance.
  [[nodiscard]] bool is_held_by_vanishing_row(const Table<double>& w) const {
    constexpr double faint = 1e-3, noticeable = 1e-4;
    const Pattern& pattern = evaluator_.pattern();
    const Geometry& geometry = context_->geometry;
    const double size = std::max(std::abs(evaluator_.values()[Pattern::f]), geometry.range_of(pattern, Pattern::f));
    for (int k = 0; k < w.count(); ++k) {
      const int row = pattern.g().first + k;
      if (std::abs(w[k]) * allowed_violation(row) > noticeable * size &&
          variation(evaluator_, row, geometry.length, pattern.sizes.x) < faint * geometry.y_scale[row])
        return true;
    }
    return false;
  }

  /// Whether, at the last point, F depends noticeably on the margin that keeps some y from a pole. The true y may be
  /// far closer.
  [[nodiscard]] bool depends_on_pole_margin() const {
    constexpr double noticeable = 1e-4;
    const Pattern& pattern = evaluator_.pattern();
    const Geometry& geometry = context_->geometry;
    const VariableLimits& limits = geometry.bounds.followers;
    const double size = objective_unit(evaluator_.values()[Pattern::F], geometry.range_of(pattern, Pattern::F));
    return !std::ranges::all_of(pattern.functions[Pattern::F].y_gradient, [&](int entry) {
      const int j = pattern.gradient_variables[entry];
      const double y = evaluator_.point()[j], pole_margin = geometry.pole_margin[j];
      return !(std::min(y - limits.lower[j], limits.upper[j] - y) < pole_margin &&
               std::abs(evaluator_.gradients()[entry]) * pole_margin > noticeable * size);
    });
  }

  /// It stands at the last point measured.
  [[nodiscard]] Evaluator<double>& evaluator() { return evaluator_; }

 private:
  [[nodiscard]] double allowed_violation(int row) const {
    return context_->options.feasibility_tolerance * std::min(1.0, context_->geometry.scale[row]);
  }

  /// What the last digits of the point alone can do to a function. No tolerance can ask for less.
  [[nodiscard]] double rounding_error(int function, Scope scope) const {
    constexpr double last_digits = 1e-14;
    const Pattern& pattern = evaluator_.pattern();
    const int first = scope == Scope::whole ? 0 : pattern.sizes.x;
    const double* const point = evaluator_.point();
    double size = std::abs(evaluator_.values()[function]);
    for (const int entry : pattern.functions[function].gradient)
      if (const int j = pattern.gradient_variables[entry]; j >= first)
        size += std::abs(evaluator_.gradients()[entry] * point[j]);
    if (pattern.functions[function].y_degree == Degree::quadratic)
      for (const int entry : pattern.functions[function].hessian)
        if (const auto [i, j] = pattern.hessian_entries[entry]; j >= pattern.sizes.x)
          size += std::abs(evaluator_.hessians()[entry] * point[i] * point[j]) / 10;
    return std::isfinite(size) ? last_digits * size : 0;
  }

  const SolveContext* context_;
  Evaluator<double> evaluator_;
};

}  // namespace bilevel::detail
