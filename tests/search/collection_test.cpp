// solve on BOLIB: as stated, in other units, without a graph, and at large sizes.
#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <string>

#include "support/cases.hpp"
#include "support/other_units.hpp"

namespace {

using bilevel::Certificate, bilevel::Problem, bilevel::Result, bilevel::detail::Random, cases::OtherUnits;

}  // namespace

TEST_CASE("solve reaches the best known value on BOLIB, with proofs") {
  int solved = 0;
  int proved = 0;
  std::string missed;
  for (const bolib::Example& example : bolib::all()) {
    if (!example.best_F) continue;
    const Result result = bilevel::solve(example.problem);
    INFO(example.name << '\n' << result);
    CHECK(bilevel::check(example.problem, result.x, result.y).feasible() == result.feasible());
    if (cases::reaches(result, *example.best_F))
      ++solved;
    else
      missed += ' ' + example.name;
    if (result.certificate == Certificate::convex || result.certificate == Certificate::interval) ++proved;
  }
  INFO("missed:" << missed);
  CHECK(solved >= 162);
  CHECK(proved >= 162);
}

TEST_CASE("Other units give the same answers") {
  constexpr bilevel::CheckOptions with_rescaled_errors{.feasibility_tolerance = 1e-4, .optimality_tolerance = 1e-4};
  Random random(7);
  int solved = 0;
  std::string missed;
  for (const bolib::Example& example : bolib::all()) {
    if (!example.best_F) continue;
    const OtherUnits units(example.problem, random);
    const Result result = bilevel::solve(units.problem());
    if (cases::reaches(result, *example.best_F))
      ++solved;
    else
      missed += ' ' + example.name;
    if (!result.feasible()) continue;
    const Eigen::VectorXd point = units.restore(result);
    const auto verdict =
        bilevel::check(example.problem, point.head(result.x.size()), point.tail(result.y.size()), with_rescaled_errors);
    INFO(example.name << ": " << verdict);
    CHECK(verdict.feasible());
  }
  INFO("missed:" << missed);
  CHECK(solved >= 157);
}

TEST_CASE("A model without a graph is solved too, and its answers hold up to the proofs") {
  int tried = 0;
  int solved = 0;
  for (const bolib::Example& example : bolib::paper_set()) {
    if (!example.best_F || example.problem.start().size() > 2) continue;
    const Result result = bilevel::solve(cases::Opaque{example.problem});
    INFO(example.name << '\n' << result);
    CHECK(result.certificate == Certificate::searched);
    CHECK(bilevel::check(example.problem, result.x, result.y).feasible());
    ++tried;
    if (cases::reaches(result, *example.best_F)) ++solved;
  }
  CHECK(tried > 50);
  CHECK(solved >= tried - 1);
}

TEST_CASE("The robust portfolios are solved at any size") {
  for (const char* name : {"RobustPortfolioP1", "RobustPortfolioP2"})
    for (const int assets : {45, 316, 1000}) {
      INFO(name << " with " << assets);
      const Problem problem = bolib::at_size(name, assets).problem;
      const Result result = bilevel::solve(problem);
      CHECK(result.certificate == Certificate::convex);
      REQUIRE(result.x.size() == assets + 1);
      CHECK_THAT(result.x[assets], WithinAbs(1.15, 1e-6));
      CHECK(bilevel::check(problem, result.x, result.y).feasible());
    }
}

TEST_CASE("On the control problem, no step of the leader from the answer is better") {
  const Problem problem = bolib::at_size("OptimalControl", 24).problem;
  const Result result = bilevel::solve(problem);
  REQUIRE(result.certificate == Certificate::convex);
  for (const Eigen::Vector2d& step :
       {Eigen::Vector2d(0.02, 0), Eigen::Vector2d(0, -0.02), Eigen::Vector2d(-0.02, 0.02)}) {
    const Eigen::VectorXd x = result.x + step;
    const Eigen::VectorXd y = bilevel::check(problem, x, result.y).better_y;
    REQUIRE(y.size() == result.y.size());
    CHECK(bilevel::check(problem, x, y).F > result.F);
  }
}
