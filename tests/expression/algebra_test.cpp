// What users write with Eigen, against the same function written with loops or computed by Eigen on doubles.
#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <sstream>
#include <type_traits>
#include <vector>

#include "support/tracing.hpp"

namespace {

using tracing::Expr, tracing::Vector, tracing::MatrixXd, tracing::VectorXd;

struct AlgebraData {
  MatrixXd A{{1, 0, 2}, {-3, 4, 0.5}};
  MatrixXd Q{{2, 1, 0}, {1, 3, -1}, {0, -1, 4}};
  VectorXd b{{0.5, -1}};
  VectorXd c{{3, -2, 0.25}};
  VectorXd x0{{0.7, 1.3, 0.4}};
  VectorXd y0{{1.1, -0.6, 2.0}};

  [[nodiscard]] double value(const tracing::Function& function) const {
    return tracing::derivatives(function, x0, y0).value;
  }
};

}  // namespace

// The same text is traced, and computed by Eigen on doubles.
#define CHECK_LIKE_EIGEN(...)                                                                                    \
  CHECK_THAT(value([&]([[maybe_unused]] const auto& x, [[maybe_unused]] const auto& y) { return __VA_ARGS__; }), \
             WithinRel([&]([[maybe_unused]] const VectorXd& x,                                                   \
                           [[maybe_unused]] const VectorXd& y) -> double { return __VA_ARGS__; }(x0, y0),        \
                       1e-13))

TEST_CASE_METHOD(AlgebraData, "Sums and products with dense data have Eigen's values") {
  CHECK_LIKE_EIGEN((A * y - b).squaredNorm());
  CHECK_LIKE_EIGEN((b - A * x).norm());
  CHECK_LIKE_EIGEN(x.dot(y) + c.dot(x) + y.dot(c) + A.row(1).dot(y));
  CHECK_LIKE_EIGEN((A.transpose() * (A * x) + 2 * y - x * 0.5 + y / 4).sum());
  CHECK_LIKE_EIGEN((-x + x[0] * c + c * y[1] + c / x[2]).sum());
  CHECK_LIKE_EIGEN((A * Q * x).mean());
  CHECK_LIKE_EIGEN((c.asDiagonal() * y).sum() + (x.asDiagonal() * y).sum());
}

TEST_CASE_METHOD(AlgebraData, "A row times a column is a number") {
  CHECK_LIKE_EIGEN(x.transpose() * Q * x);
  CHECK_LIKE_EIGEN((x.transpose() * Q * y).value() + (c.transpose() * x)(0) + (y.transpose() * c)(0, 0));
  CHECK_LIKE_EIGEN((x - y).transpose() * Q * (x - y) + c.dot(x));
  CHECK_LIKE_EIGEN(A.row(0) * y);

  const auto quadratic = [&](const auto& x, const auto&) { return 0.5 * x.transpose() * Q * x + c.transpose() * x; };
  const auto at =
      tracing::evaluate(bilevel::Problem{bilevel::minimize(3, quadratic), bilevel::minimize(3, quadratic)}, x0, y0).F;
  CHECK(at.gradient.head(3).isApprox(Q * x0 + c));
  CHECK(at.hessian.topLeftCorner(3, 3) == Q);

  CHECK(value([&](const auto& x, const auto& y) { return pow(c.transpose() * x, 2) / (y.transpose() * y) - 1; }) ==
        Approx(std::pow(c.dot(x0), 2) / y0.squaredNorm() - 1));
  CHECK(value([&](const auto& x, const auto& y) { return (x.transpose() * x) / (y.transpose() * y); }) ==
        Approx(x0.squaredNorm() / y0.squaredNorm()));
  CHECK(value([&](const auto& x, const auto&) { return select(c.transpose() * x <= 0, 1, 2); }) == 1);
}

