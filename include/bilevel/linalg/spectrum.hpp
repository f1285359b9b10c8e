#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <concepts>
#include <limits>
#include <utility>
#include <vector>

namespace bilevel::detail {

/// The singular values of a finite matrix, by Golub and Kahan's bidiagonal form and bisection. Eigen's own
/// decompositions would slow the compilation of every file that includes the library.
template <std::floating_point Scalar>
class SingularValues {
 public:
  explicit SingularValues(Eigen::MatrixX<Scalar> matrix)
      : count_(static_cast<int>(matrix.cols())),
        cutoff_(static_cast<Scalar>(std::max(matrix.rows(), matrix.cols())) * Limits::epsilon()) {
    if (matrix.size() == 0) return;
    scale_ = std::max(matrix.cwiseAbs().maxCoeff(), Limits::min());
    matrix /= scale_;  // so that no square overflows
    while (matrix.size() > 0) {
      squares_.push_back(clear_first_column(matrix));
      matrix = Eigen::MatrixX<Scalar>(matrix.rightCols(matrix.cols() - 1).transpose());
    }
  }

  [[nodiscard]] Scalar largest() const { return scale_ * scaled_value(1); }

  /// The least |A d| over unit vectors d, so zero if there are more columns than rows.
  [[nodiscard]] Scalar least() const { return scale_ * scaled_value(count_); }

  /// With the cutoff of PseudoInverse.
  [[nodiscard]] int rank() const { return count_above(cutoff_ * scaled_value(1)); }

 private:
  using Limits = std::numeric_limits<Scalar>;

  /// Applies to the other columns the reflection that turns the first onto an axis. Returns its squared norm.
  static Scalar clear_first_column(Eigen::MatrixX<Scalar>& matrix) {
    auto normal = matrix.col(0);
    const Scalar square = normal.squaredNorm();
    if (square < Limits::min() / Limits::epsilon()) return 0;
    const Scalar signed_norm = std::copysign(std::sqrt(square), normal[0]);
    normal[0] += signed_norm;
    for (Eigen::Index j = 1; j < matrix.cols(); ++j)
      matrix.col(j) -= (normal.dot(matrix.col(j)) / (signed_norm * normal[0])) * normal;
    return square;
  }

  /// Sturm's count on [0 B; B' 0], whose eigenvalues are the singular values with both signs.
  [[nodiscard]] int count_above(Scalar bound) const {
    int count = 0;
    Scalar pivot = bound;
    for (const Scalar square : squares_) {
      pivot = bound - square / (pivot == 0 ? Limits::min() : pivot);
      if (pivot < 0) ++count;
    }
    return count;
  }

  /// The kth largest, counted from 1.
  [[nodiscard]] Scalar scaled_value(int k) const {
    Scalar low = 0, high = 0;
    for (const Scalar square : squares_) high = std::max(high, 3 * std::sqrt(square));  // beyond Gershgorin's discs
    for (int halving = 0; halving < 2 * Limits::digits; ++halving) {
      const Scalar middle = (low + high) / 2;
      (count_above(middle) >= k ? low : high) = middle;
    }
    return low;
  }

  int count_;
  Scalar cutoff_, scale_ = 1;
  std::vector<Scalar> squares_;  // of the bidiagonal's entries, along its staircase
};

template <std::floating_point Scalar>
struct EigenvalueRange {
  Scalar least, largest;
};

/// Of a finite symmetric matrix. An eigenvalue that is only rounding error comes back as zero.
template <std::floating_point Scalar>
EigenvalueRange<Scalar> eigenvalue_range(Eigen::MatrixX<Scalar> matrix) {
  // After this shift no eigenvalue is negative, so they are the singular values.
  const Scalar shift = SingularValues<Scalar>(matrix).largest();
  for (Eigen::Index i = 0; i < matrix.rows(); ++i) matrix(i, i) += shift;
  const Scalar noise = 4 * static_cast<Scalar>(matrix.rows()) * std::numeric_limits<Scalar>::epsilon() * shift;
  const SingularValues<Scalar> values(std::move(matrix));
  const auto unshifted = [&](Scalar value) { return std::abs(value - shift) > noise ? value - shift : 0; };
  return {unshifted(values.least()), unshifted(values.largest())};
}

}  // namespace bilevel::detail
