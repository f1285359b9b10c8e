#pragma once

#include <concepts>
#include <memory>

#include <bilevel/step/block_cholesky.hpp>
#include <bilevel/step/linear_model.hpp>
#include <bilevel/step/sparse_least_squares.hpp>
#include <bilevel/support/thresholds.hpp>

namespace bilevel::detail {

/// Whether a Jacobian of this shape, with this many entries, is cheaper to solve with as a sparse one.
template <std::floating_point Scalar>
bool prefers_sparse(const Linearization<Scalar>& shape, double entries) {
  constexpr double work_per_entry = 200;  // dense multiply-adds in the time that the sparse form spends on an entry
  const double width = shape.top + shape.narrow;
  return shape.columns() > threshold::dense_step && shape.columns() * width * width > work_per_entry * entries;
}

/// Solves (J'J + damping I) d = -J'r, in the form that the Jacobian has.
template <std::floating_point Scalar>
class NormalEquations {
 public:
  /// False if the matrix is singular.
  bool solve(const Linearization<Scalar>& model, Scalar damping, Scalar* d) {
    if (!model.is_sparse()) return blocks_.solve(model, damping, d);
    if (!sparse_) sparse_ = std::make_unique<SparseLeastSquares<Scalar>>();
    return sparse_->solve(model, damping, d);
  }

 private:
  BlockCholesky<Scalar> blocks_;
  std::unique_ptr<SparseLeastSquares<Scalar>> sparse_;
};

}  // namespace bilevel::detail
