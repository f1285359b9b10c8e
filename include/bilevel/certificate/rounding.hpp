#pragma once

#include <algorithm>
#include <cmath>

#include <bilevel/interval/point_ranges.hpp>
#include <bilevel/problem/evaluator.hpp>

namespace bilevel::detail {

/// What floating point leaves open about the functions at one point.
class Rounding {
 public:
  /// The evaluator stands at the point, with its Hessians, for as long as this is asked.
  void measure(const Evaluator<double>& evaluator) {
    at_ = &evaluator;
    const Compiled* const compiled = evaluator.compiled();
    if (compiled == nullptr) return;
    NodeId last = 0;
    for (int k = 0; k < evaluator.pattern().functions.count(); ++k) last = std::max(last, compiled->value_node(k));
    verified::enclose_at(compiled->graph(), evaluator.point(), last, ranges_);
  }

  /// Holds the exact value of a function. Without a graph, the model is trusted to its last digit.
  [[nodiscard]] verified::Interval range(int function) const {
    if (at_->compiled() != nullptr) return ranges_[at_->compiled()->value_node(function)];
    const double value = at_->values()[function];
    const double error = verified::epsilon * std::abs(value);
    return {value - error, value + error};
  }

  /// The error of evaluating a function, and what the last digits of the point do to it. No tolerance can ask for less.
  [[nodiscard]] double allowance(int function) const {
    const Pattern& pattern = at_->pattern();
    const FunctionPattern& entries = pattern.functions[function];
    const auto last_digits = [&](int j) { return ulps * verified::epsilon * std::abs(at_->point()[j]); };
    double total = evaluations * range(function).width();
    int next = entries.hessian.first;
    for (const int entry : entries.gradient) {
      const int j = pattern.gradient_variables[entry];
      double bend = 0;  // the change of the slope over the last digits
      for (; next < entries.hessian.last && pattern.hessian_entries[next].i <= j; ++next)
        if (pattern.hessian_entries[next].j == j) bend = std::abs(at_->hessians()[next]) * last_digits(j);
      const double slope = std::abs(at_->gradients()[entry]);
      // Within a few digits of a pole they would explain any value.
      const bool is_regular = entries.degree <= Degree::quadratic || bend <= slope / 10;
      if (is_regular && std::isfinite(slope + bend)) total += (slope + bend) * last_digits(j);
    }
    return total;
  }

 private:
  static constexpr double ulps = 8;         // by which the best of solvers misses a point
  static constexpr double evaluations = 4;  // a gap is the difference of two values, and a bound rounds again

  const Evaluator<double>* at_ = nullptr;
  Table<verified::Interval> ranges_;
};

}  // namespace bilevel::detail
