// Safe bounds against optima that are known exactly.
#include <cmath>
#include <cstdint>

#include <bilevel/lp/safe_bound.hpp>

#include "lp/random_programs.hpp"
#include "support/catch.hpp"

namespace lp_test {

TEST_CASE("A safe bound is never above the optimum, and close to it") {
  const bool quadratic = GENERATE(false, true);
  int above_optimum = 0;
  for (std::uint64_t seed = 0; seed < 2000; ++seed) {
    const Planted planted(seed, {.quadratic = quadratic, .missing_bounds = 0});
    const double optimum = planted.program.objective(planted.x);
    lp::Solver solver(planted.program);
    solver.solve();
    above_optimum += static_cast<int>(solver.objective() > optimum);
    const lp::SafeBound bound = lp::safe_bound(solver);
    CAPTURE(quadratic, seed);
    REQUIRE(bound.rigorous);
    REQUIRE(bound.value <= optimum);
    REQUIRE(bound.value >= optimum - 1e-7 * (1 + std::abs(optimum)));
  }
  CHECK(above_optimum > 10);  // so the solver's own value would not do
}

TEST_CASE("Any multipliers and any point give a valid bound, and none proves a feasible program infeasible") {
  const bool quadratic = GENERATE(false, true);
  for (std::uint64_t seed = 0; seed < 2000; ++seed) {
    Planted planted(seed, {.quadratic = quadratic, .missing_bounds = seed % 2 == 0 ? 0 : 0.3});
    const double optimum = planted.program.objective(planted.x);
    Random random(seed, 1);
    const double noise = std::pow(10, random.uniform(-17, 1));
    for (Table<double>* table : {&planted.duals, &planted.x})
      for (double& entry : *table) entry += noise * random.uniform(-1, 1);
    const lp::SafeBound bound = lp::SafeBounder()(planted.program, planted.duals, planted.x);
    CAPTURE(quadratic, seed);
    REQUIRE(bound.value <= optimum);
    REQUIRE(lp::SafeBounder().infeasibility(planted.program, planted.duals).value == -infinity);
  }
}

TEST_CASE("A bound says when an unbounded variable leaves only the tolerance") {
  lp::Program program;
  program.add_column(1, 0, infinity);
  program.add_row({{0, 3}}, 1, infinity);
  const auto bound_by = [&](double dual) { return lp::SafeBounder()(program, Table<double>(1, dual), {}); };
  CHECK(bound_by(0.25).rigorous);
  CHECK_THAT(bound_by(0.25).value, WithinAbs(0.25, 1e-14));
  CHECK(!bound_by(1.0 / 3).rigorous);
  CHECK_THAT(bound_by(1.0 / 3).value, WithinAbs(1.0 / 3, 1e-11));
  CHECK(bound_by(0.334).value == -infinity);
}

TEST_CASE("A slope that does not cancel is not forgiven, however small, unless a bound is known") {
  lp::Program program;
  program.add_column(1, 0, 1);
  program.add_column(-1e-20, 0, infinity);
  program.add_row({{0, 1}, {1, 1e-20}}, -infinity, 10);
  lp::Solver solver(program);
  solver.solve();
  CHECK(lp::safe_bound(solver).value <= -10);
  const lp::KnownBounds known{Table<double>(2, 0), Table<double>(2, 1e21)};
  CHECK_THAT(lp::SafeBounder()(solver, &known).value, WithinAbs(-10, 1e-9));
}

TEST_CASE("Rows that meet far away are not proved infeasible") {
  lp::Program program;
  program.add_column(0, 0, infinity);
  program.add_column(0, -infinity, infinity);
  program.add_row({{0, -1}, {1, 1}}, 1, infinity);
  program.add_row({{0, 1 + 1e-10}, {1, -1}}, 0, infinity);
  CHECK(lp::SafeBounder().infeasibility(program, Table<double>(2, 1)).value == -infinity);
}

TEST_CASE("The solver's proofs of infeasibility are verified") {
  int infeasible = 0;
  for (std::uint64_t seed = 0; seed < 4000; ++seed) {
    lp::Solver solver(Rescaled(random_program(seed, 20, false), seed, 4).program);
    const bool claimed = solver.solve() == lp::Outcome::infeasible;
    infeasible += static_cast<int>(claimed);
    CAPTURE(seed);
    REQUIRE((lp::safe_bound(solver).value == infinity) == claimed);
  }
  CHECK(infeasible > 100);
}

}  // namespace lp_test
