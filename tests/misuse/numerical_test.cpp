// Numerical trouble ends in a status, and in the right answer where there is one.
#include <Eigen/Core>
#include <array>
#include <cmath>
#include <limits>

#include <bilevel/bilevel.hpp>

#include "support/tracing.hpp"

namespace {

using bilevel::Level, bilevel::minimize, bilevel::Problem, bilevel::Result, bilevel::Status, bilevel::Stop;

Level wants_three_and_one() {
  return minimize(1, [](const auto& x, const auto& y) { return pow(x[0] - 3, 2) + pow(y[0] - 1, 2); });
}

/// With the leader above, the answer is x = y = 2.
Level copies_x() {
  return minimize(1, [](const auto& x, const auto& y) { return pow(y[0] - x[0], 2); });
}

void check_answer(const Problem& problem, double x, double y) {
  const Result result = bilevel::solve(problem);
  INFO(result);
  CHECK(result.status == Status::solved);
  CHECK(result.feasible());
  CHECK_THAT(result.x[0], WithinAbs(x, 1e-4));
  CHECK_THAT(result.y[0], WithinAbs(y, 1e-4));
}

void check_failure(const Problem& problem, Status status, const char* cause) {
  const Result result = bilevel::solve(problem);
  INFO(result);
  CHECK(result.status == status);
  CHECK_FALSE(result.feasible());
  CHECK_THAT(result.message, ContainsSubstring(cause));
  CHECK((result.x.allFinite() && result.y.allFinite()));
}

}  // namespace

TEST_CASE("From a start outside a domain, the paper's method says so and solve looks for another") {
  // The follower's answer is y = edge + x.
  for (const double edge : {1.0, 2.0, 50.0}) {
    INFO("edge " << edge);
    const Problem problem{
        minimize(1, [=](const auto& x, const auto& y) { return pow(x[0] - 3, 2) + pow(y[0] - edge - 1, 2); })
            .within(0.5, 5),
        minimize(1, [=](const auto& x, const auto& y) { return y[0] - x[0] * log(y[0] - edge); })};
    const auto run = bilevel::find_stationary(problem, bilevel::GaussNewton{});
    CHECK(run.stop == Stop::non_finite);
    CHECK_THAT(run.message, ContainsSubstring("f is not finite"));
    check_answer(problem, 2, edge + 2);
  }
  check_answer({minimize(1, [](const auto& x, const auto&) { return -x[0] - 2 * sqrt(-x[0] - 4); }), copies_x()}, -5,
               -5);
}

TEST_CASE("A function that is defined nowhere is named") {
  const auto nowhere = [](const auto& x, const auto& y) { return sqrt(-1 - x[0] * x[0] - y[0] * y[0]); };
  check_failure({minimize(1, nowhere), copies_x()}, Status::evaluation_error, "F is not finite");
  check_failure({wants_three_and_one(), minimize(1, nowhere)}, Status::evaluation_error, "f is not finite");
  check_failure({wants_three_and_one(), copies_x().subject_to(nowhere)}, Status::evaluation_error,
                "g[0] is not finite");
  const double infinite_cost = std::numeric_limits<double>::infinity();
  check_failure({minimize(1, [=](const auto& x, const auto&) { return infinite_cost * x[0]; }), copies_x()},
                Status::evaluation_error, "F is not finite");
}

TEST_CASE("Overflow at the start does not stop solve") {
  const auto steep = [](const auto& x, const auto&) { return cosh(x[0] - 2); };
  const Problem problem{minimize(1, steep).starting_at(1000), copies_x()};
  CHECK(bilevel::find_stationary(problem, bilevel::GaussNewton{}).stop == Stop::non_finite);
  check_answer(problem, 2, 2);
  check_answer({minimize(1, [](const auto& x, const auto&) { return exp(1000 * x[0]) - 1000 * x[0]; }), copies_x()}, 0,
               0);
}

TEST_CASE("An objective that overflows on its way down is unbounded") {
  const Result result =
      bilevel::solve(Problem{bilevel::maximize(1, [](const auto& x, const auto&) { return exp(x[0]); }), copies_x()});
  INFO(result);
  CHECK(result.status == Status::unbounded);
  CHECK(std::isfinite(result.F));
}

