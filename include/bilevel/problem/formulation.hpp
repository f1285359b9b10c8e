#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <concepts>
#include <memory>
#include <optional>
#include <utility>

#include <bilevel/problem/evaluator.hpp>
#include <bilevel/problem/lift.hpp>

namespace bilevel::detail {

/// A model as `solve` and `check` see it: in double, and lifted where that keeps it sparse.
class Formulation {
 public:
  template <ProblemModel P>
  explicit Formulation(const P& problem) : evaluator(evaluator_of(problem, stated)) {
    const Eigen::VectorXd both = start_of(problem).template cast<double>();
    start = point_of(part(both.data(), stated.x), part(both.data() + stated.x, stated.y));
  }

  /// With the lifted variables at their values.
  Table<double> point_of(const Eigen::VectorXd& x, const Eigen::VectorXd& y) {
    Table<double> point(evaluator.pattern().variables(), 1);
    std::copy_n(x.data(), x.size(), point.data());
    std::copy_n(y.data(), y.size(), point.data() + evaluator.pattern().sizes.x);
    define(evaluator, point);
    return point;
  }

  [[nodiscard]] Eigen::VectorXd x_of(const Table<double>& point) const { return part(point.data(), stated.x); }
  [[nodiscard]] Eigen::VectorXd y_of(const Table<double>& point) const {
    return part(point.data() + evaluator.pattern().sizes.x, stated.y);
  }

  static Eigen::VectorXd part(const double* first, int size) {
    Eigen::VectorXd vector(size);
    std::copy_n(first, size, vector.data());
    return vector;
  }

  /// Sets the lifted variables to what they stand for. One may depend on another, hence the passes.
  void define(Evaluator<double>& scratch, Table<double>& point) const {
    constexpr double rounding = 1e-15;
    const Pattern& pattern = scratch.pattern();
    const int lifted = pattern.sizes.x - stated.x;
    bool changed = true;
    for (int pass = 0; pass < lifted && std::exchange(changed, false); ++pass) {
      scratch.evaluate(point.data(), Order::values);
      for (int k = 0; k < lifted; ++k) {
        const double error = scratch.values()[pattern.H().last - lifted + k];
        if (!std::isfinite(error)) continue;
        point[stated.x + k] -= error;
        changed = changed || std::abs(error) > rounding * std::abs(point[stated.x + k]);
      }
    }
  }

  Sizes stated;
  Evaluator<double> evaluator;
  Table<double> start;

 private:
  template <ProblemModel P>
  static Evaluator<double> evaluator_of(const P& problem, Sizes& sizes) {
    if constexpr (std::derived_from<P, Problem>) {
      auto snapshot = snapshot_of(problem);
      sizes = snapshot->recording.sizes;
      auto lifted = sizes.x >= wide_operand ? lift(snapshot->recording) : std::nullopt;
      if (lifted) snapshot = std::make_shared<const Snapshot>(std::move(*lifted), snapshot->senses, Eigen::VectorXd());
      return Evaluator<double>(std::move(snapshot));
    } else {
      sizes = problem.sizes();
      return Evaluator<double>(problem);
    }
  }
};

}  // namespace bilevel::detail
