// What Section 4 of the paper proves about the smoothing, as properties.

#include <cmath>
#include <random>
#include <utility>

#include <bilevel/stationarity/diagnose.hpp>

#include "support/catch.hpp"
#include "support/paper_examples.hpp"

namespace {

double power_of_ten(std::mt19937& random, double low, double high) {
  return std::pow(10, std::uniform_real_distribution<double>(low, high)(random));
}

}  // namespace

TEST_CASE("Lemma 4.2: the slopes have strict signs, at a zero of the smoothed function and away from it") {
  std::mt19937 random(3);
  for (int trial = 0; trial < 500; ++trial) {
    const double mu = power_of_ten(random, -14, 0), u = power_of_ten(random, -8, 8);
    const double elsewhere = power_of_ten(random, -8, 8);
    CAPTURE(mu, u, elsewhere);
    CHECK(std::abs(bilevel::detail::fischer_burmeister(u, -mu / u, mu)) <= 1e-15 * std::sqrt(mu));  // (4.2)
    for (const auto& [multiplier, row] : {std::pair{u, -mu / u}, {u, -elsewhere}, {u, elsewhere}, {-u, -elsewhere}}) {
      const auto [tau, gamma] = bilevel::detail::fischer_burmeister_slopes(multiplier, row, mu);
      CHECK(tau > 0);
      CHECK(gamma < 0);
    }
  }
}

TEST_CASE("c_mu is 1 where the smoothed pairs are zero, since then u = w") {
  const double mu = 1e-3, y = 0.5;
  const bilevel::Problem& problem = paper::example_3_4();
  Eigen::VectorXd z = Eigen::VectorXd::Ones(10);
  z[1] = 2 + y;
  z.segment(2, 3) = z.tail(3) = Eigen::VectorXd{{mu / (1 - y), mu / (1 + 2 * y), mu / (9 - 2 * y)}};
  CHECK(diagnose(problem, z, 1, mu).c_mu == Approx(1));
  CHECK_FALSE(diagnose(problem, z, 1, mu).lambda_below_c_mu.holds);
  CHECK(diagnose(problem, z, 0.99, mu).lambda_below_c_mu.holds);
}

TEST_CASE("(4.24): as mu falls, the Jacobian tends to the unsmoothed one, with tau = 1 and gamma = -1 at a kink") {
  bilevel::detail::Evaluator<double> evaluator(paper::example_4_4());
  bilevel::detail::DenseUpsilon<double> upsilon(evaluator);
  std::mt19937 random(4);
  for (int trial = 0; trial < 20; ++trial) {
    const double lambda = power_of_ten(random, -0.3, 2);
    const Eigen::VectorXd z = paper::point_4_4(lambda);
    const Eigen::MatrixXd limit = upsilon.jacobian(z, lambda, 0);
    CHECK(limit.row(8) == Eigen::RowVectorXd{{-1, 0, 0, 0, 0, 0, -1, 0, 0, 0}});    // (v[0], G[0])
    CHECK(limit.row(9) == Eigen::RowVectorXd{{-1, -1, -1, 0, 0, 0, 0, -1, 0, 0}});  // (w[0], g[0])

    // Each of the other five pairs is at least 1/2 from the kink, so its slopes are off by at most 4 mu.
    for (const double mu : {1e-2, 1e-5, 1e-8, 1e-11}) {
      const double distance = (upsilon.jacobian(z, lambda, mu) - limit).norm();
      CHECK(distance > 0);
      CHECK(distance <= 4 * std::sqrt(5) * mu);
    }
  }
}

TEST_CASE("Theorem 4.10: smoothing moves the residual by at most (2 sqrt(2p) + sqrt(2q)) sqrt(mu)") {
  std::mt19937 random(5);
  std::normal_distribution<double> normal;
  for (const bolib::Example& example : bolib::paper_set()) {
    bilevel::detail::Evaluator<double> evaluator(example.problem);
    bilevel::detail::DenseUpsilon<double> upsilon(evaluator);
    const bilevel::Sizes sizes = example.problem.sizes();
    Eigen::VectorXd z = upsilon.start(example.problem.start());
    for (Eigen::Index i = sizes.x + sizes.y; i < z.size(); ++i) z[i] = normal(random) * power_of_ten(random, -8, 1);
    const double mu = power_of_ten(random, -12, 0);
    const Eigen::VectorXd plain = upsilon.residual(z, 1, 0);
    if (!plain.allFinite()) continue;
    CAPTURE(example.name, mu);
    CHECK((upsilon.residual(z, 1, mu) - plain).norm() <=
          (2 * std::sqrt(2 * sizes.g) + std::sqrt(2 * sizes.G)) * std::sqrt(mu));
  }
}

TEST_CASE("At a kink the smoothing error is sqrt(2 mu), so no multiple of mu bounds it as (4.20) asks") {
  for (const double mu : {1e-4, 1e-12, 1e-20})
    CHECK(bilevel::detail::fischer_burmeister(0.0, 0.0, mu) == Approx(std::sqrt(2 * mu)));
}
