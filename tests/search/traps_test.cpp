// Poles, offsets and factors that tempt a tolerance, each with its right outcome.
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>

#include "support/cases.hpp"
#include "support/trap_families.hpp"

namespace {

using bilevel::Level, bilevel::minimize, bilevel::Problem, bilevel::Result, bilevel::Status;

constexpr double open_end = std::numeric_limits<double>::infinity();

Level tilted_bowl() {
  return minimize(1, [](const auto& x, const auto& y) { return pow(x[0] - 1, 2) + y[0]; });
}

Result check_optimum(const Problem& problem, double F, double tolerance = 1e-6) {
  Result result = bilevel::solve(problem);
  INFO(result);
  CHECK(result.status == Status::solved);
  CHECK_THAT(result.F, WithinAbs(F, tolerance));
  CHECK(bilevel::check(problem, result.x, result.y).certificate == result.certificate);
  return result;
}

void check_status(const Problem& problem, Status status) {
  const Result result = bilevel::solve(problem);
  INFO(result);
  CHECK(result.status == status);
  CHECK(result.feasible() == (status != Status::no_feasible_point));
}

void check_disguised_problems(std::uint64_t first_seed, int count) {
  int solved = 0;
  for (std::uint64_t seed = first_seed; seed < first_seed + static_cast<std::uint64_t>(count); ++seed) {
    const traps::Disguised trap(seed);
    const Problem problem = trap.problem();
    const Result result = bilevel::solve(problem);
    solved += cases::reaches(result, trap.best_F()) ? 1 : 0;
    const bool is_true = !result.feasible() || (trap.is_true(result.x, result.y, result.f_bound) &&
                                                bilevel::check(problem, result.x, result.y).feasible());
    const bool has_true_bound = result.F_bound <= trap.best_F() + 1e-6;
    if (!is_true || !has_true_bound || result.status == Status::unbounded)
      FAIL_CHECK("seed " << seed << ", " << trap.describe() << '\n' << result);
  }
  WARN("solved " << solved << " of " << count);
  CHECK(solved >= 0.97 * count);
}

}  // namespace

TEST_CASE("A pole on the follower's row") {
  const Result barrier =
      check_optimum({tilted_bowl(), minimize(1, [](const auto& x, const auto& y) { return y[0] + 1 / (y[0] - x[0]); })
                                        .subject_to([](const auto& x, const auto& y) { return y[0] >= x[0]; })},
                    1.75);
  CHECK_THAT(barrier.f, WithinAbs(2.5, 1e-6));
  check_optimum({minimize(1, [](const auto& x, const auto& y) { return 2 * pow(x[0] - 3, 2) - y[0]; }).within(2, 8),
                 minimize(1, [](const auto& x, const auto& y) { return 1 / (x[0] - y[0]) - y[0]; })
                     .within(0, open_end)
                     .subject_to([](const auto& x, const auto& y) { return y[0] <= x[0]; })},
                -2.125);
}

TEST_CASE("A row is not met from beyond its pole") {
  check_optimum(
      {minimize(1, [](const auto& x, const auto&) { return x[0]; })
           .within(0, 10)
           .subject_to([](const auto& x, const auto& y) { return std::array{1 / (x[0] - y[0]) <= 5, y[0] <= x[0]}; }),
       minimize(1, [](const auto&, const auto& y) { return pow(y[0] - 2, 2); })},
      2.2);
}

TEST_CASE("A concave follower far from the origin") {
  constexpr double origin = 1e8;
  check_optimum(
      {minimize(1, [](const auto& x, const auto& y) { return y[0] - origin + x[0] * x[0]; }),
       minimize(1, [](const auto&, const auto& y) { return -pow(y[0] - origin, 2); }).within(origin - 1, origin + 2)},
      2);
}

TEST_CASE("What cannot affect the follower's choice does not change the answer") {
  for (const double factor : {1e-6, 1.0})
    for (const double constant : {0.0, 1e6})
      for (const double block : {1e3, 1e15}) {
        const auto f = [=](const auto& x, const auto& y) {
          return constant * (1 + x[0]) + factor * (block * y[1] - pow(y[0] - 0.6, 2));
        };
        const Result result = check_optimum(
            {minimize(1, [](const auto& x, const auto& y) { return pow(x[0] - 1, 2) + pow(y[0] - 1, 2); }),
             minimize(2, f).within({0, 0}, {1, 1000})},
            1);
        CHECK_THAT(result.f, WithinRel(2 * constant - 0.36 * factor, 1e-6));
        CHECK(result.f_bound <= result.f);
        CHECK_THAT(result.multipliers[0], WithinRel(1.2 * factor, 1e-6));
        CHECK_THAT(result.multipliers[2], WithinRel(block * factor, 1e-6));
      }
}

