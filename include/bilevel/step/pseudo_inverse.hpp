#pragma once

#include <Eigen/Core>
#include <cmath>
#include <concepts>
#include <limits>

#include <bilevel/step/block_cholesky.hpp>
#include <bilevel/step/linear_model.hpp>
#include <bilevel/step/minimum_norm.hpp>
#include <bilevel/step/workspace.hpp>

namespace bilevel {

/// The Moore-Penrose step d = -pinv(J) r, (3.20): the shortest of the best steps, so there always is one.
/// It is dense, and throws std::invalid_argument beyond 1,000 unknowns.
class PseudoInverse {
 public:
  template <std::floating_point Scalar>
  bool compute(const LinearModel<Scalar>& model, Eigen::VectorX<Scalar>& direction) {
    const detail::Linearization<Scalar>& parts = parts_of(model);
    detail::require_dense_size("the step PseudoInverse", parts.columns());
    direction.resize(model.cols());
    auto& [cholesky, svd] = workspace_.as<Solvers<Scalar>>();
    svd.reserve(parts);
    if (!solve_if_well_conditioned(cholesky, parts, direction.data())) svd.solve(parts, direction.data());
    return true;
  }

 private:
  template <std::floating_point Scalar>
  struct Solvers {
    detail::BlockCholesky<Scalar> cholesky;
    detail::MinimumNorm<Scalar> svd;
  };

  /// The normal equations give the same step if no singular value is cut off, and their rounding error is small.
  /// That error grows with the scaled condition number, which may take half of the digits.
  template <std::floating_point Scalar>
  static bool solve_if_well_conditioned(detail::BlockCholesky<Scalar>& cholesky,
                                        const detail::Linearization<Scalar>& parts, Scalar* d) {
    typename detail::BlockCholesky<Scalar>::Conditioning bounds{};
    if (parts.is_sparse() || !cholesky.solve(parts, 0, d, &bounds)) return false;
    const auto [plain, scaled] = bounds;
    const Scalar cutoff = detail::rank_cutoff(parts);
    return plain * cutoff * cutoff < 1 && scaled * std::sqrt(std::numeric_limits<Scalar>::epsilon()) < 1;
  }

  detail::Workspace workspace_;
};

}  // namespace bilevel
