// Integer followers against enumeration: as stated, and after writing and reading back.
#include <cmath>
#include <sstream>

#include <bilevel/bilevel.hpp>
#include <bilevel/io/mps.hpp>

#include "support/catch.hpp"
#include "support/mixed_integer.hpp"

namespace {

bilevel::Problem written_and_read(const bilevel::Problem& problem) {
  std::stringstream mps, aux;
  bilevel::write_mps(problem, mps, aux);
  return bilevel::read_mps(mps, aux).problem();
}

void require_bilevel_feasible(const mixed_integer::Game& game, const bilevel::Result& result) {
  using namespace mixed_integer;
  Table<double> point;
  point.append(result.x.begin(), result.x.end());
  point.append(result.y.begin(), result.y.end());
  double violation = 0;
  for (int j = 0; j < game.size(); ++j) {
    violation = std::max({violation, game.lower[j] - point[j], point[j] - game.upper[j]});
    if (game.is_integer[j] != 0 && point[j] != std::round(point[j])) violation = 1;
  }
  for (const Row& row : game.rows)
    violation = std::max({violation, row.lower - value_at(row.terms, point), value_at(row.terms, point) - row.upper});
  REQUIRE(violation <= 1e-6);
  REQUIRE(value_at(game.f, point) <= follower_optimum(game, point) + 1e-5);
}

void hold_against_enumeration(mixed_integer::Kind kind, int seeds, int first = 0) {
  using namespace mixed_integer;
  int feasible = 0;
  for (int seed = first; seed < first + seeds; ++seed) {
    CAPTURE(kind, seed);
    const Game game = seeded(seed, kind);
    const double best = enumerated_optimum(game), sign = game.is_stated_as_maxima ? -1 : 1;
    feasible += static_cast<int>(best < infinity);
    const bilevel::Problem stated = problem_of(game);
    for (const bilevel::Problem& problem : {stated, written_and_read(stated)}) {
      const bilevel::Result result = bilevel::solve(problem);
      CAPTURE(best, result, result.F_bound);
      if (!result.feasible()) {
        REQUIRE(best == infinity);
        REQUIRE(sign * result.F_bound == infinity);
        continue;
      }
      require_bilevel_feasible(game, result);
      REQUIRE(result.certificate != bilevel::Certificate::searched);
      REQUIRE(sign * result.F_bound <= best + 1e-7 * (1 + std::abs(best)));
      REQUIRE(result.optimal());
      if (kind != Kind::continuous_x) REQUIRE_THAT(sign * result.F, WithinAbs(best, 1e-6 * (1 + std::abs(best))));
    }
  }
  CHECK(feasible > seeds / 2);
}

}  // namespace

TEST_CASE("The optimum of a mixed-integer problem is that of enumeration, also from its files") {
  using enum mixed_integer::Kind;
  for (const auto kind : {pure, mixed, interdiction, continuous_x}) hold_against_enumeration(kind, 40);
}

TEST_CASE("Rounding errors at the edge of a follower's answer cut off no optimum") {
  using enum mixed_integer::Kind;
  for (const int seed : {419, 651, 1679, 1936, 2809}) hold_against_enumeration(mixed, 1, seed);
  for (const int seed : {311, 445, 1355, 1663, 2990}) hold_against_enumeration(continuous_x, 1, seed);
  hold_against_enumeration(interdiction, 1, 6070);
  hold_against_enumeration(pure, 1, 1239);
}

TEST_CASE("Enumeration agrees on 12,000 problems with an integer leader", "[.][enumeration]") {
  using enum mixed_integer::Kind;
  for (const auto kind : {pure, mixed, interdiction}) hold_against_enumeration(kind, 4000);
}

TEST_CASE("With a continuous x, 3,000 points are feasible, and no point of a grid is below the bound",
          "[.][enumeration]") {
  hold_against_enumeration(mixed_integer::Kind::continuous_x, 3000);
}
