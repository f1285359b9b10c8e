#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>

#include <bilevel/problem/evaluator.hpp>
#include <bilevel/step/penalty_model.hpp>

namespace bilevel::detail {

inline constexpr double infinity = std::numeric_limits<double>::infinity();

inline bool all_finite(const double* values, std::ptrdiff_t count) {
  double sum = 0;
  for (std::ptrdiff_t i = 0; i < count; ++i) sum += 0 * values[i];  // NaN unless all are finite
  return sum == 0;
}

inline bool all_finite(const Table<double>& values) { return all_finite(values.data(), values.count()); }

/// How much a function changes when the variables from `first_variable` on move by their lengths: the largest
/// first- or second-order term at the evaluator's point.
inline double variation(const Evaluator<double>& evaluator, int function, const Table<double>& length,
                        int first_variable = 0) {
  const Pattern& pattern = evaluator.pattern();
  double largest = 0;
  for (const int entry : pattern.functions[function].gradient)
    if (const int j = pattern.gradient_variables[entry]; j >= first_variable)
      largest = std::max(largest, std::abs(evaluator.gradients()[entry]) * length[j]);
  for (const int entry : pattern.functions[function].hessian)
    if (const auto [i, j] = pattern.hessian_entries[entry]; j >= first_variable)
      largest = std::max(largest, std::abs(evaluator.hessians()[entry]) * length[i] * length[j]);
  return largest;
}

/// A smooth minimisation: min objective(z) s.t. rows(z) <= 0 or = 0, lower <= z <= upper.
class SmoothProgram {
 public:
  SmoothProgram() = default;
  SmoothProgram(const SmoothProgram&) = delete;
  SmoothProgram& operator=(const SmoothProgram&) = delete;
  virtual ~SmoothProgram() = default;

  /// Moves to z, and sets `objective` and `rows`.
  virtual void evaluate(const double* z) = 0;

  /// Sets `gradient`, `jacobian` and `objective_scale` there. False if a derivative is not finite.
  virtual bool differentiate() = 0;

  /// The Hessian of objective + multipliers' rows there, along `shape.hessian`.
  virtual void curve(const Table<double>& multipliers, Table<double>& hessian) = 0;

  Shape shape;
  bool has_linear_rows = false;
  Table<double> lower, upper;
  Table<double> length;       // the unit of each variable
  Table<double> typical_row;  // the unit of a row where its gradient says nothing

  double objective = 0, objective_scale = 0;
  Table<double> rows, gradient, jacobian;

 protected:
  /// Once `shape` is known.
  void allocate() {
    for (Table<double>* table : {&lower, &upper, &length, &gradient}) table->resize(shape.variables);
    for (Table<double>* table : {&typical_row, &rows}) table->resize(shape.rows.count());
    jacobian.resize(shape.columns.count());
  }
};

}  // namespace bilevel::detail
