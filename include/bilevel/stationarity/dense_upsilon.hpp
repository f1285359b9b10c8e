#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <concepts>

#include <bilevel/problem/evaluator.hpp>
#include <bilevel/stationarity/upsilon.hpp>
#include <bilevel/step/linear_model.hpp>

namespace bilevel::detail {

/// Upsilon and its Jacobian as plain Eigen objects, at any z, lambda and mu. Each call leaves the evaluator at z.
template <std::floating_point Scalar>
class DenseUpsilon {
 public:
  using Vector = Eigen::VectorX<Scalar>;

  explicit DenseUpsilon(Evaluator<Scalar>& evaluator) : evaluator_(&evaluator), upsilon_(evaluator) {}

  [[nodiscard]] const Unknowns& unknowns() const { return upsilon_.unknowns(); }

  /// The z at which a run from this x and y begins.
  [[nodiscard]] Vector start(const Vector& point) {
    require_size("the point", point.size(), unknowns().variables());
    Vector z(unknowns().count());
    std::copy_n(point.data(), point.size(), z.data());
    evaluator_->evaluate(z.data(), Order::values);
    upsilon_.start_multipliers(z.data());
    return z;
  }

  [[nodiscard]] Vector residual(const Vector& z, Scalar lambda, Scalar mu) {
    move_to(z, Order::gradients);
    Vector rows(unknowns().rows());
    upsilon_.residual(z.data(), lambda, mu, rows.data());
    return rows;
  }

  [[nodiscard]] Eigen::MatrixX<Scalar> jacobian(const Vector& z, Scalar lambda, Scalar mu) {
    require_dense_size("the Jacobian", unknowns().count());
    move_to(z, Order::hessians);
    Eigen::MatrixX<Scalar> matrix = Eigen::MatrixX<Scalar>::Zero(unknowns().rows(), unknowns().count());
    Vector room(2 * z.size());
    upsilon_.jacobian(z.data(), lambda, mu, room.data(),
                      [&](int row, int column, Scalar entry) { matrix(row, column) += entry; });
    return matrix;
  }

 private:
  void move_to(const Vector& z, Order order) {
    require_size("z", z.size(), unknowns().count());
    evaluator_->evaluate(z.data(), order);
  }

  Evaluator<Scalar>* evaluator_;
  Upsilon<Scalar> upsilon_;
};

}  // namespace bilevel::detail
