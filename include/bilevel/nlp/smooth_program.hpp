#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>

#include <bilevel/nlp/penalty_model.hpp>
#include <bilevel/support/numbers.hpp>

namespace bilevel::detail {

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
