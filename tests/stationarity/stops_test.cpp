#include <array>
#include <cmath>
#include <stdexcept>
#include <utility>

#include <bilevel/stationarity/find_stationary.hpp>

#include "support/catch.hpp"
#include "support/paper_examples.hpp"

namespace {

/// The follower answers y = 0, whatever x is.
bilevel::Problem with_leader(bilevel::Level leader) {
  return {std::move(leader), bilevel::minimize(1, [](const auto&, const auto& y) { return y[0] * y[0]; })};
}

bilevel::StationaryRun gauss_newton_on(const bilevel::Problem& problem,
                                       const bilevel::StationaryOptions& options = {}) {
  return bilevel::find_stationary(problem, bilevel::GaussNewton{}, options);
}

}  // namespace

TEST_CASE("A run stalls where Upsilon has no zero") {
  const bilevel::Problem problem{
      bilevel::minimize(1, [](const auto& x, const auto& y) { return x[0] * x[0] + y[0] * y[0]; }),
      bilevel::minimize(1, [](const auto& x, const auto& y) { return pow(x[0] + y[0] - 1, 2); })};
  auto runs = bilevel::sweep_lambda(problem, bilevel::GaussNewton{});
  runs.push_back(bilevel::find_stationary(problem, bilevel::LevenbergMarquardt{}));
  runs.push_back(gauss_newton_on(problem, {.line_search = true}));
  for (const auto& run : runs) {
    CHECK(run.stop == bilevel::Stop::stalled);
    CHECK(run.iterations < 30);
    CHECK(run.x[0] == Approx(1.0 / 3));
    CHECK(run.y[0] == Approx(1.0 / 3));
    CHECK(run.residual == Approx(2 / std::sqrt(3.0)));
  }
}

TEST_CASE("Tiny steps are no stall while they lower the residual") {
  const auto steep = with_leader(bilevel::minimize(1, [](const auto& x, const auto&) { return 1e30 * pow(x[0], 4); }));
  CHECK(gauss_newton_on(steep).stop == bilevel::Stop::converged);
}

TEST_CASE("A singular matrix stops Gauss-Newton, and the other policies go on") {
  const bilevel::Problem problem{
      bilevel::minimize(1, [](const auto& x, const auto& y) { return pow(x[0] - 2, 2) + y[0] * y[0]; }),
      bilevel::minimize(1, [](const auto&, const auto& y) {
        return y[0] * y[0];
      }).subject_to([](const auto& x, const auto& y) { return std::array{y[0] == x[0], 3 * y[0] == 3 * x[0]}; })};
  const auto run = gauss_newton_on(problem);
  CHECK(run.stop == bilevel::Stop::singular);
  CHECK(run.x[0] == 1);
  CHECK(bilevel::find_stationary(problem, bilevel::PseudoInverse{}).stop == bilevel::Stop::converged);
  CHECK(bilevel::find_stationary(problem, bilevel::LevenbergMarquardt{}).stop == bilevel::Stop::converged);
}

TEST_CASE("A run ends at the iteration limit, or when the callback says so") {
  const auto limited = gauss_newton_on(paper::example_3_4(), {.max_iterations = 2});
  const auto stopped =
      gauss_newton_on(paper::example_3_4(), {.callback = [](const auto& at) { return at.iteration < 2; }});
  CHECK(limited.stop == bilevel::Stop::iteration_limit);
  CHECK(stopped.stop == bilevel::Stop::stopped);
  CHECK(stopped.iterations == 2);
  CHECK(stopped.z() == limited.z());
  CHECK_THROWS_AS(
      gauss_newton_on(paper::example_3_4(), {.callback = [](const auto&) -> bool { throw std::range_error("mine"); }}),
      std::range_error);
}

TEST_CASE("A step out of a function's domain names the function, and keeps the last finite point") {
  const auto problem = with_leader(bilevel::minimize(1, [](const auto& x, const auto&) { return x[0] - log(x[0]); }));
  const Eigen::Vector2d start(3, 0);
  const auto run = gauss_newton_on(problem, {.start = start});
  CHECK(run.stop == bilevel::Stop::non_finite);
  CHECK(run.message == "F is not finite after the next step");
  CHECK(run.z() == start);
  CHECK(run.F == Approx(3 - std::log(3.0)));
  CHECK(run.residual == Approx(2.0 / 3));

  CHECK(gauss_newton_on(problem, {.line_search = true, .start = start}).x[0] == Approx(1).epsilon(1e-4));
  const auto damped = bilevel::find_stationary(problem, bilevel::LevenbergMarquardt{},
                                               {.mu = 0.5, .shrink_mu_to = 1e-9, .start = start});
  CHECK(damped.x[0] == Approx(1).epsilon(1e-4));
}

TEST_CASE("What is not finite at the start is named with its row") {
  const auto problem = with_leader(bilevel::minimize(1, [](const auto& x, const auto&) {
                                     return x[0] * x[0];
                                   }).subject_to([](const auto& x, const auto&) {
    return std::array{pow(x[0] - 1, 1.5) <= 9, sqrt(2 - x[0]) <= 9};
  }));
  const auto message_at = [&](double x) {
    const auto run = gauss_newton_on(problem, {.start = Eigen::Vector2d(x, 0)});
    CHECK(run.stop == bilevel::Stop::non_finite);
    CHECK(run.x[0] == x);
    CHECK(run.z().allFinite());
    return run.message;
  };
  CHECK(message_at(3) == "G[1] is not finite at the start");
  CHECK(message_at(2) == "the gradient of G[1] is not finite at the start");
  CHECK(message_at(1) == "the Hessian of G[0] is not finite at this point");
  CHECK(gauss_newton_on(paper::example_4_4(), {.start = Eigen::Vector3d(1e154, 0, 0)}).message ==
        "the residual overflows at the start");
}

TEST_CASE("A policy whose direction has the wrong size is refused") {
  struct TooLong {
    bool compute(const bilevel::LinearModel<>& model, Eigen::VectorXd& direction) const {
      direction = -model.residual();
      return true;
    }
  };
  CHECK_THROWS_WITH(bilevel::find_stationary(paper::example_3_4(), TooLong{}),
                    ContainsSubstring("direction has 11 entries"));
}
