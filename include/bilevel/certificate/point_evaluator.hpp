#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include <bilevel/certificate/assessment.hpp>
#include <bilevel/certificate/price_finder.hpp>
#include <bilevel/certificate/rounding.hpp>
#include <bilevel/certificate/solve_context.hpp>
#include <bilevel/scaling/sensitivity.hpp>

namespace bilevel::detail {

/// The size of F, against which its differences count. `range` is how much it varies.
inline double objective_unit(double value, double range) { return std::min(1 + std::abs(value), range); }

/// Holds points against the tolerances.
class PointEvaluator {
 public:
  explicit PointEvaluator(const SolveContext& context) : context_(&context), evaluator_(context.evaluator) {
    if (!context.pattern().prices.empty()) prices_.emplace(context);
  }

  /// In the follower's scope it ignores F, G and H, and leaves out the gaps, which take the most time.
  Assessment assess(const Table<double>& point, Scope scope = Scope::whole) {
    const Pattern& pattern = evaluator_.pattern();
    move_to(point);
    const double* const values = evaluator_.values();
    Assessment result{.F = values[Pattern::F], .f = values[Pattern::f]};
    for (const int j : pattern.integers)
      if (point[j] != std::round(point[j])) result.note(Flaw::not_whole, j);
    for (int function = 0; function < pattern.functions.count(); ++function) {
      if (scope == Scope::follower && !pattern.is_followers(function)) continue;
      if (!std::isfinite(values[function]) || rounding_.range(function).is_empty())
        result.note(Flaw::not_finite, function);
      else if (function > Pattern::f)
        assess_row(function, result);
    }
    if (result.flaw == Flaw::not_finite) return result;
    if (scope == Scope::whole) {
      result.tolerated_gap =
          context_->options.optimality_tolerance * sensitivity_at(point).scale_of_f(context_->follower_objective.get());
      result.rounding_gap = granted_rounding(Pattern::f, result.tolerated_gap);
    }
    if (!result.is_admissible()) return result;
    if (scope == Scope::whole && rounding_.range(Pattern::f).width() > result.allowed_gap()) {
      result.note(Flaw::too_coarse, Pattern::f);
      result.rounding_gap = rounding_.allowance(Pattern::f);
    }
    if (result.violation > 0) look_across_violations(scope, result);
    return result;
  }

  /// Moves a point into the bounds and onto whole numbers, with the added variables at their values and the best
  /// prices, and assesses it there.
  Assessment clamp_and_evaluate(Table<double>& point) {
    const VariableLimits& limits = context_->scaling.stated_limits;
    limits.clamp(point);
    for (const int j : evaluator_.pattern().integers) point[j] = limits.nearest_whole(j, point[j]);
    context_->define(point);
    const bool has_multipliers = !prices_ || set_prices(point);
    Assessment assessment = assess(point);
    if (!has_multipliers && assessment.is_admissible()) assessment.note(Flaw::no_multipliers, Pattern::f);
    return assessment;
  }

  /// Only if the leader uses prices. None if the follower has no multipliers at the point, which then stays as it is.
  std::optional<Pricing> set_prices(Table<double>& point) {
    std::optional<Pricing> pricing = prices_->choose(point);
    if (pricing) point = pricing->point;
    return pricing;
  }

  /// Of f, over the distances that tolerances refer to.
  const Sensitivity& sensitivity_at(const Table<double>& point) {
    reach_ = context_->scaling.short_length;
    for (int j = 0; j < evaluator_.pattern().sizes.x; ++j)
      reach_[j] = share_of_x * std::min(reach_[j], std::abs(point[j]));
    Sensitivity& nearby = made(nearby_);
    nearby.measure(point, reach_, Scope::follower);
    return nearby;
  }

  /// Of f, at the last point assessed.
  double rounding_gap() { return granted_rounding(Pattern::f, 0); }

  /// It stands at the last point assessed.
  [[nodiscard]] Evaluator<double>& evaluator() { return evaluator_; }

 private:
  /// Each copies the evaluator, and many a PointEvaluator needs neither.
  Sensitivity& made(std::optional<Sensitivity>& sensitivity) const {
    return sensitivity ? *sensitivity : sensitivity.emplace(evaluator_);
  }

  void move_to(const Table<double>& point) {
    point_ = point;
    evaluator_.evaluate(point.data(), Order::hessians);
    rounding_.measure(evaluator_);
    has_looked_afar_ = false;
  }

  [[nodiscard]] double violation_of(int row, double value) const {
    return evaluator_.pattern().is_equality(row) ? std::abs(value) : value;
  }

  [[nodiscard]] double tolerated_violation(int row) const {
    const Scaling& scaling = context_->scaling;
    const double scale = std::min({1.0, scaling.scale[row], variation(evaluator_, row, scaling.short_length)});
    return std::min(context_->options.feasibility_tolerance * scale, mendable_violation(row));
  }

