// The time limit, wherever it falls. No test here measures time: a run that ignored its limit would take hours.
#include <algorithm>
#include <chrono>
#include <cmath>
#include <limits>
#include <thread>

#include <bilevel/bilevel.hpp>

#include "support/catch.hpp"

namespace {

/// The leader maximises -|y - 1|^2 - x^2, and the follower keeps each y near x, with a cost that is not quadratic.
bilevel::Problem many_copies(int size) {
  using Arguments = const bilevel::Vector&;
  return {bilevel::maximize(1, [](Arguments x, Arguments y) { return -(y.array() - 1).square().sum() - x[0] * x[0]; })
              .starting_at(2),
          bilevel::minimize(size, [](Arguments x, Arguments y) { return (y.array() - x[0]).cosh().sum(); })
              .within(-5, 5)
              .starting_at(3)};
}

}  // namespace

TEST_CASE("A run that is stopped while differentiating returns the start, and the problem can be solved later") {
  constexpr int size = 3000;
  const bilevel::Problem problem = many_copies(size);
  const bilevel::Result stopped = bilevel::solve(problem, {.time_limit = 0});
  CHECK(stopped.status == bilevel::Status::stopped);
  CHECK_FALSE(stopped.feasible());
  CHECK_THAT(stopped.message, ContainsSubstring("time limit"));
  CHECK(stopped.x[0] == 2);
  CHECK(stopped.y == Eigen::VectorXd::Constant(size, 3));
  CHECK(stopped.F == -4 * size - 4);
  CHECK_THAT(stopped.f, WithinRel(size * std::cosh(1), 1e-12));
  CHECK(stopped.F_bound == std::numeric_limits<double>::infinity());
  CHECK(stopped.f_bound == -std::numeric_limits<double>::infinity());

  CHECK_THAT(bilevel::solve(problem, {.starts = 0}).x[0], WithinAbs(size / (size + 1.0), 1e-6));
}

TEST_CASE("Bad options are refused even if there is no time to use them") {
  const bilevel::Problem problem = many_copies(3000);
  CHECK_THROWS_WITH(bilevel::solve(problem, {.optimality_tolerance = -1, .time_limit = 0}),
                    ContainsSubstring("optimality_tolerance"));
  CHECK_THROWS_WITH(bilevel::solve(problem, {.time_limit = 0, .warm_start = {.x = {1, 2}}}),
                    ContainsSubstring("warm_start.x"));
}

TEST_CASE("A deep formula in many variables is stopped") {
  const auto deep = [](const bilevel::Vector& x, const bilevel::Vector& y) {
    bilevel::Expr value = x[0];
    for (int k = 0; k < 200'000; ++k) value = sin(value + y[k % y.size()]);
    return value;
  };
  const bilevel::Problem problem{bilevel::minimize(1, deep), bilevel::minimize(1000, deep)};
  CHECK(bilevel::solve(problem, {.time_limit = 0.2}).status == bilevel::Status::stopped);
}

TEST_CASE("Wherever the limit falls, the result is the best point so far, and its claim holds", "[threads]") {
  const bilevel::Problem problem = many_copies(300);
  const double whole = bilevel::solve(problem, {.starts = 2}).seconds;
  int feasible = 0;
  // The last limit is so generous that even a busy machine finds a point.
  for (const int tenths : {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 1000}) {
    double best_shown = -std::numeric_limits<double>::infinity();
    const auto note = [&](const bilevel::Result& shown) {
      if (shown.feasible()) best_shown = std::max(best_shown, shown.F);
      return true;
    };
    const bilevel::Result result = bilevel::solve(
        many_copies(300), {.starts = 2, .time_limit = whole * tenths / 10, .callback = note, .threads = 2});
    CHECK((result.status == bilevel::Status::stopped || result.status == bilevel::Status::solved));
    if (std::isfinite(best_shown)) CHECK((result.feasible() && result.F >= best_shown - 1e-6));
    if (result.feasible()) CHECK(bilevel::check(problem, result.x, result.y).feasible());
    feasible += result.feasible() ? 1 : 0;
  }
  CHECK(feasible > 0);
}

TEST_CASE("A callback may use the library after the deadline") {
  const bilevel::Problem problem = many_copies(2), other = many_copies(3000);
  const double limit = 0.2 + 5 * bilevel::solve(problem).seconds;
  bool passed = false;
  const auto late = [&](const bilevel::Result&) {
    std::this_thread::sleep_for(std::chrono::duration<double>(passed ? 0 : limit));
    passed = bilevel::check(other, {1}, Eigen::VectorXd::Ones(3000)).feasible();
    return true;
  };
  CHECK(bilevel::solve(problem, {.time_limit = limit, .callback = late}).status == bilevel::Status::stopped);
  CHECK(passed);
}