TEST_CASE_METHOD(AlgebraData, "Data may be sparse, fixed in size, mapped, or of another type") {
  const Eigen::SparseMatrix<double> S = A.sparseView();
  const Eigen::SparseMatrix<double, Eigen::RowMajor> R = Q.sparseView();
  CHECK_LIKE_EIGEN((S * y - b).squaredNorm());
  CHECK_LIKE_EIGEN((S.transpose() * x.head(2)).dot(R * y));
  CHECK_LIKE_EIGEN((x.transpose() * R * y).value());

  const Eigen::Matrix3d fixed = Q;
  const Eigen::RowVector3d one_row = c;
  const Eigen::Matrix<double, 1, 1> one_entry{2.0};
  const std::vector<double> stored{1, 2, 3};
  CHECK_LIKE_EIGEN((fixed * x - Eigen::Vector3d(1, 2, 3)).squaredNorm() + Eigen::Vector3d(4, 5, 6).dot(y));
  CHECK_LIKE_EIGEN((one_row * x - one_entry).squaredNorm());
  CHECK_LIKE_EIGEN((x - Eigen::Map<const VectorXd>(stored.data(), 3)).squaredNorm());

  const Eigen::MatrixXi incidence{{1, -1, 0}};
  CHECK(value([&](const auto& x, const auto&) { return (incidence * x)[0]; }) == x0[0] - x0[1]);
}

TEST_CASE_METHOD(AlgebraData, "Blocks, arrays and reductions have Eigen's values") {
  CHECK_LIKE_EIGEN(x.head(2).dot(y.tail(2)) + x.segment(1, 2).sum() + (y.head(2) - b).squaredNorm());
  CHECK_LIKE_EIGEN(x.template head<2>().dot(y.template tail<2>()) + x.template segment<1>(1).sum());
  CHECK_LIKE_EIGEN((Q.leftCols(2) * x.tail(2) + Q.col(2)).prod());
  CHECK_LIKE_EIGEN(x(Eigen::seq(0, 2, 2)).sum() + y(std::vector<int>{2, 1}).prod() + x(1) + y.reverse()[0]);
  CHECK_LIKE_EIGEN((x.array().log() * c.array() + y.array().exp() / x.array().sqrt()).sum());
  CHECK_LIKE_EIGEN(((x - y).array().square() + 2 * x.array().pow(3) - y.array().tanh().abs() + 1).sum());
  CHECK_LIKE_EIGEN(x.cwiseProduct(c).sum() + c.cwiseProduct(y).sum() + x.cwiseQuotient(y).sum());
  CHECK_LIKE_EIGEN(y.maxCoeff() + x.minCoeff() + y.cwiseMax(0).sum() + y.array().min(1).sum());
  CHECK_LIKE_EIGEN(y.template lpNorm<1>() + y.template lpNorm<Eigen::Infinity>() + y.cwiseAbs().sum());
  CHECK_LIKE_EIGEN(std::accumulate(x.begin(), x.end(), y[0]));
}

TEST_CASE_METHOD(AlgebraData, "Arrays of variables and of data have a min and a max") {
  CHECK_LIKE_EIGEN(y.array().min(c.array()).matrix().dot(x) + 2 * c.array().min(y.array()).sum());
  CHECK_LIKE_EIGEN(y.array().max(c.array()).matrix().dot(x) + 2 * c.array().max(y.array()).sum());
  CHECK_LIKE_EIGEN(c.cwiseMax(y).dot(x) + (c.array().min(y.array()) * y.array()).sum() + c.cwiseMin(y).norm());
}

TEST_CASE_METHOD(AlgebraData, "A vector is added to each column or each row") {
  CHECK_LIKE_EIGEN((A.rowwise() - y.transpose()).rowwise().squaredNorm().dot(b));
  CHECK_LIKE_EIGEN((A.colwise() - y.head(2)).colwise().norm().dot(c));
  CHECK_LIKE_EIGEN(((Q.colwise() + y) * x).dot(c) + ((x * y.transpose()).rowwise() + c.transpose()).row(1).dot(c));
  CHECK_LIKE_EIGEN((A.array().rowwise() - y.array().transpose()).square().sum());
  CHECK_LIKE_EIGEN((A.rowwise() - (x * y.transpose()).colwise().mean()).rowwise().mean().dot(b));
  CHECK_LIKE_EIGEN((A.colwise().sum() / x[0]).dot(y));
}