  /// Where a curved row is flat, as (x - y)^3 is near its zero, a tiny violation may still be a long way off. This is
  /// what its slopes can mend within a short way, and within the bounds.
  [[nodiscard]] double mendable_violation(int row) const {
    const double short_way = 100 * context_->options.feasibility_tolerance;  // in lengths
    const Scaling& scaling = context_->scaling;
    const Pattern& pattern = evaluator_.pattern();
    if (pattern.functions[row].degree <= Degree::linear) return infinity;
    double total = 0;
    for (const int entry : pattern.functions[row].gradient) {
      const int j = pattern.gradient_variables[entry];
      const double slope = evaluator_.gradients()[entry];
      const double room = slope * evaluator_.values()[row] > 0 ? point_[j] - scaling.stated_limits.lower[j]
                                                               : scaling.stated_limits.upper[j] - point_[j];
      if (room > 0) total += std::abs(slope) * std::min(room, short_way * scaling.short_length[j]);
    }
    return total > 0 ? total : infinity;
  }

  void assess_row(int row, Assessment& result) {
    const verified::Interval range = rounding_.range(row);
    const double worst = std::max(violation_of(row, range.lo), violation_of(row, range.hi));
    if (worst <= 0) return;
    const double violation = violation_of(row, evaluator_.values()[row]);
    result.violation = std::max(result.violation, violation);
    const double tolerated = tolerated_violation(row);
    if (worst <= tolerated) return;
    const double allowed = tolerated + granted_rounding(row, tolerated);
    result.note_row(row, violation, worst, allowed);
  }

  /// The allowance for rounding, up to a small part of what the function does over the problem's own lengths.
  double granted_rounding(int function, double tolerated) {
    const double allowance = rounding_.allowance(function);
    if (allowance <= tolerated) return allowance;
    if (!std::exchange(has_looked_afar_, true)) {
      reach_.resize(point_.count());
      for (int j = 0; j < point_.count(); ++j) reach_[j] = context_->scaling.length_at(point_, j);
      made(afar_).measure(point_, reach_, Scope::whole);
    }
    const FunctionPattern& entries = evaluator_.pattern().functions[function];
    const double scale = made(afar_).largest(function == Pattern::f ? entries.y_gradient : entries.gradient);
    return std::min(allowance, std::max(tolerated, coarsest_rounding * scale));
  }

  /// The point, moved by a Newton step for each violated row, to the inner side of the inequalities.
  [[nodiscard]] Table<double> mended_point(Scope scope) const {
    const Pattern& pattern = evaluator_.pattern();
    const Scaling& scaling = context_->scaling;
    Table<double> step(point_.count());
    for (const int row : scope == Scope::whole ? pattern.rows() : pattern.follower_rows()) {
      const double value = evaluator_.values()[row];
      if (!(violation_of(row, value) > 0)) continue;
      const auto length = [&](int entry) { return scaling.short_length[pattern.gradient_variables[entry]]; };
      const auto slope = [&](int entry) { return evaluator_.gradients()[entry] * length(entry); };
      double square = 0;
      for (const int entry : pattern.functions[row].gradient) square += slope(entry) * slope(entry);
      if (!std::isnormal(square)) continue;
      const double size = (pattern.is_equality(row) ? 1 : 2) * value / square;
      for (const int entry : pattern.functions[row].gradient)
        step[pattern.gradient_variables[entry]] -= size * slope(entry) * length(entry);
    }
    Table<double> mended = point_;
    const VariableLimits& limits = scaling.stated_limits;
    for (int j = 0; j < step.count(); ++j) {
      if (step[j] == 0) continue;
      double moved = point_[j] + step[j];
      if (moved == point_[j]) moved = std::nextafter(moved, step[j] * infinity);
      if (step[j] < 0 ? moved > limits.lower[j] : moved < limits.upper[j]) mended[j] = moved;
    }
    return mended;
  }

  /// A tolerated violation must buy nothing: no function may be far worse, beyond what its slope foretells, at the
  /// point that mends it.
  void look_across_violations(Scope scope, Assessment& result) {
    constexpr double clear_jump = 1e-2;  // of a function's scale
    const Pattern& pattern = evaluator_.pattern();
    const Table<double> mended = mended_point(scope);
    Evaluator<double>& there = made(afar_).evaluator();
    there.evaluate(mended.data(), Order::values);
    const auto scale_of = [&](int function) {
      if (function == Pattern::f) return sensitivity_at(point_).largest(pattern.functions[Pattern::f].y_gradient);
      return std::min(function == Pattern::F ? infinity : 1.0, context_->scaling.scale[function]);
    };
    for (int function = 0; function < pattern.functions.count(); ++function) {
      const double after = there.values()[function], change = after - evaluator_.values()[function];
      const double harm = function <= Pattern::f ? change : violation_of(function, after);
      if (!(harm > 0) || change == 0 || (scope == Scope::follower && !pattern.is_followers(function))) continue;
      double foretold = 0;
      for (const int entry : pattern.functions[function].gradient)
        if (const int j = pattern.gradient_variables[entry]; mended[j] != point_[j])
          foretold += evaluator_.gradients()[entry] * (mended[j] - point_[j]);
      if (std::isfinite(foretold) && std::abs(change - foretold) >= std::abs(change) / 2 &&
          harm > clear_jump * scale_of(function))
        result.note(Flaw::jumps, function);
    }
  }

  const SolveContext* context_;
  Evaluator<double> evaluator_;
  Rounding rounding_;
  std::optional<PriceFinder> prices_;
  std::optional<Sensitivity> nearby_, afar_;  // over short lengths, and over the problem's own
  bool has_looked_afar_ = false;
  Table<double> point_, reach_;
};

}  // namespace bilevel::detail
