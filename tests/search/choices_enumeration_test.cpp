// Prices, an integer leader and several followers, alone and together, against the optimum that enumeration gives.
#include <cmath>

#include "support/catch.hpp"
#include "support/random_choices.hpp"

namespace {

using enumeration::RandomChoices;

/// Each set of features in turn.
RandomChoices choices_of(int seed) {
  const int set = 1 + seed % 7;
  return {seed, {.prices = set % 2 == 1, .integers = set / 2 % 2 == 1, .game = set >= 4}};
}

bilevel::Status status_at(double optimum) {
  if (std::isfinite(optimum)) return bilevel::Status::solved;
  return optimum > 0 ? bilevel::Status::no_feasible_point : bilevel::Status::unbounded;
}

/// No claim may be false. Returns whether the result is the optimum.
bool reaches(double optimum, const bilevel::Problem& problem, const bilevel::Result& result) {
  const double allowance = std::isfinite(optimum) ? 1e-4 * (1 + std::abs(optimum)) : 0;
  CHECK(result.F_bound <= optimum + allowance / 100);
  if (result.status == bilevel::Status::unbounded) CHECK(optimum == -enumeration::infinity);
  if (result.feasible()) {
    CHECK(result.F >= optimum - allowance);
    const bilevel::Verdict verdict = bilevel::check(problem, result.x, result.y);
    CHECK(verdict.feasible());
    if (result.status == bilevel::Status::solved)
      CHECK_THAT(verdict.F, WithinAbs(result.F, 1e-6 * (1 + std::abs(result.F))));
  }
  return result.status == status_at(optimum) && (!std::isfinite(optimum) || result.F <= optimum + allowance);
}

void prove_choices(int first, int last) {
  for (int seed = first; seed < last; ++seed) {
    const RandomChoices random = choices_of(seed);
    const double optimum = random.optimum();
    const bilevel::Problem problem = random.problem(false).frozen();
    const bilevel::Result result = bilevel::solve(problem);
    INFO("seed " << seed << ", optimum " << optimum << '\n' << result);
    CHECK(reaches(optimum, problem, result));
    if (std::isfinite(optimum) && !random.has_products()) CHECK(result.optimal());
  }
}

/// Returns the number of misses.
int search_choices(int first, int last) {
  int misses = 0;
  for (int seed = first; seed < last; ++seed) {
    const RandomChoices random = choices_of(seed);
    const double optimum = RandomChoices::bent(random.optimum());
    const bilevel::Problem problem = random.problem(true).frozen();
    const bilevel::Result result = bilevel::solve(problem);
    INFO("seed " << seed << ", optimum " << optimum << '\n' << result);
    if (reaches(optimum, problem, result)) continue;
    WARN("seed " << seed << " is missed: " << result.status << ", F = " << result.F << " against " << optimum);
    ++misses;
  }
  return misses;
}

}  // namespace

TEST_CASE("Prices, integers and games with linear rows match enumeration") { prove_choices(0, 42); }

TEST_CASE("So do they with a nonlinear leader") { CHECK(search_choices(42, 63) == 0); }

TEST_CASE("Seven thousand problems with prices, integers and games match enumeration", "[.]") {
  prove_choices(0, 7000);
}

TEST_CASE("With a nonlinear leader, 98% of 1,400 do", "[.]") { CHECK(search_choices(0, 1400) <= 28); }
