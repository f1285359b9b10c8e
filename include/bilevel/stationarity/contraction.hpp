#pragma once

#include <Eigen/Core>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <limits>
#include <optional>
#include <vector>

#include <bilevel/problem/evaluator.hpp>
#include <bilevel/stationarity/diagnosis.hpp>
#include <bilevel/stationarity/fischer_burmeister.hpp>
#include <bilevel/stationarity/options.hpp>
#include <bilevel/stationarity/upsilon.hpp>

namespace bilevel::detail {

/// Adds the Lagrangians' rows of T. They hold third derivatives, so these are central differences of exact Hessians.
/// The rows are linear in the multipliers, so only x and y need to move.
template <std::floating_point Scalar>
void add_lagrangian_curvature(Evaluator<Scalar>& evaluator, const Eigen::VectorX<Scalar>& z, Scalar lambda,
                              const Eigen::VectorX<Scalar>& residual, Eigen::MatrixX<Scalar>& T) {
  const Upsilon<Scalar> upsilon(evaluator);
  const int variables = upsilon.unknowns().variables();
  const auto pulled_back = [&](int variable, Scalar value) {
    Eigen::VectorX<Scalar> moved = z, product = Eigen::VectorX<Scalar>::Zero(z.size());
    moved[variable] = value;
    evaluator.evaluate(moved.data(), Order::hessians);
    const auto add = [&](int row, int column, Scalar entry) { product[column] += residual[row] * entry; };
    upsilon.hessians(moved.data(), lambda, add);
    upsilon.multiplier_columns(lambda, add);
    return product;
  };
  for (int j = 0; j < variables; ++j) {
    const Scalar step = std::cbrt(std::numeric_limits<Scalar>::epsilon()) * (1 + std::abs(z[j]));
    const Eigen::VectorX<Scalar> ahead = pulled_back(j, z[j] + step), behind = pulled_back(j, z[j] - step);
    for (int i = 0; i < z.size(); ++i) {
      const Scalar slope = (ahead[i] - behind[i]) / (2 * step);
      T(i, j) += slope;
      if (i >= variables) T(j, i) += slope;
    }
  }
}

/// Adds the multipliers' rows of T exactly: a difference could straddle the kink of a pair.
template <std::floating_point Scalar>
void add_pair_curvature(const Evaluator<Scalar>& evaluator, const Eigen::VectorX<Scalar>& z, Scalar mu,
                        const Eigen::VectorX<Scalar>& residual, Eigen::MatrixX<Scalar>& T) {
  const Upsilon<Scalar> upsilon(evaluator);
  const Pattern& pattern = evaluator.pattern();
  upsilon.for_each_multiplier([&](int unknown, int number, bool equality) {
    const Scalar weight = residual[upsilon.unknowns().row_of(unknown)];
    if (weight == 0) return;
    const FunctionPattern& row = pattern.functions[number];
    const Scalar u = z[unknown], g = evaluator.values()[number];
    const Scalar tau = equality ? 1 : fischer_burmeister_slopes(u, g, mu).tau;
    for (const int k : row.hessian) {
      const auto [i, j] = pattern.hessian_entries[k];
      T(i, j) += weight * tau * evaluator.hessians()[k];
      if (i != j) T(j, i) += weight * tau * evaluator.hessians()[k];
    }
    if (equality) return;

    // The Hessian of the root by (u, g) is (I - c c') / root, with c = (u, g) / root.
    const Scalar root = std::hypot(u, g, std::sqrt(2 * mu));
    const Scalar c_u = u / root, c_g = g / root, rest = 2 * mu / root / root, scale = weight / root;
    T(unknown, unknown) += scale * (c_g * c_g + rest);
    for (const int k : row.gradient) {
      const int i = pattern.gradient_variables[k];
      const Scalar slope = scale * evaluator.gradients()[k];
      T(i, unknown) -= c_u * c_g * slope;
      T(unknown, i) -= c_u * c_g * slope;
      for (const int other : row.gradient)
        T(i, pattern.gradient_variables[other]) += (c_u * c_u + rest) * slope * evaluator.gradients()[other];
    }
  });
}

/// T, the sum of residual_i times the Hessian of Upsilon_i, which Gauss-Newton leaves out. Leaves the evaluator at z.
template <std::floating_point Scalar>
Eigen::MatrixX<Scalar> omitted_term(Evaluator<Scalar>& evaluator, const Eigen::VectorX<Scalar>& z, Scalar lambda,
                                    Scalar mu, const Eigen::VectorX<Scalar>& residual) {
  Eigen::MatrixX<Scalar> T = Eigen::MatrixX<Scalar>::Zero(z.size(), z.size());
  add_lagrangian_curvature(evaluator, z, lambda, residual, T);
  evaluator.evaluate(z.data(), Order::hessians);
  add_pair_curvature(evaluator, z, mu, residual, T);
  return T;
}

/// From the last three errors that are more than rounding. None unless they shrink.
///
/// The limit is not known. On the way to a zero the residual stands in for the error, and elsewhere the step does.
template <std::floating_point Scalar>
std::optional<BasicConvergence<Scalar>> observed_convergence(const std::vector<BasicIterate<Scalar>>& history,
                                                             bool reached_zero) {
  const Scalar noise = std::pow(std::numeric_limits<Scalar>::epsilon(), Scalar{0.75});  // a quarter of the digits left
  constexpr auto slowest = static_cast<Scalar>(0.999L);  // anything slower is a cycle or a drift

  std::vector<Scalar> errors;  // the last one first
  for (std::size_t k = history.size(); k-- > 0 && errors.size() < 3;) {
    const Eigen::VectorX<Scalar>& z = history[k].z;
    const Eigen::VectorX<Scalar>& before = history[k > 0 ? k - 1 : 0].z;
    require_size("an iterate of the history", before.size(), z.size());
    const Scalar step = (z - before).norm();
    const Scalar error = reached_zero ? history[k].residual : step;
    const bool declined = k > 0 && step == 0;
    if (!declined && error > noise * (1 + z.norm())) errors.push_back(error);
  }
  if (errors.size() < 3) return {};
  const Scalar rate = errors[0] / errors[1], rate_before = errors[1] / errors[2];
  if (!(rate < slowest && rate_before < slowest)) return {};
  return BasicConvergence<Scalar>{.order = std::log(rate) / std::log(rate_before), .rate = rate};
}

}  // namespace bilevel::detail
