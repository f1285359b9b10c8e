#pragma once

#include <Eigen/Core>
#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <concepts>
#include <limits>

namespace bilevel::detail {

/// Of a finite symmetric matrix, rising. Only its lower triangle is read.
template <std::floating_point Scalar>
Eigen::VectorX<Scalar> eigenvalues(const Eigen::MatrixX<Scalar>& matrix) {
  return Eigen::SelfAdjointEigenSolver<Eigen::MatrixX<Scalar>>(matrix, Eigen::EigenvaluesOnly).eigenvalues();
}

/// Of a finite matrix A, as the eigenvalues of [0 A'; A 0], which are the singular values with both signs.
///
/// Eigen's own SVDs will not do. The BDCSVD of Eigen 3.4.0 errs by up to a tenth of the norm where blocks repeat, as
/// they do in Upsilon's Jacobian, and JacobiSVD is several times slower at 400 columns already.
template <std::floating_point Scalar>
class SingularValues {
 public:
  explicit SingularValues(const Eigen::MatrixX<Scalar>& matrix)
      : values_(Eigen::VectorX<Scalar>::Zero(matrix.cols())),
        cutoff_(static_cast<Scalar>(std::max(matrix.rows(), matrix.cols())) * std::numeric_limits<Scalar>::epsilon()) {
    const Eigen::Index size = matrix.rows() + matrix.cols(), count = std::min(matrix.rows(), matrix.cols());
    Eigen::MatrixX<Scalar> symmetric = Eigen::MatrixX<Scalar>::Zero(size, size);
    symmetric.bottomLeftCorner(matrix.rows(), matrix.cols()) = matrix;
    values_.tail(count) = eigenvalues(symmetric).tail(count).cwiseAbs();
  }

  [[nodiscard]] Scalar largest() const { return values_.maxCoeff(); }

  /// The least |A d| over unit vectors d, so zero if there are more columns than rows.
  [[nodiscard]] Scalar least() const { return values_.minCoeff(); }

  /// With the cutoff of PseudoInverse.
  [[nodiscard]] int rank() const { return static_cast<int>((values_.array() > cutoff_ * largest()).count()); }

 private:
  Eigen::VectorX<Scalar> values_;  // one for each column
  Scalar cutoff_;
};

template <std::floating_point Scalar>
struct EigenvalueRange {
  Scalar least, largest;
};

/// Of a finite symmetric matrix. An eigenvalue that is only rounding error comes back as zero.
template <std::floating_point Scalar>
EigenvalueRange<Scalar> eigenvalue_range(const Eigen::MatrixX<Scalar>& matrix) {
  const Eigen::VectorX<Scalar> values = eigenvalues(matrix);
  const Scalar noise =
      4 * static_cast<Scalar>(matrix.rows()) * std::numeric_limits<Scalar>::epsilon() * values.cwiseAbs().maxCoeff();
  const auto cleaned = [&](Scalar value) { return std::abs(value) > noise ? value : 0; };
  return {cleaned(values.minCoeff()), cleaned(values.maxCoeff())};
}

}  // namespace bilevel::detail
