#include "ablation/seeded.hpp"

#include <Eigen/Core>
#include <array>
#include <cmath>
#include <limits>

#include <bilevel/support/random.hpp>

namespace bench {
namespace {

using bilevel::Expr, bilevel::Level, bilevel::minimize, bilevel::Problem, bilevel::Vector;
using bilevel::detail::Random;

constexpr double unlimited = std::numeric_limits<double>::infinity();

Eigen::MatrixXd draw(Random& random, int rows, int columns = 1) {
  return Eigen::MatrixXd::NullaryExpr(rows, columns, [&] { return random.uniform(-1, 1); });
}

/// It wants x and y near points of its own, and has some ripples in x.
Level choosy_leader(Random& random, int n, int m) {
  const Eigen::VectorXd a = 2 * draw(random, n), b = 2 * draw(random, m);
  const double ripple = random.uniform(0, 0.5);
  return minimize(n,
                  [=](const Vector& x, const Vector& y) {
                    return (x - a).squaredNorm() / 2 + (y - b).squaredNorm() + ripple * sin(4 * x.sum());
                  })
      .within(-3, 3);
}

Problem curved_rows(Random& random, int n, int m) {
  const Eigen::MatrixXd A = 2 * draw(random, m, n), B = draw(random, m, n);
  const auto f = [=](const Vector& x, const Vector& y) { return (y - A * x).array().cosh().sum(); };
  const auto balls = [=](const Vector& x, const Vector& y) {
    return std::array{(y - B * x).squaredNorm() <= 1, y.array().exp().sum() <= m + 1 + x[0] * x[0]};
  };
  return {choosy_leader(random, n, m), minimize(m, f).subject_to(balls)};
}

Problem wells(Random& random, int n, int m) {
  const Eigen::MatrixXd A = draw(random, m, n);
  const double waves = random.uniform(2, 6), coupling = random.uniform(0, 0.3);
  const auto f = [=](const Vector& x, const Vector& y) {
    return y.squaredNorm() / 2 + (waves * y.array()).sin().sum() / 2 + y.dot(A * x) + coupling * y.sum() * y[0];
  };
  return {choosy_leader(random, n, m), minimize(m, f).within(-3, 3)};
}

Problem indefinite_on_polytope(Random& random, int n, int m) {
  const Eigen::MatrixXd Q = draw(random, m, m), A = draw(random, m, n), B = draw(random, m + 2, m),
                        C = draw(random, m + 2, n);
  const auto f = [=](const Vector& x, const Vector& y) { return y.dot(Q * y + A * x); };
  const auto rows = [=](const Vector& x, const Vector& y) { return B * y + C * x <= 1; };
  return {choosy_leader(random, n, m), minimize(m, f).subject_to(rows).within(-2, 2)};
}

Problem linear_under_rugged_leader(Random& random, int n, int m) {
  const Eigen::MatrixXd c = draw(random, 2 * m), B = draw(random, 4 * m, 2 * m), C = draw(random, 4 * m, n);
  const auto f = [=](const Vector&, const Vector& y) { return y.dot(c.col(0)); };
  const auto rows = [=](const Vector& x, const Vector& y) { return B * y + C * x <= 1; };
  return {choosy_leader(random, n, 2 * m), minimize(2 * m, f).subject_to(rows).within(-2, 2)};
}

/// The best polynomial in the maximum norm.
Problem chebyshev_fit(Random& random, int n, int /*m*/) {
  const double rate = random.uniform(0.5, 2), phase = random.uniform(0, 3);
  const auto error = [=](const Vector& x, const Vector& y) {
    Expr fit = 0;
    for (const Expr& coefficient : x) fit = fit * y[0] + coefficient;
    return pow(exp(rate * y[0]) + sin(3 * y[0] + phase) - fit, 2);
  };
  return {minimize(n + 1, error),
          minimize(1, [=](const Vector& x, const Vector& y) { return -error(x, y); }).within(-1, 1)};
}

/// A seller sets prices for a buyer with a budget, in units of any size.
Problem prices(Random& random, int /*n*/, int m) {
  const double size = std::pow(10.0, random.uniform(-5, 7));
  const Eigen::VectorXd taste = draw(random, m).array() + 2, cost = draw(random, m).array() / 2 + 1;
  const auto loss = [=](const Vector& x, const Vector& y) { return -y.dot(x - cost) / size; };
  const auto regret = [=](const Vector& x, const Vector& y) {
    return y.dot(x) - size * Vector((y / size).array().sqrt()).dot(taste);
  };
  const auto budget = [=](const Vector& x, const Vector& y) { return y.dot(x) <= size; };
  return {minimize(m, loss).within(0.1, 20), minimize(m, regret).subject_to(budget).within(0, unlimited)};
}

/// A long chain with bounds, so that y(x) has very many kinks.
Problem chain(Random& random, int n, int /*m*/) {
  constexpr int size = 90;
  const Eigen::MatrixXd A = draw(random, size, n * n);
  const Eigen::VectorXd wanted = A * draw(random, n * n) + draw(random, size) / 2;
  const auto F = [=](const Vector& x, const Vector& y) {
    return (y - wanted).squaredNorm() / size + x.squaredNorm() / 100;
  };
  const auto f = [=](const Vector& x, const Vector& y) {
    return (y.head(size - 1) - y.tail(size - 1)).squaredNorm() / 4 + y.array().cosh().sum() - y.dot(A * x);
  };
  return {minimize(n * n, F).within(-3, 3), minimize(size, f).within(-0.5, 0.5)};
}

}  // namespace

Problem seeded_problem(std::uint64_t seed) {
  constexpr std::array kinds{curved_rows,   wells, indefinite_on_polytope, linear_under_rugged_leader,
                             chebyshev_fit, prices};
  constexpr std::uint64_t one_chain_in = 49;  // they take far longer
  Random random(seed);
  const int n = 1 + random.below(3), m = 1 + random.below(3);
  return (seed % one_chain_in == 0 ? chain : kinds.at(seed % kinds.size()))(random, n, m).frozen();
}

}  // namespace bench