TEST_CASE_METHOD(AlgebraData, "A triangle of a matrix multiplies from either side") {
  const MatrixXd M = Q + c * x0.transpose();
  CHECK_LIKE_EIGEN(x.dot(M.selfadjointView<Eigen::Lower>() * y));
  CHECK_LIKE_EIGEN((x.transpose() * M.triangularView<Eigen::UnitUpper>()).dot(y));
}

TEST_CASE_METHOD(AlgebraData, "select takes a condition on data") {
  CHECK(value([&](const auto& x, const auto& y) { return select(c[0] > 0, x[0], 0) + select(c[1] > 0, 0, y[0]); }) ==
        x0[0] + y0[0]);
  CHECK(value([&](const auto& x, const auto&) { return select(c.transpose() * x > 0, 1, 2); }) == 2);
  CHECK(value([&](const auto& x, const auto&) { return select(c.transpose() * x != 0, 1, 2); }) == 1);
}

TEST_CASE_METHOD(AlgebraData, "A constant prints as its value, and a variable as a word") {
  std::ostringstream text;
  CHECK(value([&](const auto& x, const auto&) {
          text.str("");
          text << x[0] << ", " << Expr(3) / 2 << ", " << (x.head(2) * 0 + b).transpose();
          return x[0];
        }) == x0[0]);
  CHECK(text.str() == "variable, 1.5, 0.5  -1");
}

TEST_CASE_METHOD(AlgebraData, "Matrices can be built from the variables") {
  CHECK_LIKE_EIGEN(((Q + x[0] * MatrixXd::Identity(3, 3)) * y).squaredNorm());
  CHECK_LIKE_EIGEN((A * (x * y.transpose()) * Q).sum() + (x * c.transpose()).trace());

  CHECK(value([&](const auto& x, const auto& y) {
          Eigen::MatrixX<Expr> M(2, 3);
          M << x[0], 0, 1, x[1], x[2], 2.5;
          return (M * y).dot(b);
        }) == Approx((MatrixXd{{x0[0], 0, 1}, {x0[1], x0[2], 2.5}} * y0).dot(b)));
}

TEST_CASE_METHOD(AlgebraData, "Locals of every usual type hold their values") {
  const double expected = (A * y0 - b).squaredNorm();
  CHECK(value([&](const auto&, const auto& y) {
          Eigen::VectorX<Expr> r = A * y;
          r -= b;
          return r.squaredNorm();
        }) == Approx(expected));
  CHECK(value([&](const auto&, const auto& y) {
          auto r = A * y;
          r -= b;
          r(0) *= 2;
          r[std::size_t{0}] /= 2;
          return r.dot(r);
        }) == Approx(expected));
  CHECK(value([&](const auto& x, const auto& y) {
          Vector v(4);
          for (const int i : {0, 1}) v(i) = x(i);
          v.tail(2) = y.head(2);
          v += Vector(VectorXd::Ones(4));
          return v.sum();
        }) == Approx(x0[0] + x0[1] + y0[0] + y0[1] + 4));
  CHECK(value([](const auto& x, const auto& y) {
          decltype(x[0]) first = 0;
          std::decay_t<decltype(x(0))> second = 0;
          typename std::decay_t<decltype(y)>::Scalar third = 0;
          for (const auto& entry : x) first += entry, second -= entry, third += 3 * entry;
          return first + second + third;
        }) == Approx(3 * x0.sum()));
}

TEST_CASE_METHOD(AlgebraData, "A view of a temporary result can be kept in an auto variable") {
  CHECK(value([&](const auto& x, const auto& y) {
          const auto squares = (x - y).array().square();
          const auto row = (A * y - b).transpose();
          const auto part = (2 * x).head(2);
          const Vector overwrites_freed_memory = Vector(3) + Vector(3);
          return squares.sum() + row * part + overwrites_freed_memory.sum();
        }) == Approx((x0 - y0).squaredNorm() + 2 * (A * y0 - b).dot(x0.head(2))));
}

TEST_CASE_METHOD(AlgebraData, "An enumerator can name a variable") {
  enum Quantity : std::uint8_t { price, volume };
  CHECK(value([](const auto& x, const auto& y) { return x[price] * y(volume); }) == x0[0] * y0[1]);
}

#undef CHECK_LIKE_EIGEN
