#pragma once

#include <Eigen/Core>
#include <cmath>
#include <optional>
#include <utility>

#include <bilevel/certificate/checker.hpp>
#include <bilevel/scaling/better_start.hpp>

namespace bilevel::detail {

/// The judge of points, for `check` and `solve` alike. Whether one passes depends on the problem, the options and the
/// point alone.
class Verifier {
 public:
  /// The context is that of the problem as it was stated, at its own start.
  explicit Verifier(SolveContext& context) : context_(&context), checker_(context) {}

  /// Multipliers are those of f without weights. Of the point's other entries than x and y, only the prices matter: the
  /// best ones are sought from there too.
  Finding verify(const Table<double>& given) {
    Table<double> point = context_->point_of(context_->x_of(given), context_->y_of(given));
    if (context_->pattern().prices.empty()) return verify_in_best_units(point);

    for (const Price& price : context_->pattern().prices) point[price.variable] = given[price.variable];
    std::optional<Pricing> pricing = checker_.points().set_prices(point);
    Finding finding = verify_in_best_units(point);
    if (pricing) {
      finding.w = std::move(pricing->w);
      finding.runaway_row = pricing->runaway_row;
    } else if (finding.passes()) {
      finding.certificate = Certificate::none;
      finding.assessment.note(Flaw::no_multipliers, Pattern::f);
    }
    return finding;
  }

  Finding verify(const Eigen::VectorXd& x, const Eigen::VectorXd& y) { return verify(context_->point_of(x, y)); }

 private:
  Finding verify_in_best_units(const Table<double>& point) {
    if (!context_->scaling.bounds.hold_at(context_->evaluator, point)) return in_other_units(point, point, infinity);
    const Table<double> start =
        context_->scaling.undefined.empty() ? finer_start(context_->evaluator, context_->scaling, point) : point;
    Finding finding = start.empty() ? in_balance(*context_, checker_, point) : in_other_units(point, start, infinity);
    const bool is_sure = finding.rival || (finding.passes() && finding.certificate != Certificate::searched);
    if (is_sure || !finding.assessment.is_admissible() || !may_be_far_origin(context_->scaling, point)) return finding;
    Finding second = in_other_units(point, point, 1);
    return second.is_settled() ? second : finding;
  }

  Finding in_other_units(const Table<double>& point, const Table<double>& start, double longest) const {
    SolveContext context = context_->starting_at(start, longest);
    Checker checker(context);
    return in_balance(context, checker, point);
  }

  static Finding in_balance(SolveContext& context, Checker& checker, const Table<double>& point) {
    Table<double> weights = checker.points().sensitivity_at(point).balancing_weights(context.follower_objective.get());
    if (weights.empty()) return examine(context, checker, point);
    SolveContext balanced = context.with_weights(std::move(weights));
    Checker balanced_checker(balanced);
    return examine(balanced, balanced_checker, point);
  }

  static Finding examine(const SolveContext& context, Checker& checker, const Table<double>& point) {
    Finding finding = checker.examine(point);
    if (!std::isfinite(context.whole_f(point))) {
      finding = {.assessment = finding.assessment};
      finding.assessment.note(Flaw::not_finite, Pattern::f);
    }
    for (int k = 0; k < finding.w.count(); ++k) finding.w[k] /= context.weight_of_row(k);
    if (finding.rival)
      for (int k = 0; k < finding.rival->w.count(); ++k) finding.rival->w[k] /= context.weight_of_row(k);
    return finding;
  }

  SolveContext* context_;
  Checker checker_;
};

}  // namespace bilevel::detail