TEST_CASE("A constant objective leaves the choice to the other level") {
  const auto constant = [](const auto&, const auto&) { return 7; };
  check_answer({wants_three_and_one(), minimize(1, constant)}, 3, 1);
  check_answer({wants_three_and_one(), minimize(1, constant).within(2, 4)}, 3, 2);

  const Result indifferent_leader = bilevel::solve(Problem{minimize(1, constant), copies_x()});
  CHECK(indifferent_leader.status == Status::solved);
  CHECK(indifferent_leader.F == 7);
  CHECK_THAT(indifferent_leader.y[0], WithinAbs(indifferent_leader.x[0], 1e-6));
  CHECK(bilevel::solve(Problem{minimize(1, constant), minimize(1, constant)}).status == Status::solved);
}

TEST_CASE("Duplicate and empty rows change nothing") {
  const auto cap = [](const auto& x, const auto& y) { return x[0] + y[0] <= 3; };
  const auto line = [](const auto& x, const auto& y) { return x[0] + y[0] == 3; };
  const auto empty = [](const auto&, const auto& y) {
    return std::array{0 * y[0] <= 0, 0 * y[0] == 0, y[0] <= y[0] + 0};
  };
  check_answer({wants_three_and_one(), copies_x().subject_to(cap).subject_to(cap).subject_to(cap)}, 2.5, 0.5);
  check_answer({wants_three_and_one(), copies_x().subject_to(line).subject_to(line).subject_to(cap)}, 2.5, 0.5);
  check_answer({wants_three_and_one().subject_to(line).subject_to(line), copies_x()}, 1.5, 1.5);
  check_answer({wants_three_and_one().subject_to(empty), copies_x().subject_to(empty)}, 2, 2);
}

TEST_CASE("Contradictory rows leave no feasible point") {
  const auto apart = [](const auto& x, const auto& y) { return std::array{x[0] + y[0] <= 1, x[0] + y[0] >= 2}; };
  const auto parallel = [](const auto& x, const auto& y) { return std::array{y[0] == x[0], y[0] == x[0] + 1}; };
  const auto never = [](const auto&, const auto& y) { return 0 * y[0] >= 1; };
  for (const Problem& problem : {Problem{wants_three_and_one().subject_to(apart), copies_x()},
                                 Problem{wants_three_and_one(), copies_x().subject_to(apart)},
                                 Problem{wants_three_and_one(), copies_x().subject_to(parallel)},
                                 Problem{wants_three_and_one(), copies_x().subject_to(never)},
                                 Problem{wants_three_and_one().within(0, 1).within(2, 3), copies_x()},
                                 Problem{wants_three_and_one(), copies_x().within(0, 1).within(2, 3)}}) {
    check_failure(problem, Status::no_feasible_point, "constraints");
    CHECK(bilevel::find_stationary(problem, bilevel::PseudoInverse{}).stop != Stop::converged);
  }
}

TEST_CASE("Functions scaled from 1e-8 to 1e8 give the same answer") {
  constexpr std::array factors{1e-8, 1.0, 1e8};
  for (const double on_F : factors)
    for (const double on_f : factors)
      for (const double on_g : factors) {
        INFO("F by " << on_F << ", f by " << on_f << ", g by " << on_g);
        check_answer(
            {minimize(1, [=](const auto& x, const auto& y) { return on_F * (pow(x[0] - 3, 2) + pow(y[0] - 1, 2)); }),
             minimize(1, [=](const auto& x, const auto& y) { return on_f * pow(y[0] - x[0], 2); })
                 .subject_to([=](const auto& x, const auto& y) { return on_g * (x[0] + y[0]) <= on_g * 3; })},
            2.5, 0.5);
      }
}

TEST_CASE("Variables in units from 1e-8 to 1e8 give the same answer") {
  for (const double x_unit : {1e-8, 1.0, 1e8})
    for (const double y_unit : {1e-8, 1.0, 1e8}) {
      const auto F = [=](const auto& x, const auto& y) {
        return pow(x[0] / x_unit - 3, 2) + pow(y[0] / y_unit - 1, 2);
      };
      const auto f = [=](const auto& x, const auto& y) { return pow(y[0] / y_unit - x[0] / x_unit, 2); };
      const Result result = bilevel::solve(Problem{minimize(1, F), minimize(1, f)});
      INFO("units " << x_unit << " and " << y_unit << '\n' << result);
      CHECK(result.status == Status::solved);
      CHECK_THAT(result.x[0] / x_unit, WithinAbs(2, 1e-4));
      CHECK_THAT(result.y[0] / y_unit, WithinAbs(2, 1e-4));
    }
}
