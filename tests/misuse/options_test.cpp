// Bad arguments of the solvers are refused by an exception that names them.
#include <Eigen/Core>
#include <array>
#include <limits>

#include <bilevel/bilevel.hpp>

#include "support/tracing.hpp"

namespace {

struct BadArguments {
  static constexpr double nan = std::numeric_limits<double>::quiet_NaN();
  static constexpr double infinity = std::numeric_limits<double>::infinity();

  bilevel::Problem problem = tracing::with_objective(&tracing::squares);
  Eigen::VectorXd one{{1.0}};
  Eigen::VectorXd five = Eigen::VectorXd::Ones(5);
  Eigen::VectorXd undefined{{nan}};

  void run(const bilevel::StationaryOptions& options) const {
    static_cast<void>(bilevel::find_stationary(problem, bilevel::GaussNewton{}, options));
  }
};

}  // namespace

TEST_CASE_METHOD(BadArguments, "Lambda and the tolerances must be positive and finite") {
  for (const double bad : {0.0, -1.0, nan, infinity}) {
    INFO(bad);
    CHECK_REFUSED(run({.lambda = bad}), "lambda");
    CHECK_REFUSED(bilevel::sweep_lambda(problem, bilevel::GaussNewton{}, {}, {1, bad}), "lambda");
    CHECK_REFUSED(run({.tolerance = bad}), "tolerance");
    CHECK_REFUSED(bilevel::solve(problem, {.feasibility_tolerance = bad}), "feasibility_tolerance");
    CHECK_REFUSED(bilevel::solve(problem, {.optimality_tolerance = bad}), "optimality_tolerance");
    CHECK_REFUSED(bilevel::check(problem, one, one, {.feasibility_tolerance = bad}), "feasibility_tolerance");
    CHECK_REFUSED(bilevel::check(problem, one, one, {.optimality_tolerance = bad}), "optimality_tolerance");
  }
}

TEST_CASE_METHOD(BadArguments, "Other options must not be negative or NaN") {
  for (const double bad : {-1.0, nan}) {
    INFO(bad);
    CHECK_REFUSED(run({.mu = bad}), ": mu must");
    CHECK_REFUSED(run({.shrink_mu_to = bad}), "shrink_mu_to");
    CHECK_REFUSED(run({.step_tolerance = bad}), "step_tolerance");
    CHECK_REFUSED(bilevel::solve(problem, {.time_limit = bad}), "time_limit");
  }
  CHECK_REFUSED(run({.max_iterations = -1}), "max_iterations");
  CHECK_REFUSED(bilevel::solve(problem, {.proof_nodes = -1}), "proof_nodes");
  CHECK_REFUSED(bilevel::solve(problem, {.starts = -1}), "starts");
  CHECK_REFUSED(bilevel::solve(problem, {.threads = 0}), "threads");
  CHECK_REFUSED(bilevel::solve_all(std::array{problem}, {.threads = -2}), "threads");
}

TEST_CASE_METHOD(BadArguments, "Points must be finite and of the right length") {
  CHECK_REFUSED(run({.start = five}), "start has 5 entries");
  CHECK_REFUSED(run({.start = Eigen::VectorXd{{1, nan}}}), "entry 1 of start is not finite");
  CHECK_REFUSED(bilevel::solve(problem, {.warm_start = {five, one}}), "warm_start.x has 5 entries");
  CHECK_REFUSED(bilevel::solve(problem, {.warm_start = {one, undefined}}), "warm_start.y is not finite");
  CHECK_REFUSED(bilevel::check(problem, one, five), "y has 5 entries");
  CHECK_REFUSED(bilevel::check(problem, undefined, one), "x is not finite");
  CHECK_REFUSED(bilevel::check_derivatives(problem, one, undefined), "y is not finite");
  CHECK_REFUSED(tracing::evaluate(problem, five, one), "x has 5 entries");
}
