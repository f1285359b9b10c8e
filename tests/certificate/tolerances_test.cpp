// No pole, offset or factor widens a tolerance, and check judges the very point that it is given.
#include <array>
#include <cmath>
#include <limits>

#include "support/cases.hpp"

namespace {

using bilevel::check, bilevel::Expr, bilevel::Level, bilevel::minimize, bilevel::Problem, bilevel::Verdict;

constexpr double unlimited = std::numeric_limits<double>::infinity();

Level idle_leader() {
  return minimize(1, [](const auto&, const auto&) { return 0; });
}

Level tracks_x() {
  return minimize(1, [](const auto& x, const auto& y) { return pow(y[0] - x[0], 2); });
}

Level stays_at(double place) {
  return minimize(1, [=](const auto&, const auto& y) { return pow(y[0] - place, 2); });
}

void check_rejection(const Verdict& verdict, const char* reason) {
  CHECK_FALSE(verdict.feasible());
  CHECK_THAT(verdict.message, ContainsSubstring(reason));
}

}  // namespace

TEST_CASE("The last digits beside a pole excuse nothing") {
  const Problem in_f{idle_leader(), minimize(1, [](const auto& x, const auto& y) {
                                      return y[0] + 1 / (y[0] - x[0]);
                                    }).subject_to([](const auto& x, const auto& y) { return y[0] >= x[0]; })};
  for (const double x : {0.5, 1e9}) {
    check_rejection(check(in_f, {x}, {std::nextafter(x, unlimited)}), "gains");
    CHECK(check(in_f, {x}, {x + 1}).feasible());
  }
  const Problem in_row{idle_leader().subject_to([](const auto& x, const auto& y) { return 1 / (x[0] - y[0]) <= 5; }),
                       stays_at(0.3)};
  check_rejection(check(in_row, {0.1 + 0.2}, {0.3}), "G[0] is violated");
  check_rejection(check(cases::Opaque{in_row}, {0.1 + 0.2}, {0.3}), "G[0] is violated");
}

TEST_CASE("A far origin excuses nothing") {
  constexpr double time_stamp = 1.7e9;
  for (const Level& follower : {tracks_x(), tracks_x().within(0, 2e9), tracks_x().starting_at(time_stamp)}) {
    const Problem problem{idle_leader(), follower};
    for (const double late : {60.0, 0.01}) check_rejection(check(problem, {time_stamp}, {time_stamp + late}), "gains");
    CHECK(check(problem, {time_stamp}, {time_stamp}).feasible());
  }
}

TEST_CASE("A point fails where rounding hides the answer") {
  const auto blurred = [](const Expr& value) { return sin(value + 1e15); };
  const Problem in_f{idle_leader(),
                     minimize(1, [=](const auto&, const auto& y) { return blurred(y[0]); }).within(0, 1)};
  check_rejection(check(in_f, {0}, {0.3}), "too coarse");
  const Problem in_row{idle_leader().subject_to([](const auto& x, const auto&) { return (x[0] + 1e17) - 1e17 <= 1; }),
                       stays_at(0)};
  check_rejection(check(in_row, {5}, {0}), "too coarse");
}

TEST_CASE("A tolerated violation does not carry a point across a pole or a jump") {
  const auto below_x = [](const auto& x, const auto& y) { return y[0] <= x[0]; };
  const auto capped = [](const auto& x, const auto& y) { return 1 / (x[0] - y[0]) <= 5; };
  const auto delay = [](const auto& x, const auto& y) { return 1 / (x[0] - y[0]) - y[0]; };
  const auto fee = [](const auto& x, const auto& y) { return select(y[0] <= x[0], 1, 0); };
  for (const double x : {std::nextafter(2.0, 0.0), 2 - 1e-7}) {
    check_rejection(check(Problem{idle_leader().subject_to(below_x).subject_to(capped), stays_at(2)}, {x}, {2}),
                    "G[1] jumps");
    check_rejection(check(Problem{idle_leader(), minimize(1, delay).subject_to(below_x)}, {x}, {2}), "f jumps");
    check_rejection(check(Problem{minimize(1, fee).subject_to(below_x), stays_at(2)}, {x}, {2}), "F jumps");
    CHECK(check(Problem{idle_leader().subject_to(below_x), stays_at(2)}, {x}, {2}).feasible());
  }
}

TEST_CASE("A tolerated violation does not pay for a wrong choice") {
  const Problem problem{idle_leader(),
                        minimize(2, [](const auto&, const auto& y) {
                          return pow(y[0] - 1, 2) - 1e6 * y[1];
                        }).subject_to([](const auto&, const auto& y) { return std::array{y[1] <= 0, y.sum() <= 10}; })};
  check_rejection(check(problem, {0}, {1.5, 5e-7}), "another y");
  CHECK(check(problem, {0}, {1, 5e-7}).feasible());
}

