#pragma once

#include <algorithm>

#include <bilevel/nlp/smooth_program.hpp>
#include <bilevel/problem/evaluator.hpp>
#include <bilevel/scaling/scaling.hpp>

namespace bilevel::detail {

/// The x nearest to a given one, in lengths, that meets the rows in which y does not appear.
class ProjectionProgram final : public SmoothProgram {
 public:
  ProjectionProgram(const Evaluator<double>& evaluator, const Scaling& scaling, const Table<double>& point)
      : evaluator_(evaluator), pattern_(&evaluator_.pattern()), anchor_(point), point_(point) {
    shape.variables = pattern_->sizes.x;
    for (int j = 0; j < shape.variables; ++j) shape.hessian.push_back({j, j});
    for (const int row : pattern_->rows()) {
      const FunctionPattern& function = pattern_->functions[row];
      if (function.y_gradient.size() > 0 || scaling.bounds.is_bound(row)) continue;
      functions_.push_back(row);
      shape.rows.push_back({shape.columns.count(), shape.columns.count() + function.gradient.size()});
      shape.equality.push_back(static_cast<char>(pattern_->is_equality(row)));
      for (const int entry : function.gradient) shape.columns.push_back(pattern_->gradient_variables[entry]);
      typical_row.push_back(scaling.scale[row]);
    }
    allocate();
    std::copy_n(scaling.bounds.joint.lower.begin(), shape.variables, lower.begin());
    std::copy_n(scaling.bounds.joint.upper.begin(), shape.variables, upper.begin());
    std::copy_n(scaling.length.begin(), shape.variables, length.begin());
    objective_scale = 1;
  }

  /// The last x, with the given y.
  [[nodiscard]] const Table<double>& point() const { return point_; }

  void evaluate(const double* x) override {
    std::copy_n(x, shape.variables, point_.begin());
    evaluator_.evaluate(point_.data(), Order::gradients);
    objective = 0;
    for (int j = 0; j < shape.variables; ++j) {
      gradient[j] = (x[j] - anchor_[j]) / (length[j] * length[j]);
      objective += gradient[j] * (x[j] - anchor_[j]) / 2;
    }
    for (int i = 0; i < functions_.count(); ++i) rows[i] = evaluator_.values()[functions_[i]];
  }

  bool differentiate() override {
    double* next = jacobian.data();
    for (const int function : functions_)
      for (const int entry : pattern_->functions[function].gradient) *next++ = evaluator_.gradients()[entry];
    return all_finite(jacobian);
  }

  /// Without the rows' curvature: the point need only be near, not the nearest.
  void curve(const Table<double>& /*multipliers*/, Table<double>& hessian) override {
    for (int j = 0; j < shape.variables; ++j) hessian[j] = 1 / (length[j] * length[j]);
  }

 private:
  Evaluator<double> evaluator_;
  const Pattern* pattern_;
  Table<double> anchor_, point_;
  Table<int> functions_;
};

}  // namespace bilevel::detail
