#include <Eigen/LU>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <optional>
#include <sstream>
#include <stdexcept>
#include <vector>

#include <bilevel/stationarity/find_stationary.hpp>

#include "support/catch.hpp"
#include "support/paper_examples.hpp"

namespace {

/// A user's policy: the normal equations by LU.
struct PlainGaussNewton {
  bool compute(const bilevel::LinearModel<>& model, Eigen::VectorXd& direction) const {
    const Eigen::MatrixXd& J = model.jacobian();
    direction = -(J.transpose() * J).inverse() * (J.transpose() * model.residual());
    return true;
  }
};

bilevel::StationaryOptions near_example_3_4() { return {.lambda = 10, .start = paper::point_3_4(10).array() + 0.3}; }

}  // namespace

TEMPLATE_TEST_CASE("Each policy finds the point of Example 3.4", "", bilevel::GaussNewton, bilevel::PseudoInverse,
                   bilevel::LevenbergMarquardt, PlainGaussNewton) {
  bilevel::StationaryOptions options = near_example_3_4();
  options.tolerance = 1e-10;
  options.line_search = GENERATE(false, true);
  const bilevel::StationaryRun run = bilevel::find_stationary(paper::example_3_4(), TestType{}, options);
  CHECK(run.stop == bilevel::Stop::converged);
  CHECK((run.z() - paper::point_3_4(10)).norm() < 1e-8);
  CHECK(std::array{run.x.size(), run.y.size(), run.u.size(), run.v.size(), run.w.size()} ==
        std::array<Eigen::Index, 5>{1, 1, 3, 2, 3});
  CHECK(run.F == Approx(5));
  CHECK(run.f == Approx(4));
  CHECK(run.lambda == 10);
  CHECK(run.residual < 1e-10);
  CHECK(run.history.empty());
}

TEST_CASE("Algorithm 3.2 converges quadratically on Example 3.4") {
  bilevel::StationaryOptions options = near_example_3_4();
  options.mu = 0;
  options.tolerance = 1e-13;
  options.history = true;
  const auto run = bilevel::find_stationary(paper::example_3_4(), bilevel::GaussNewton{}, options);
  REQUIRE(run.stop == bilevel::Stop::converged);
  REQUIRE(run.iterations >= 3);
  for (std::size_t k = 1; k < run.history.size(); ++k) {
    const auto error = [&](std::size_t i) { return (run.history[i].z - paper::point_3_4(10)).norm(); };
    CHECK(error(k) <= 10 * error(k - 1) * error(k - 1) + 1e-13);
  }
}

TEST_CASE("Smoothing reaches Example 4.4, which lacks strict complementarity") {
  const auto run = bilevel::find_stationary(paper::example_4_4(), bilevel::GaussNewton{}, {.lambda = 0.01});
  CHECK(run.stop == bilevel::Stop::converged);
  CHECK((run.z().head(3) - Eigen::Vector3d(0.5, 0, 0.5)).norm() < 1e-4);
}

TEST_CASE("On Example 4.9 a run nears y = 0, where Upsilon has no zero") {
  const double lambda = GENERATE(0.6, 0.7, 0.8);
  const auto run = bilevel::find_stationary(paper::example_4_9(), bilevel::GaussNewton{}, {.lambda = lambda});
  CAPTURE(run);
  CHECK_THAT(run.x[0], WithinAbs(1, 1e-2));
  CHECK_THAT(run.y[0], WithinAbs(0, 1e-2));
}

TEST_CASE("Multipliers start as in Section 5") {
  const auto run = bilevel::find_stationary(paper::example_3_4(), bilevel::GaussNewton{},
                                            {.max_iterations = 0, .start = Eigen::Vector2d(1, 1)});
  CHECK(run.z() == Eigen::VectorXd{{1, 1, 2, 0.01, 11, 7, 1, 2, 0.01, 11}});
}

TEST_CASE("mu stays constant, or follows Algorithm 4.1 down to its floor") {
  const auto mus = [](std::optional<double> floor) {
    const auto run = bilevel::find_stationary(
        paper::example_3_4(), bilevel::GaussNewton{},
        {.mu = 0.5, .shrink_mu_to = floor, .tolerance = 1e-300, .max_iterations = 5, .history = true});
    std::vector<double> all;
    all.reserve(run.history.size());
    for (const bilevel::Iterate& iterate : run.history) all.push_back(iterate.mu);
    CHECK(run.mu == all.back());
    return all;
  };
  CHECK(mus({}) == std::vector<double>(6, 0.5));
  CHECK(mus(1e-11) == std::vector{0.5, 0.5, 0.25, 0x1p-6, 0x1p-24, 1e-11});
}

