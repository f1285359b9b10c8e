#pragma once

#include <concepts>
#include <limits>
#include <optional>
#include <string>
#include <vector>

namespace bilevel {
namespace detail {

template <std::floating_point Scalar>
inline constexpr Scalar not_known = std::numeric_limits<Scalar>::quiet_NaN();

}  // namespace detail

/// A hypothesis at a point. The larger the margin, the more safely it holds; infinity means nothing to test.
template <std::floating_point Scalar>
struct BasicCondition {
  bool holds = false;
  Scalar margin = detail::not_known<Scalar>;
};

/// How the error shrank at the end of a run.
template <std::floating_point Scalar>
struct BasicConvergence {
  Scalar order = 0;  ///< 1 is linear, 2 is quadratic.
  Scalar rate = 0;   ///< The last error over the one before.
};

/// The hypotheses of the theorems of Fliege, Tin and Zemkoho at one point. J is the Jacobian (4.7) at this mu.
template <std::floating_point Scalar>
struct BasicDiagnosis {
  using Condition = BasicCondition<Scalar>;

  /// A multiplier and its row, by name: "w[1]" and "g[1]".
  struct Pair {
    std::string multiplier, row;
  };

  /// Each theorem concludes that J has full column rank, so that the Gauss-Newton step exists.
  struct Theorem {
    bool applies = false;
    std::vector<std::string> lacks;  ///< The hypotheses that fail.
  };

  Scalar lambda = 0, mu = 0;

  /// What is not finite at z, as "the gradient of g[2]". Unless this is empty, nothing below is known.
  std::string non_finite;

  Scalar residual = detail::not_known<Scalar>;                ///< |Upsilon(z)|, (2.10).
  Scalar smoothed_residual = detail::not_known<Scalar>;       ///< |Upsilon_mu(z)|, (4.3).
  Scalar least_squares_gradient = detail::not_known<Scalar>;  ///< |J' Upsilon(z)|. Where it is zero, a run stalls.
  Scalar violation = detail::not_known<Scalar>;               ///< The largest among the rows of both levels.
  std::vector<std::string> active_rows;                       ///< With the equalities, and the violated rows.

  Condition strict_complementarity;    ///< Assumption 3.1. The least distance of a pair from (0, 0).
  std::vector<Pair> degenerate_pairs;  ///< Those that break it.

  Condition lower_level_regularity, upper_level_regularity;  ///< (2.1), (2.2). The best common rate of descent.
  Condition llicq, ulicq;                                    ///< (3.5). The least singular value.

  Condition positive_definite_hessian;  ///< Of the leader's Lagrangian, (3.2). The least eigenvalue.
  Scalar largest_eigenvalue = detail::not_known<Scalar>;

  Condition full_rank;  ///< Of J, to working precision. The least singular value.
  int rank = 0, unknowns = 0;
  Scalar condition_number = detail::not_known<Scalar>;  ///< Of J, so that of J'J is its square.

  Scalar c_mu = detail::not_known<Scalar>;  ///< Section 5.5. Infinite without g; NaN where mu = 0 leaves 0 / 0.
  Condition lambda_below_c_mu;              ///< c_mu - lambda.

  Condition nonzero_rows;        ///< Assumption 4.5. The length of the shortest row.
  Condition diagonal_dominance;  ///< Assumption 4.6. The least 1 - sum |a_ij| / a_ii over the rows of J'J.

  Theorem theorem_3_3, theorem_4_3, theorem_4_8;

  /// |inv(J'J)| |T| of Theorem 3.5. Infinite without full rank; NaN if the functions are not finite next to z.
  Scalar contraction_factor = detail::not_known<Scalar>;

  /// Only from a run with a history whose last three errors shrink.
  std::optional<BasicConvergence<Scalar>> convergence;
};

using Diagnosis = BasicDiagnosis<double>;

}  // namespace bilevel
