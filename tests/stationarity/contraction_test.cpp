#include <array>
#include <cmath>
#include <initializer_list>
#include <random>
#include <vector>

#include <bilevel/stationarity/diagnose.hpp>
#include <bilevel/stationarity/find_stationary.hpp>

#include "support/catch.hpp"
#include "support/paper_examples.hpp"

namespace {

/// Upsilon = (x, y + offset, y + bend y^2 - offset). At the origin J'r = 0, J'J = diag(1, 2) and |T| = 2 bend offset.
bilevel::Problem bent_system(double bend, double offset) {
  return {bilevel::minimize(1, [=](const auto& x, const auto& y) { return (x[0] * x[0] + pow(y[0] + offset, 2)) / 2; }),
          bilevel::minimize(1, [=](const auto&, const auto& y) {
            return y[0] * y[0] / 2 + bend * pow(y[0], 3) / 3 - offset * y[0];
          })};
}

auto convergence_along(std::initializer_list<double> points) {
  std::vector<bilevel::Iterate> history;
  for (const double point : points) history.emplace_back().z = Eigen::VectorXd::Constant(1, point);
  return bilevel::detail::observed_convergence(history, false);
}

}  // namespace

TEST_CASE("The omitted term is the derivative of J'r at a fixed r") {
  const bilevel::Problem problem{
      bilevel::minimize(1, [](const auto& x, const auto& y) { return exp(x[0] * y[1]) + pow(y[0], 4); })
          .subject_to(
              [](const auto& x, const auto& y) { return std::array{sin(x[0] * y[0]) <= 0, exp(y[1]) == x[0]}; }),
      bilevel::minimize(2, [](const auto& x, const auto& y) {
        return cos(x[0] * y[0]) * y[1];
      }).subject_to([](const auto& x, const auto& y) {
        return std::array{x[0] * y[0] * y[1] <= 0.1, pow(y[0], 3) * x[0] == y[1]};
      })};
  bilevel::detail::Evaluator<double> evaluator(problem);
  bilevel::detail::DenseUpsilon<double> upsilon(evaluator);
  std::mt19937 random(2);
  std::uniform_real_distribution<double> entry(-1, 1);
  constexpr double lambda = 3, step = 1e-6;

  for (const double mu : {0.0, 0.0, 0.0, 0.1, 0.1}) {
    Eigen::VectorXd z(upsilon.unknowns().count());
    for (double& unknown : z) unknown = entry(random);
    const Eigen::VectorXd r = upsilon.residual(z, lambda, 0);
    const Eigen::MatrixXd T = bilevel::detail::omitted_term(evaluator, z, lambda, mu, r);
    for (Eigen::Index j = 0; j < z.size(); ++j) {
      const Eigen::VectorXd move = step * Eigen::VectorXd::Unit(z.size(), j);
      const Eigen::MatrixXd change = upsilon.jacobian(z + move, lambda, mu) - upsilon.jacobian(z - move, lambda, mu);
      for (Eigen::Index i = 0; i < z.size(); ++i)
        CHECK_THAT(T(i, j), WithinAbs(change.col(i).dot(r) / (2 * step), 1e-6));
    }
  }
}

TEST_CASE("With a residual left over, convergence is linear and within Theorem 3.5's factor") {
  const bilevel::Problem problem = bent_system(0.25, 1);
  const auto d = diagnose(problem, find_stationary(problem, bilevel::GaussNewton{}, {.history = true}));
  CHECK(d.residual == Approx(std::sqrt(2)));
  CHECK(d.least_squares_gradient < 1e-8);
  CHECK(d.contraction_factor == Approx(0.5));
  REQUIRE(d.convergence);
  CHECK_THAT(d.convergence->order, WithinAbs(1, 1e-3));
  CHECK_THAT(d.convergence->rate, WithinAbs(0.25, 1e-3));
}

TEST_CASE("At a zero of the system, convergence is quadratic") {
  const bilevel::Problem problem = bent_system(0.25, 0);
  const auto d =
      diagnose(problem, find_stationary(problem, bilevel::GaussNewton{}, {.tolerance = 1e-12, .history = true}));
  CHECK(d.contraction_factor < 1e-12);
  REQUIRE(d.convergence);
  CHECK_THAT(d.convergence->order, WithinAbs(2, 0.05));
}

TEST_CASE("Example 3.4 shows its quadratic order at the default tolerance, given a history") {
  const bilevel::Problem& problem = paper::example_3_4();
  const auto d = diagnose(problem, find_stationary(problem, bilevel::GaussNewton{}, {.lambda = 10, .history = true}));
  REQUIRE(d.convergence);
  CHECK_THAT(d.convergence->order, WithinAbs(2, 0.1));
  CHECK_FALSE(diagnose(problem, find_stationary(problem, bilevel::GaussNewton{}, {.lambda = 10})).convergence);
}

TEST_CASE("A least-squares minimum with a factor above 1 can repel the iteration") {
  const bilevel::Problem problem = bent_system(-2, 1);
  CHECK(diagnose(problem, Eigen::VectorXd::Zero(2), 1, 0).contraction_factor == Approx(4));
  const auto run =
      find_stationary(problem, bilevel::GaussNewton{}, {.max_iterations = 5, .start = Eigen::VectorXd{{0, 1e-6}}});
  CHECK_THAT(run.y[0], WithinRel(-32e-6, 1e-3));
}

TEST_CASE("The observed order skips declined steps and rounding error, and needs three steps that shrink") {
  const auto halving = convergence_along({8, 4, 4, 2, 2, 1, 1 + 1e-15});
  REQUIRE(halving);
  CHECK(halving->order == Approx(1));
  CHECK(halving->rate == Approx(0.5));
  CHECK_FALSE(convergence_along({}));
  CHECK_FALSE(convergence_along({4, 2, 1}));
  CHECK_FALSE(convergence_along({0, 1, 0, 1, 0}));
  CHECK_FALSE(convergence_along({1, 2, 4, 8}));
}