TEST_CASE("A term of f in x alone still confines x to its domain") {
  const Result result =
      bilevel::solve(Problem{minimize(1, [](const auto& x, const auto&) { return pow(x[0] + 1, 2); }),
                             minimize(1, [](const auto& x, const auto& y) { return pow(y[0] - 1, 2) + sqrt(x[0]); })});
  CHECK(result.feasible());
  CHECK(result.x[0] >= 0);
  CHECK_THAT(result.F, WithinAbs(1, 1e-3));
}

TEST_CASE("Followers without multipliers") {
  const auto first = [](const auto&, const auto& y) { return y[0]; };
  const Level root = minimize(1, [](const auto&, const auto& y) { return sqrt(y[0]); }).within(0, open_end);
  CHECK(check_optimum({tilted_bowl(), root}, 0).y[0] == 0);
  const auto cusp = [](const auto&, const auto& y) { return std::array{y[1] >= 0, y[1] <= pow(y[0], 3)}; };
  check_optimum({tilted_bowl(), minimize(2, first).subject_to(cusp)}, 0);
  const auto cubed = [](const auto& x, const auto& y) { return pow(x[0] - y[0], 3) <= 0; };
  check_optimum({tilted_bowl(), minimize(1, first).subject_to(cubed)}, 0.75);
}

TEST_CASE("A leader is unbounded along a curve, or into a pole") {
  const auto tracks = [](auto place) {
    return minimize(1, [=](const auto& x, const auto& y) { return pow(y[0] - place(x[0]), 2); });
  };
  const Level at_one = tracks([](const auto&) { return 1; }), at_x = tracks([](const auto& x) { return x; });
  const auto leader = [](auto of) { return minimize(1, [=](const auto& x, const auto& y) { return of(x[0], y[0]); }); };
  const Level greedy = leader([](const auto&, const auto& y) { return -y; });
  const Level by_log = leader([](const auto& x, const auto& y) { return log(x) + y; });
  check_status({greedy, tracks([](const auto& x) { return exp(x); })}, Status::unbounded);
  check_status({greedy, tracks([](const auto& x) { return pow(x, 3); })}, Status::unbounded);
  check_status({Level(by_log).within(0, 1), at_one}, Status::unbounded);
  check_status({by_log, at_one}, Status::unbounded);
  check_status({leader([](const auto&, const auto& y) { return log(y); }).within(0, 1), at_x}, Status::unbounded);
  check_status({leader([](const auto& x, const auto&) { return 1 / (x - 2); }).within(0, 2), at_one},
               Status::unbounded);
  check_status({leader([](const auto& x, const auto& y) { return 1 / (x - y); }).within(0, 3), at_one},
               Status::unbounded);

  check_optimum({Level(by_log).within(1e-9, 1), at_one}, 1 + std::log(1e-9));
  check_optimum({leader([](const auto& x, const auto&) { return log(x + 1e-12); }).within(0, 1), at_one},
                std::log(1e-12));
  check_optimum({leader([](const auto& x, const auto&) { return cbrt(x); }).within(0, 1), at_one}, 0);
}

TEST_CASE("A follower that is unbounded at a pole has no answer") {
  check_status({minimize(1, [](const auto& x, const auto& y) { return pow(x[0] - 1, 2) + pow(y[0] - 2, 2); }),
                minimize(1, [](const auto& x, const auto& y) { return pow(y[0] - x[0], 2) + 0.01 * log(y[0]); })
                    .within(0, open_end)},
               Status::no_feasible_point);
}

TEST_CASE("A follower with very many wells gets its answer") {
  const auto ripples = [](const auto& x, const auto& y) {
    return 0.05 * y.squaredNorm() + sin(20 * y[0] + y[1]) * cos(20 * y[1] - y[2]) * sin(20 * y[2] + y[0] * x[0]);
  };
  const auto F = [](const auto& x, const auto& y) { return pow(x[0] - 1, 2) + (y.array() - 2).square().sum(); };
  check_optimum({minimize(1, F).within(0, 2), minimize(3, ripples).within(-5, 5)}, 11.98154707, 1e-3);
}

TEST_CASE("No disguise draws a false claim") { check_disguised_problems(0, 400); }

TEST_CASE("No disguise draws a false claim, in 100,000", "[.][traps]") { check_disguised_problems(1000000, 100000); }
