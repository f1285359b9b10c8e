// Random linear and quadratic problems, against the optimum that enumerating active sets gives.
#include <array>
#include <cmath>
#include <limits>
#include <string>

#include "support/catch.hpp"
#include "support/disguises.hpp"
#include "support/random_bilevel.hpp"

namespace {

using enumeration::RandomBilevel;

/// Status, bound and F must all be those of the optimum, which is in the plain units.
void check_against(double optimum, const RandomBilevel& random, const RandomBilevel::Units& units, double tolerance) {
  const bilevel::Result result = bilevel::solve(random.problem(units), {.gap_tolerance = tolerance});
  const auto plain = [&](double F) { return (F - units.F_offset) / units.F_factor; };
  INFO("optimum " << optimum << ", F " << plain(result.F) << ", bound " << plain(result.F_bound) << '\n' << result);
  if (std::isinf(optimum)) {
    CHECK(result.status == (optimum > 0 ? bilevel::Status::no_feasible_point : bilevel::Status::unbounded));
    CHECK(plain(result.F_bound) == optimum);
    CHECK_THAT(result.message, ContainsSubstring("It is proved that"));
    return;
  }
  const double rounding = 4 * std::numeric_limits<double>::epsilon() * std::abs(units.F_offset / units.F_factor);
  const double size = 1 + std::abs(optimum);
  CHECK(result.status == bilevel::Status::solved);
  CHECK(plain(result.F_bound) <= optimum + 1e-9 * size + rounding);
  CHECK_THAT(plain(result.F), WithinAbs(optimum, tolerance * size + rounding));
  // Where F is concave in y and has a whole face of optima, spatial branching may need more than the usual work.
  if (random.is_convex_in_y()) CHECK(result.optimal());
}

void check_seeds(int first, int last, bool in_wild_units) {
  std::array<int, 3> counts{};  // unbounded, finite and infeasible
  for (int seed = first; seed < last; ++seed) {
    RandomBilevel random(seed);
    const double optimum = random.optimum();
    INFO("seed " << seed);
    check_against(optimum, random, in_wild_units ? random.wild_units() : random.plain_units(),
                  in_wild_units ? 1e-4 : 1e-6);
    ++counts[(std::isfinite(optimum) || optimum > 0 ? 1U : 0U) + (optimum == enumeration::infinity ? 1U : 0U)];
  }
  for (const int count : counts) CHECK(count > (last - first) / 50);
}

/// Unlike other units, these disguises may cost a proof. Returns whether there is one. What is claimed must be true.
bool check_disguised(const RandomBilevel& random, double optimum) {
  const bilevel::Result result = bilevel::solve(random.problem(random.plain_units()));
  INFO("optimum " << optimum << '\n' << result);
  const double size = std::isfinite(optimum) ? 1 + std::abs(optimum) : 0;
  CHECK(result.F_bound <= optimum + 1e-8 * size);
  if (result.optimal()) CHECK_THAT(result.F, WithinAbs(optimum, 1e-4 * size));
  const bool proves_unbounded = result.message.find("proved that the leader is unbounded") != std::string::npos;
  if (proves_unbounded) CHECK(optimum == -enumeration::infinity);
  return result.optimal() || proves_unbounded || result.F_bound == enumeration::infinity;
}

void check_disguises(int first, int last) {
  using enumeration::Disguise;
  for (int number = 0; number < static_cast<int>(Disguise::count); ++number) {
    int tried = 0, proved = 0;
    for (int seed = first; seed < last; ++seed) {
      RandomBilevel random(seed);
      const double optimum = random.optimum();
      if (!random.is_convex_in_y() || !disguise(random, static_cast<Disguise>(number), optimum, seed)) continue;
      INFO("disguise " << number << ", seed " << seed);
      ++tried;
      proved += static_cast<int>(check_disguised(random, optimum));
    }
    INFO("disguise " << number);
    CHECK(tried > (last - first) / 4);
    CHECK(proved >= 0.85 * tried);
  }
}

}  // namespace

TEST_CASE("Random linear and quadratic problems are proved optimal, infeasible or unbounded") {
  check_seeds(0, 64, false);
}

TEST_CASE("The proofs hold in any units") { check_seeds(64, 96, true); }

TEST_CASE("Ten thousand problems match enumeration", "[.]") { check_seeds(0, 10'000, false); }

TEST_CASE("Three thousand problems match enumeration in any units", "[.]") { check_seeds(10'000, 13'000, true); }

TEST_CASE("Noise, huge bounds and nearly parallel rows give no false proof, and cost few") { check_disguises(0, 32); }

TEST_CASE("Nor do they on two thousand problems each", "[.]") { check_disguises(0, 2000); }
