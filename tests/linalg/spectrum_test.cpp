#include <algorithm>
#include <random>
#include <utility>

#include <bilevel/linalg/spectrum.hpp>

#include "support/catch.hpp"

namespace {

using SingularValues = bilevel::detail::SingularValues<double>;

/// Multiplies by a random orthogonal matrix from the left, the same for the same seed.
Eigen::MatrixXd mix_rows(Eigen::MatrixXd matrix, unsigned seed) {
  std::mt19937 random(seed);
  std::normal_distribution<double> normal;
  Eigen::VectorXd mirror(matrix.rows());
  for (int reflection = 0; reflection < 3; ++reflection) {
    for (double& entry : mirror) entry = normal(random);
    mirror.normalize();
    for (Eigen::Index j = 0; j < matrix.cols(); ++j) matrix.col(j) -= 2 * mirror.dot(matrix.col(j)) * mirror;
  }
  return matrix;
}

Eigen::MatrixXd with_spectrum(const Eigen::VectorXd& values, int rows, int columns, unsigned left, unsigned right) {
  Eigen::MatrixXd transposed = Eigen::MatrixXd::Zero(columns, rows);
  for (Eigen::Index i = 0; i < values.size(); ++i) transposed(i, i) = values[i];
  return mix_rows(mix_rows(transposed, right).transpose(), left);
}

}  // namespace

TEST_CASE("The extreme singular values and the rank are found at any shape and scale") {
  const double scale = GENERATE(1e-200, 1.0, 1e200);
  const Eigen::VectorXd values = scale * Eigen::VectorXd{{2, 1e-9, 7, 2}};
  for (unsigned seed = 0; seed < 10; ++seed) {
    for (const auto& [rows, columns] : {std::pair{4, 4}, {9, 4}, {4, 6}, {8, 7}}) {
      CAPTURE(scale, seed, rows, columns);
      const SingularValues found(with_spectrum(values, rows, columns, seed, seed + 100));
      CHECK_THAT(found.largest() / scale, WithinAbs(7, 1e-13));
      CHECK_THAT(found.least() / scale, WithinAbs(columns == 4 ? 1e-9 : 0, 1e-14));
      CHECK(found.rank() == 4);
    }
  }
}

TEST_CASE("Repeated blocks beside a dense row have the singular values of their normal matrix") {
  std::mt19937 random(0);
  for (int draw = 0; draw < 100; ++draw) {
    const auto entry = [&] { return static_cast<double>(random() % 4) - 1; };
    const Eigen::Matrix2d block{{3 + entry(), entry()}, {0, 2 + entry()}};
    const auto size = 2 * static_cast<Eigen::Index>(9 + random() % 8);
    Eigen::MatrixXd matrix = Eigen::MatrixXd::Zero(size + 1, size);
    for (Eigen::Index i = 0; i < size; i += 2) matrix.block<2, 2>(i, i) = block;
    matrix.row(size).setConstant(entry());
    const auto [least, largest] = bilevel::detail::eigenvalue_range<double>(matrix.transpose().lazyProduct(matrix));
    const SingularValues found(matrix);
    CHECK_THAT(found.least() * found.least(), WithinRel(least, 1e-10));
    CHECK_THAT(found.largest() * found.largest(), WithinRel(largest, 1e-10));
  }
}

TEST_CASE("A zero matrix and an empty one have rank zero") {
  for (const int rows : {0, 3}) {
    const SingularValues found(Eigen::MatrixXd::Zero(rows, 2));
    CHECK(found.rank() == 0);
    CHECK(found.largest() == 0);
    CHECK(found.least() == 0);
  }
}

TEST_CASE("Eigenvalues keep their signs, and a zero is exact") {
  for (const Eigen::VectorXd& values : {Eigen::VectorXd{{-5, 1, 2}}, Eigen::VectorXd{{0, 3, 4}},
                                        Eigen::VectorXd{{-2, -2, -2}}, Eigen::VectorXd{{1e-6, 1, 9}}}) {
    for (unsigned seed = 0; seed < 10; ++seed) {
      const auto [least, largest] = bilevel::detail::eigenvalue_range(with_spectrum(values, 3, 3, seed, seed));
      CHECK_THAT(least, WithinRel(values[0], 1e-7));
      CHECK_THAT(largest, WithinRel(values[2], 1e-7));
    }
  }
}