TEST_CASE("A warm start continues a run exactly, and the callback sees the history") {
  std::vector<Eigen::VectorXd> seen;
  const auto watch = [&](const bilevel::Iterate& iterate) {
    seen.push_back(iterate.z);
    return true;
  };
  const auto run = [](const bilevel::StationaryOptions& options) {
    return bilevel::find_stationary(paper::example_3_4(), bilevel::GaussNewton{}, options);
  };
  const auto whole = run({.lambda = 100, .history = true, .callback = watch});
  REQUIRE(std::ssize(whole.history) == whole.iterations + 1);
  REQUIRE(seen.size() == whole.history.size());
  CHECK(seen[3] == whole.history[3].z);
  CHECK(whole.history.back().z == whole.z());
  CHECK(whole.history.back().F == whole.F);
  CHECK(whole.history.back().residual == whole.residual);

  const auto rest = run({.lambda = 100, .start = seen[3]});
  CHECK(rest.iterations == whole.iterations - 3);
  CHECK(rest.z() == whole.z());
}

TEST_CASE("A sweep equals separate runs, and reads the problem once") {
  int reads = 0;
  const bilevel::Problem problem{
      bilevel::minimize(1, [&](const auto& x, const auto& y) { return ++reads, pow(x[0] - 3, 2) + pow(y[0], 2); }),
      bilevel::minimize(1, [](const auto& x, const auto& y) { return pow(y[0] - x[0], 2); }).within(0, 1)};
  reads = 0;
  const auto runs = bilevel::sweep_lambda(problem, bilevel::LevenbergMarquardt{});
  CHECK(reads == 1);
  REQUIRE(runs.size() == bilevel::default_lambdas.size());
  for (std::size_t i = 0; i < runs.size(); ++i) {
    const double lambda = bilevel::default_lambdas[i];
    CHECK(runs[i].z() == bilevel::find_stationary(problem, bilevel::LevenbergMarquardt{}, {.lambda = lambda}).z());
  }
  CHECK(bilevel::sweep_lambda(problem, bilevel::GaussNewton{}, {}, {2, 3}).back().lambda == 3);
  CHECK_THROWS_WITH(bilevel::sweep_lambda(problem, bilevel::GaussNewton{}, {}, {2, 0}), ContainsSubstring("lambda"));
}

TEST_CASE("A printed run claims no solution") {
  std::ostringstream out;
  out << bilevel::find_stationary(paper::example_3_4(), bilevel::GaussNewton{},
                                  {.lambda = 10, .start = paper::point_3_4(10)});
  CHECK(out.str() ==
        "converged after 0 iterations: a stationary point, which need not solve the bilevel problem\n"
        "x = 1\ny = 3\nF = 5, f = 4\nlambda = 10, residual = 0\n");
}

TEST_CASE("A bad option is refused by name") {
  const auto refuses = [](const char* text, const bilevel::StationaryOptions& options) {
    CHECK_THROWS_AS(bilevel::find_stationary(paper::example_3_4(), bilevel::GaussNewton{}, options),
                    std::invalid_argument);
    CHECK_THROWS_WITH(bilevel::sweep_lambda(paper::example_3_4(), bilevel::GaussNewton{}, options),
                      ContainsSubstring(text));
  };
  for (const double bad : {-1.0, std::nan(""), std::numeric_limits<double>::infinity()}) {
    refuses(": lambda must", {.lambda = bad});
    refuses(": mu must", {.mu = bad});
    refuses(": shrink_mu_to must", {.shrink_mu_to = bad});
    refuses(": tolerance must", {.tolerance = bad});
    refuses(": step_tolerance must", {.step_tolerance = bad});
  }
  refuses(": lambda must", {.lambda = 0});
  refuses(": tolerance must", {.tolerance = 0});
  refuses("mu must be below 1", {.mu = 1, .shrink_mu_to = 1e-9});
  refuses("max_iterations", {.max_iterations = -1});
  refuses("start has 3 entries, but x and y have 2, and a whole z has 10", {.start = Eigen::Vector3d::Ones()});
  refuses("entry 1 of start", {.start = Eigen::Vector2d(1, std::nan(""))});
}
