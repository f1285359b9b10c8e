#include <algorithm>
#include <cmath>
#include <cstddef>
#include <random>

#include <bilevel/stationarity/dense_upsilon.hpp>
#include <bilevel/stationarity/find_stationary.hpp>
#include <bolib/bolib.hpp>

#include "support/catch.hpp"
#include "support/paper_examples.hpp"
#include "support/plain_steps.hpp"

namespace {

using DenseSystem = bilevel::detail::DenseUpsilon<double>;

/// (4.3) written out from the problem's dense gradients: the oracle for the assembler.
Eigen::VectorXd plain_upsilon(const bilevel::Problem& problem, const Eigen::VectorXd& z, double lambda, double mu) {
  const bilevel::Sizes size = problem.sizes();
  const int k = size.x + size.y, p = size.g + size.h, q = size.G + size.H;
  bilevel::Evaluation<> at(size);
  problem.evaluate(z.head(size.x), z.segment(size.x, size.y), at);
  Eigen::VectorXd rows(z.size() + size.y);
  rows.head(k) = at.F.gradient;
  rows.segment(k, size.y) = at.f.gradient.tail(size.y);
  const auto add = [&](int i, const auto& function, double weight, bool equality) {
    rows.head(k) += weight * z[i] * function.gradient;
    const double g = function.value;
    rows[i + size.y] = equality ? g : std::sqrt(z[i] * z[i] + g * g + 2 * mu) - z[i] + g;
  };
  const auto row = [](const auto& inequalities, const auto& equalities, int i) {
    const auto place = static_cast<std::size_t>(i);
    return place < inequalities.size() ? inequalities[place] : equalities[place - inequalities.size()];
  };
  for (int i = 0; i < q; ++i) add(k + p + i, row(at.G, at.H, i), 1, i >= size.G);
  for (int i = 0; i < p; ++i) {
    const auto g = row(at.g, at.h, i);
    add(k + i, g, 1, i >= size.g);
    add(k + p + q + i, g, -lambda, i >= size.g);
    rows.segment(k, size.y) += z[k + p + q + i] * g.gradient.tail(size.y);
  }
  return rows;
}

/// A z near the start, off any kink, at which the residual is finite.
Eigen::VectorXd z_near_start(DenseSystem& upsilon, const bilevel::Problem& problem, std::mt19937& random) {
  std::uniform_real_distribution<double> shift(-0.1, 0.1);
  Eigen::VectorXd start = upsilon.start(problem.start());
  for (int attempt = 0; attempt < 1000; ++attempt) {
    Eigen::VectorXd z = start + Eigen::VectorXd::NullaryExpr(start.size(), [&] { return shift(random); });
    if (upsilon.residual(z, 1, 0).allFinite()) return z;
  }
  FAIL("the residual is not finite near the start");
  return start;
}

/// Checks each step of a run against the plain dense form, then takes it.
struct CheckedStep {
  const Eigen::VectorXd* z;
  DenseSystem* upsilon;
  double lambda, mu;

  bool compute(const bilevel::LinearModel<>& model, Eigen::VectorXd& d) const {
    const Eigen::MatrixXd J = upsilon->jacobian(*z, lambda, mu);
    CHECK((model.jacobian() - J).norm() <= 1e-14 * J.norm());
    CHECK(model.residual() == upsilon->residual(*z, lambda, 0));
    REQUIRE(bilevel::LevenbergMarquardt(1e-6 * J.squaredNorm()).compute(model, d));
    if (J.cols() < 40) CHECK(relative_distance(d, plain_step(J, model.residual(), 1e-6 * J.squaredNorm())) < 1e-8);
    return true;
  }
};

}  // namespace

TEST_CASE("On every BOLIB problem the residual is (4.3), and the Jacobian its finite difference") {
  std::mt19937 random(1);
  const double lambda = 3, mu = 0.01;
  for (const bolib::Example& example : bolib::all()) {
    CAPTURE(example.name);
    bilevel::detail::Evaluator<double> evaluator(example.problem);
    DenseSystem upsilon(evaluator);
    const Eigen::VectorXd z = z_near_start(upsilon, example.problem, random), r = upsilon.residual(z, lambda, mu);
    CHECK(relative_distance(r, plain_upsilon(example.problem, z, lambda, mu)) < 1e-12);

    const Eigen::MatrixXd J = upsilon.jacobian(z, lambda, mu);
    double worst = 0;
    for (Eigen::Index j = 0; j < z.size(); ++j) {
      const double h = 1e-7 * (1 + std::abs(z[j]));
      const Eigen::VectorXd move = h * Eigen::VectorXd::Unit(z.size(), j);
      const Eigen::VectorXd slope =
          (upsilon.residual(z + move, lambda, mu) - upsilon.residual(z - move, lambda, mu)) / (2 * h);
      REQUIRE((slope - J.col(j)).allFinite());
      for (Eigen::Index i = 0; i < r.size(); ++i)
        worst = std::max(worst, std::abs(slope[i] - J(i, j)) / (1 + std::abs(J(i, j)) + 1e-3 * std::abs(r[i])));
    }
    CHECK(worst < 1e-4);
  }
}

TEST_CASE("On every BOLIB problem the stored Jacobian and its step are those of the plain dense form") {
  for (const bolib::Example& example : bolib::all()) {
    CAPTURE(example.name);
    bilevel::detail::Evaluator<double> evaluator(example.problem);
    DenseSystem upsilon(evaluator);
    Eigen::VectorXd z;
    const auto watch = [&](const bilevel::Iterate& iterate) {
      z = iterate.z;
      return true;
    };
    (void)bilevel::find_stationary(example.problem, CheckedStep{&z, &upsilon, 3, 1e-4},
                                   {.lambda = 3, .mu = 1e-4, .max_iterations = 2, .callback = watch});
  }
}

TEST_CASE("The points of Examples 3.4 and 4.4 are zeros of Upsilon") {
  bilevel::detail::Evaluator<double> first(paper::example_3_4()), second(paper::example_4_4());
  for (const double lambda : {0.75, 10.0}) {
    CHECK(DenseSystem(first).residual(paper::point_3_4(lambda), lambda, 0).norm() < 1e-14);
    CHECK(DenseSystem(second).residual(paper::point_4_4(lambda), lambda, 0).norm() < 1e-14);
  }
  CHECK(DenseSystem(first).residual(paper::point_3_4(0.25), 0.25, 0).norm() == Approx(2));  // u is negative
}

TEST_CASE("At the solution of Example 4.9 Upsilon is not zero, and J'J is the paper's matrix") {
  bilevel::detail::Evaluator<double> evaluator(paper::example_4_9());
  DenseSystem upsilon(evaluator);
  const double u = 0.5, w = 1.5, lambda = 0.7, mu = 0.02;
  CHECK(upsilon.residual(paper::point_4_9(u, w), lambda, 0) == Eigen::VectorXd::Unit(5, 2));

  const auto gamma = [&](double multiplier) { return multiplier / std::sqrt(multiplier * multiplier + 2 * mu) - 1; };
  const Eigen::MatrixXd expected{{8, 4 * w, 0, 0},
                                 {4 * w, 4 * w * w + std::pow(2 + 2 * u - 2 * lambda * w, 2), 0, 0},
                                 {0, 0, std::pow(gamma(u), 2), 0},
                                 {0, 0, 0, std::pow(gamma(w), 2)}};
  const Eigen::MatrixXd J = upsilon.jacobian(paper::point_4_9(u, w), lambda, mu);
  CHECK((J.transpose().lazyProduct(J) - expected).norm() < 1e-13);
}
