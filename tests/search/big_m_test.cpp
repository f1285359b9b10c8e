// Integer followers with big-Ms, and with costs of very different sizes.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include <bilevel/bilevel.hpp>

#include "support/big_m.hpp"
#include "support/catch.hpp"

namespace big_m {
namespace {

using bilevel::maximize, bilevel::minimize;
using bilevel::Problem, bilevel::Result, bilevel::Vector;

Problem switched_on_at_a_cost(double M, double weight) {
  return {minimize(1, [](const Vector& x, const Vector& y) { return 2 * y[0] - x[0] + 3 * y[1]; }).binary(),
          minimize(2, [](const Vector&, const Vector& y) {
            return 10 * y[1] - y[0];
          }).subject_to([=](const Vector& x, const Vector& y) {
              return weight * (y[0] + x[0] - 1) <= M * y[1];
            }).binary()};
}

/// The check forgives a loss of 1e-6 of the smallest cost, so where all costs are large it may pass a worse y.
void require_exact_checks(const Game& game, const Problem& problem, int seed) {
  const auto is_large = [](double cost) { return std::abs(cost) > 10; };
  const bool may_forgive = std::ranges::count_if(game.f, is_large) > 1;
  bilevel::detail::Random random(static_cast<std::uint64_t>(seed));
  Table<double> point(game.size());
  const Eigen::Map<Eigen::VectorXd> all(point.data(), point.count());
  for (int tries = 0; tries < 4; ++tries) {
    for (int j = 0; j < game.size(); ++j) point[j] = random.below(static_cast<int>(game.upper[j]) + 1);
    const Eigen::VectorXd x = all.head(game.x_count), y = all.tail(game.size() - game.x_count);
    const bool is_feasible = Enumeration(game).is_feasible(point);
    CAPTURE(x, y);
    if (is_feasible || !may_forgive) REQUIRE(check(problem, x, y).feasible() == is_feasible);
  }
}

/// No claim may be false. Returns whether the optimum is proved, or that there is none.
bool is_settled_rightly(int seed, Large large, Continuous continuous, bool is_rescaled) {
  const Game game = seeded(seed, large, continuous);
  const Problem problem = mixed_integer::problem_of(is_rescaled ? in_other_units(game, seed) : game);
  const double best = Enumeration(game).optimum();
  const Result result = solve(problem, {.time_limit = continuous == Continuous::none ? infinity : 2});
  CAPTURE(seed, large, continuous, is_rescaled, best, result, result.F_bound);
  const bool is_settled = result.optimal() || result.F_bound == infinity;
  if (continuous == Continuous::none) {
    REQUIRE(is_settled);
    REQUIRE((result.feasible() ? result.F : infinity) >= best);
    require_exact_checks(game, problem, seed);
  }
  // A continuous variable takes up the rounding of a big-M's term.
  const double tolerance = 1e-7 * (1 + std::abs(best)), rounding = 1e-13 * size_of_M(seed);
  REQUIRE(result.F_bound <= best + tolerance + (is_rescaled && continuous != Continuous::none ? rounding : 0));
  if (result.feasible() && continuous != Continuous::x) REQUIRE(result.F >= best - 100 * tolerance - rounding);
  return is_settled;
}

/// Returns the share that is settled.
double hold_against_exact_optima(int seeds) {
  int count = 0, settled = 0;
  for (const Large large : {Large::rows, Large::follower_costs, Large::leader_costs, Large::all})
    for (const Continuous continuous : {Continuous::none, Continuous::y, Continuous::switched_y, Continuous::x})
      for (const bool is_rescaled : {false, true}) {
        // A large cost of x would magnify the rounding of the data, and so the exact optimum would be another.
        if (is_rescaled && large == Large::all && continuous == Continuous::x) continue;
        for (int seed = 0; seed < seeds; ++seed, ++count)
          settled += static_cast<int>(is_settled_rightly(seed, large, continuous, is_rescaled));
      }
  return 1.0 * settled / count;
}

}  // namespace

TEST_CASE("A big-M hides neither the optimum nor the only feasible points") {
  for (const double M : {5e7, 1e9, 1e12})
    for (const double weight : {1.0, 0.37}) {
      CAPTURE(M, weight);
      const Result result = solve(switched_on_at_a_cost(M, weight));
      CHECK(result.optimal());
      CHECK(result.F == -1);
      CHECK(check(switched_on_at_a_cost(M, weight), {1}, {0, 0}).feasible());

      const Problem idle{
          minimize(1, [](const Vector& x, const Vector&) { return x[0]; })
              .subject_to([](const Vector&, const Vector& y) { return y.sum() <= 0; })
              .binary(),
          minimize(2, [](const Vector&, const Vector& y) {
            return 10 * y[1] - y[0];
          }).subject_to([=](const Vector& x, const Vector& y) {
              return weight * (y[0] - x[0]) <= M * y[1];
            }).binary()};
      CHECK(solve(idle).optimal());
    }
}

TEST_CASE("The side of a row keeps its last unit beside a big-M") {
  const Problem problem{minimize(1, [](const Vector& x, const Vector& y) { return x[0] + y[0]; }).binary(),
                        maximize(1, [](const Vector&, const Vector& y) {
                          return y[0];
                        }).subject_to([](const Vector&, const Vector& y) {
                            return 1e10 * y[0] <= 1e10 - 1;
                          }).binary()};
  CHECK(solve(problem).optimal());
  CHECK(check(problem, {0}, {0}, {.require_proof = true}).feasible());
}

TEST_CASE("No bound is claimed where the rounding of a big-M hides the other terms") {
  const Result result = solve(switched_on_at_a_cost(1e18, 1));
  CHECK(result.F_bound == -infinity);
  CHECK_THAT(result.message, ContainsSubstring("smaller big-M"));
}

TEST_CASE("A large cost hides no step of a small one") {
  for (const double cost : {1e8, 1e12}) {
    const Problem problem{minimize(1, [](const Vector& x, const Vector& y) { return -x[0] - 3 * y[1]; }).binary(),
                          minimize(2, [=](const Vector&, const Vector& y) { return cost * y[0] + y[1]; })
                              .subject_to([](const Vector& x, const Vector& y) { return x[0] <= y.sum(); })
                              .within(std::vector{0, 0}, std::vector{1, 5})
                              .integer()};
    const Result result = solve(problem);
    CHECK(result.optimal());
    CHECK(result.F == -4);
    CHECK_FALSE(check(problem, {1}, {0, 2}).feasible());
  }
}

TEST_CASE("A step that gains only by the tolerance cuts off no optimum") {
  CHECK(is_settled_rightly(733, Large::rows, Continuous::y, false));
}

TEST_CASE("With big-Ms and costs from 1e5 to 1e12, exact enumeration refutes no claim") {
  CHECK(hold_against_exact_optima(16) > 0.99);
}

TEST_CASE("Nor does it on 124,000 such problems", "[.][enumeration]") { CHECK(hold_against_exact_optima(4000) > 0.99); }

}  // namespace big_m