TEST_CASE("A flat row must be nearly met in distance too") {
  const Problem problem{idle_leader(),
                        minimize(1, [](const auto&, const auto& y) {
                          return y[0];
                        }).subject_to([](const auto& x, const auto& y) { return pow(x[0] - y[0], 3) <= 0; })};
  check_rejection(check(problem, {1}, {0.995}), "g[0] is violated");
  CHECK(check(problem, {1}, {1}).feasible());
}

TEST_CASE("What cannot affect the follower's choice does not affect a verdict") {
  struct Addition {
    double factor, constant, by_x, by_block;
  };
  for (const Addition& with : {Addition{1, 0, 0, 0},
                               {1e-9, 0, 0, 0},
                               {1e9, 0, 0, 0},
                               {1, 1e18, 0, 0},
                               {1, 0, 1e18, 0},
                               {1, 0, 0, 1e18},
                               {1e-9, 1e9, 1e9, 1e9}}) {
    INFO(with.factor << ' ' << with.constant << ' ' << with.by_x << ' ' << with.by_block);
    const auto f = [=](const auto& x, const auto& y) {
      return with.constant + with.factor * (pow(y[0], 4) - y[0] * y[0] + y[0] / 100) + with.by_x * log(x[0]) +
             with.by_block * y[1];
    };
    const Problem problem{idle_leader(), minimize(2, f).within({-2, 1}, {2, 5})};
    constexpr double deep = -0.7095936, shallow = 0.7045934;
    CHECK(check(problem, {3}, {deep, 1}).certificate == bilevel::Certificate::interval);
    CHECK(check(problem, {3}, {deep + 1e-4, 1}).feasible());
    CHECK_FALSE(check(problem, {3}, {deep + 1e-2, 1}).feasible());
    const Verdict verdict = check(problem, {3}, {shallow, 1});
    REQUIRE(verdict.better_y.size() == 2);
    CHECK_THAT(verdict.better_y[0], WithinAbs(deep, 1e-6));
  }
}

TEST_CASE("The tolerance spans no well, however narrow the follower's world is") {
  for (const double width : {1e-2, 1e-4, 1e-6}) {
    INFO(width);
    const Problem problem{idle_leader(), minimize(1, [=](const auto&, const auto& y) {
                            const Expr v = (y[0] - 5) / width;
                            return pow(v, 4) - v * v + v / 100;
                          })};
    CHECK_FALSE(check(problem, {0}, {5 + 0.7045934 * width}).feasible());
    CHECK(check(problem, {0}, {5 - 0.7095936 * width}).feasible());
  }
}

TEST_CASE("check does not move the point") {
  const Problem signed_cost{idle_leader().within(0, 1),
                            minimize(1, [](const auto& x, const auto& y) { return x[0] * y[0]; }).within(0, unlimited)};
  const Verdict outside = check(signed_cost, {-1e-8}, {0});
  check_rejection(outside, "unbounded");
  CHECK(outside.f_bound == -unlimited);
  CHECK(check(signed_cost, {0}, {0}).f_bound == 0);

  const Problem steep{minimize(1, [](const auto& x, const auto&) { return 1 / x[0]; }).within(0, 1), stays_at(0)};
  const Verdict inside = check(steep, {1e-9}, {0});
  CHECK(inside.feasible());
  CHECK_THAT(inside.F, WithinRel(1e9, 1e-12));
}

TEST_CASE("A follower that falls into a weak pole has no optimum") {
  // No double is low enough to show it, with x = 10.
  for (const double pole : {0.0, 3.0}) {
    const auto f = [=](const auto& x, const auto& y) { return pow(y[0] - x[0], 2) + 0.01 * log(abs(y[0] - pole)); };
    const double local = (10 + pole + std::sqrt((10 - pole) * (10 - pole) - 0.02)) / 2;
    check_rejection(check(Problem{idle_leader(), minimize(1, f).within(0, unlimited)}, {10}, {local}), "unbounded");
    CHECK(check(Problem{idle_leader(), minimize(1, f).within(pole + 1e-9, unlimited)}, {10}, {local}).feasible());
  }
}

TEST_CASE("The largest budget of nodes still gives a proof") {
  const Problem problem{idle_leader(),
                        minimize(1, [](const auto&, const auto& y) { return sin(5 * y[0]) + y[0] * y[0]; })};
  const bilevel::SolveOptions options{.proof_nodes = std::numeric_limits<long>::max()};
  CHECK(bilevel::solve(problem, options).certificate == bilevel::Certificate::interval);
}

TEST_CASE("A follower's objective that explodes within a length widens no tolerance") {
  const auto f = [](const bilevel::Vector&, const bilevel::Vector& y) { return exp(cosh(6 * (y[0] - 1))); };
  for (const double start : {0.5, 1.0, 1.3}) {
    const bilevel::Problem problem{bilevel::minimize(1, f), bilevel::minimize(1, f).starting_at(start)};
    CHECK(bilevel::check(problem, {0}, {1}).feasible());
    for (const double y : {1.02, 1.1}) CHECK_FALSE(bilevel::check(problem, {0}, {y}).feasible());
  }
}
