#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <bilevel/certificate/verifier.hpp>
#include <bilevel/leader/explorer.hpp>
#include <bilevel/scaling/sensitivity.hpp>

namespace bilevel::detail {

/// Descents stop beside a pole of F, where it may fall without limit. This follows F to the last digit of one x, with
/// the follower answering, and reads the trend there.
class PoleWalk {
 public:
  PoleWalk(const SolveContext& context, Verifier& verifier, Explorer& explorer)
      : context_(&context), verifier_(&verifier), explorer_(&explorer) {}

  /// The leader's variables that are worth a walk from this point: none unless F is far steeper there than around it.
  [[nodiscard]] Table<int> suspects(const Table<double>& point) const {
    constexpr double steep = 1e4;
    constexpr int most = 8;
    const Pattern& pattern = context_->pattern();
    const Table<double>& length = context_->scaling.short_length;
    if (pattern.functions[Pattern::F].degree <= Degree::quadratic) return {};
    Sensitivity around(context_->evaluator);
    around.measure(point, length, Scope::whole);
    Evaluator<double>& at = around.evaluator();
    at.evaluate(point.data(), Order::gradients);
    Table<int> found;
    bool by_y = false;
    for (const int entry : pattern.functions[Pattern::F].gradient) {
      const int j = pattern.gradient_variables[entry];
      if (!(std::abs(at.gradients()[entry]) * length[j] > steep * around.change(entry))) continue;
      if (j < context_->stated.x) found.push_back(j);
      by_y = by_y || j >= context_->stated.x;
    }
    for (int j = 0; j < context_->stated.x && by_y; ++j)
      if (std::ranges::find(found, j) == found.end()) found.push_back(j);
    found.resize(std::min(found.count(), most));
    return found;
  }

  /// Moves `lowest` down along x_j, by a compass search. Returns whether F shows no sign of levelling off at the end.
  bool falls_without_limit(Candidate& lowest, int j) {
    const double length = context_->scaling.short_length[j];
    double step = first_step * length;
    for (; step > last_step * length && lowest.point[j] + step != lowest.point[j]; step /= 2)
      for (const double side : {-1, 1})
        if (Candidate next = moved(lowest, j, side * step); next.eligible && next.assessment.F < lowest.assessment.F)
          lowest = std::move(next);
    return has_steady_fall(lowest, j, -step) || has_steady_fall(lowest, j, step);
  }

 private:
  static constexpr double first_step = 1e-4, last_step = 1e-30;  // in lengths

  Candidate moved(const Candidate& from, int j, double step) {
    Job job{.method = Job::Method::response, .point = from.point, .w = from.local.w, .snaps = false};
    job.point[j] += step;
    return explorer_->run(std::move(job), infinity);
  }

  /// A logarithm falls by the same amount in each decade, and a bounded function by ever less. The decades that count
  /// are the innermost in which F changes at all, as the follower's answer has only so many digits.
  bool has_steady_fall(const Candidate& lowest, int j, double step) {
    constexpr double steady = 0.9, noise = 1e-9;
    const double length = context_->scaling.short_length[j];
    const auto F_at = [&](double distance) {
      const Candidate back = moved(lowest, j, distance);
      return back.eligible ? back.assessment.F : infinity;
    };
    const double unchanged = lowest.assessment.F + noise * (1 + std::abs(lowest.assessment.F));
    const double outermost = first_step * length / 100;
    while (std::abs(step) < outermost && F_at(step) <= unchanged) step *= 10;
    Table<double> values;
    for (const double distance : {1e2, 1e3, 1e4}) {
      const Candidate back = moved(lowest, j, distance * step);
      if (!back.eligible || !verifier_->verify(back.point).passes()) return false;
      values.push_back(back.assessment.F);
    }
    const double inner = values[1] - values[0], outer = values[2] - values[1];
    return std::abs(step) < outermost && outer > 0 && inner >= steady * outer;
  }

  const SolveContext* context_;
  Verifier* verifier_;
  Explorer* explorer_;
};

}  // namespace bilevel::detail
