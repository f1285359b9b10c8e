#include <array>
#include <random>

#include <bilevel/step/pseudo_inverse.hpp>

#include "step/random_model.hpp"
#include "support/catch.hpp"

namespace {

/// The matrix that the policy applies, one column at a time.
Eigen::MatrixXd pseudo_inverse_of(const Eigen::MatrixXd& A) {
  Eigen::MatrixXd X(A.cols(), A.rows());
  bilevel::PseudoInverse step;
  Eigen::VectorXd d;
  for (Eigen::Index i = 0; i < A.rows(); ++i) {
    const RandomModel model(A, -Eigen::VectorXd::Unit(A.rows(), i));
    REQUIRE(step.compute(model.by_blocks(), d));
    X.col(i) = d;
  }
  return X;
}

Eigen::MatrixXd times(const Eigen::MatrixXd& A, const Eigen::MatrixXd& B) { return A.lazyProduct(B); }

}  // namespace

TEST_CASE("The pseudo-inverse meets the four Penrose conditions at every rank") {
  std::mt19937 random(6);
  std::uniform_int_distribution<int> digit(-9, 9);  // whole numbers make the product's rank exact
  const auto any = [&] { return static_cast<double>(digit(random)); };
  for (const auto [rows, columns, rank] :
       {std::array{3, 2, 0}, {3, 2, 1}, {3, 2, 2}, {6, 4, 3}, {9, 8, 5}, {4, 7, 2}, {4, 7, 4}, {25, 20, 11}}) {
    CAPTURE(rows, columns, rank);
    Eigen::MatrixXd A = Eigen::MatrixXd::Zero(rows, columns);
    for (int k = 0; k < rank; ++k)
      A += times(Eigen::MatrixXd::NullaryExpr(rows, 1, any), Eigen::MatrixXd::NullaryExpr(1, columns, any));
    const Eigen::MatrixXd X = pseudo_inverse_of(A), onto_range = times(A, X), onto_rows = times(X, A);
    CHECK((times(onto_range, A) - A).norm() <= 1e-12 * A.norm());
    CHECK((times(onto_rows, X) - X).norm() <= 1e-12 * X.norm());
    CHECK((onto_range - onto_range.transpose()).norm() < 1e-12);
    CHECK((onto_rows - onto_rows.transpose()).norm() < 1e-12);
    CHECK_THAT(onto_rows.trace(), WithinAbs(rank, 1e-12));
  }
}

TEST_CASE("The pseudo-inverse cuts off at the rank threshold, even where the normal equations could go on") {
  const auto inverse_of = [](double entry) { return pseudo_inverse_of(Eigen::MatrixXd{{1, 0}, {0, entry}})(1, 1); };
  CHECK_THAT(inverse_of(1e-3), WithinRel(1e3, 1e-14));
  CHECK_THAT(inverse_of(1e-15), WithinRel(1e15, 1e-14));
  CHECK(inverse_of(3e-16) == 0);
  CHECK(inverse_of(1e-30) == 0);
}

TEST_CASE("The pseudo-inverse keeps the digits that the normal equations would lose") {
  const double gap = 0x1p-23;
  const Eigen::MatrixXd X = pseudo_inverse_of(Eigen::MatrixXd{{0.7, 0.7}, {0.7, 0.7 + gap}});
  CHECK_THAT(X(1, 1), WithinRel(1 / gap, 1e-7));
}

TEST_CASE("The pseudo-inverse works at scales whose squares overflow or underflow") {
  for (const double scale : {1e-200, 1e200})
    CHECK_THAT(pseudo_inverse_of(scale * Eigen::MatrixXd::Ones(3, 2))(1, 2) * scale, WithinRel(1.0 / 6, 1e-14));
}
