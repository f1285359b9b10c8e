#include <algorithm>
#include <cmath>
#include <initializer_list>
#include <numbers>
#include <random>

#include <bilevel/stationarity/qualification.hpp>

#include "support/catch.hpp"

namespace {

using GradientList = std::initializer_list<std::initializer_list<double>>;

bilevel::detail::ActiveGradients<double> active_gradients(GradientList inequalities, GradientList equalities = {}) {
  bilevel::detail::ActiveGradients<double> gradients;
  for (const auto& entries : inequalities) gradients.add(Eigen::VectorXd{entries}, false);
  for (const auto& entries : equalities) gradients.add(Eigen::VectorXd{entries}, true);
  return gradients;
}

}  // namespace

TEST_CASE("Dependent gradients are regular if they share a direction of descent") {
  const auto corner = active_gradients({{1, 0}, {0, 1}, {1, 1}});
  CHECK(corner.independence() == 0);
  CHECK(corner.regularity() == Approx(std::sqrt(0.5)));
  CHECK(active_gradients({{1, 0}, {5, 0}}).regularity() == Approx(1));
}

TEST_CASE("Gradients that surround the origin are not regular") {
  CHECK(active_gradients({{1, 2}, {-1, -2}}).regularity() == 0);
  CHECK(active_gradients({{1, 0}, {0, 1}, {-1, -1}}).regularity() == 0);
  CHECK(active_gradients({{0, 0}}).regularity() == 0);
}

TEST_CASE("The margins shrink with a gradient, and do not grow with it") {
  CHECK(active_gradients({{1e200, 0}, {0, 3}}).independence() == Approx(1));
  CHECK(active_gradients({{1e-3, 0}, {0, 3}}).independence() == Approx(1e-3));
  CHECK(active_gradients({{1, 1e-4}, {-1, 1e-4}}).regularity() == Approx(1e-4));
}

TEST_CASE("The direction of descent must follow the equalities") {
  CHECK(active_gradients({{3, 4, 0}}, {{1, 0, 1}, {0, 0, 1}}).regularity() == Approx(std::sqrt(1 - std::sqrt(0.5))));
  CHECK(active_gradients({{3, 4}}, {{1, 0}}).regularity() == Approx(0.8));
  CHECK(active_gradients({{1, 1}, {1, -1}}, {{1, 0}}).regularity() == 0);
  CHECK(active_gradients({{0, 1}}, {{1, 0}, {2, 0}}).regularity() == 0);
}

TEST_CASE("In the plane, regularity is the best rate of descent over all directions") {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> entry(-0.4, 0.7);
  constexpr int directions = 2000;
  constexpr double spacing = 2 * std::numbers::pi / directions;
  for (int trial = 0; trial < 60; ++trial) {
    Eigen::MatrixXd points(2, 1 + trial % 7);
    for (double& coordinate : points.reshaped()) coordinate = entry(random);
    double best = 0;
    for (int k = 0; k < directions; ++k) {
      const double cosine = std::cos(k * spacing), sine = std::sin(k * spacing);
      double slowest = 1;
      for (Eigen::Index j = 0; j < points.cols(); ++j)
        slowest = std::min(slowest, points(0, j) * cosine + points(1, j) * sine);
      best = std::max(best, slowest);
    }
    CAPTURE(trial);
    CHECK_THAT(bilevel::detail::HullDistance<double>(points).compute(), WithinAbs(best, spacing / 2));
  }
}
