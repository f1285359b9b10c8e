// The engine on seeded programs, each answer checked by its certificate, and on the cases that have a known answer.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <vector>

#include <bilevel/lp/solver.hpp>

#include "lp/certificates.hpp"
#include "lp/random_programs.hpp"
#include "support/catch.hpp"

namespace lp_test {
namespace {

/// Changes a bound, a row's bound or a cost, both in the program and in the solver of its rescaled twin.
void change_at_random(Random& random, lp::Program& program, const Rescaled& units, lp::Solver& solver) {
  const int j = random.below(program.column_count()), i = random.below(program.row_count()), kind = random.below(3);
  const auto [lower, upper] = bounds_around(random, integer(random, -3, 5), 0.4, 0.3);
  if (kind == 0) {
    program.lower[j] = lower;
    program.upper[j] = upper;
    solver.set_bounds(j, lower * units.column[j], upper * units.column[j]);
  } else if (kind == 1) {
    program.row_lower[i] = lower;
    program.row_upper[i] = upper;
    solver.set_row_bounds(i, lower * units.row[i], upper * units.row[i]);
  } else {
    program.cost[j] = integer(random, -9, 9);
    solver.set_cost(j, program.cost[j] * units.objective / units.column[j]);
  }
}

/// The first seeded program from `seed` on that takes some pivots to its optimum.
lp::Program solvable_program(std::uint64_t seed, bool quadratic) {
  for (;; ++seed) {
    lp::Solver solver(random_program(seed, 40, quadratic));
    if (solver.solve() == lp::Outcome::optimal && solver.iterations() >= 12 && solver.program().row_count() >= 8)
      return solver.program();
  }
}

/// Confines a column to one side of its value. Returns its old bounds.
std::array<double, 2> branch(lp::Solver& solver, int j, double value) {
  const std::array old{solver.program().lower[j], solver.program().upper[j]};
  if (value - 0.5 >= old[0])
    solver.set_bounds(j, old[0], value - 0.5);
  else
    solver.set_bounds(j, std::min(value + 0.5, old[1]), old[1]);
  return old;
}

}  // namespace

TEST_CASE("Every answer has a certificate, in any units and after any change") {
  const bool quadratic = GENERATE(false, true);
  Table<int> outcomes(6, 0);
  for (std::uint64_t seed = 0; seed < 1500; ++seed) {
    lp::Program program = random_program(seed, seed % 25 == 0 ? 100 : 20, quadratic);
    const Rescaled units(program, seed, seed % 2 == 0 ? 0 : 5);
    lp::Solver solver(units.program);
    Random random(seed, 2);
    lp::Basis basis;
    lp::Solver::Checkpoint checkpoint;
    for (int round = 0; round < 5; ++round) {
      ++outcomes[static_cast<int>(solver.solve())];
      CAPTURE(quadratic, seed, round);
      REQUIRE(fault_of(program, {solver, units}).empty());
      if (program.column_count() == 0 || program.row_count() == 0) break;
      if (round == 0) basis = solver.basis();
      if (round == 0) solver.save(checkpoint);
      if (random.below(6) == 0) solver.set_basis(basis);
      if (random.below(6) == 0) solver.restore(checkpoint);
      change_at_random(random, program, units, solver);
    }
  }
  for (const lp::Outcome outcome : {lp::Outcome::optimal, lp::Outcome::infeasible, lp::Outcome::unbounded})
    CHECK(outcomes[static_cast<int>(outcome)] > 100);
}

TEST_CASE("A planted optimum is found among huge bounds, uneven entries and nearly parallel rows") {
  const bool quadratic = GENERATE(false, true);
  const double digits = GENERATE(0, 3), tilt = digits > 0 ? 0 : GENERATE(0.0, 1e-5, 1e-10);
  for (std::uint64_t seed = 0; seed < 300; ++seed) {
    const Planted planted(seed,
                          {.quadratic = quadratic, .most_size = 50, .huge_bound = 1e9, .digits = digits, .tilt = tilt});
    double size = 1;
    for (int j = 0; j < planted.x.count(); ++j) size += std::abs(planted.program.cost[j] * planted.x[j]);
    lp::Solver solver(planted.program);
    INFO("seed " << seed << ", quadratic " << quadratic << ", digits " << digits << ", tilt " << tilt);
    REQUIRE(solver.solve() == lp::Outcome::optimal);
    REQUIRE_THAT(solver.objective(), WithinAbs(planted.program.objective(planted.x), 1e-7 * size));
  }
}

TEST_CASE("Rows come and go between solves") {
  const bool quadratic = GENERATE(false, true);
  for (std::uint64_t seed = 0; seed < 300; ++seed) {
    lp::Solver solver(random_program(seed, 20, quadratic));
    Random random(seed, 2);
    for (int round = 0; round < 6; ++round) {
      solver.solve();
      CAPTURE(quadratic, seed, round);
      REQUIRE(fault_of(solver.program(), solver).empty());
      const lp::Basis basis = solver.basis();
      const Table<lp::Entry> cut = random_row(random, solver.program().column_count(), 0.3, 5);
      solver.add_row(cut, std::round(lp::dot(cut, solver.values().data())) + 1, infinity);
      if (round == 2) solver.set_basis(basis);
      Table<int> removed;
      for (int i = 0; i < solver.program().row_count() && round % 2 == 1; ++i)
        if (random.below(5) == 0) removed.push_back(i);
      const int rows = solver.program().row_count();
      solver.remove_rows(removed);
      REQUIRE(solver.program().row_count() == rows - removed.count());
    }
  }
}

TEST_CASE("Any basis is a valid start") {
  const bool quadratic = GENERATE(false, true);
  for (std::uint64_t seed = 0; seed < 500; ++seed) {
    const lp::Program program = random_program(seed, 20, quadratic);
    Random random(seed, 2);
    Table<lp::Place> places(program.column_count() + program.row_count());
    for (lp::Place& place : places) place = static_cast<lp::Place>(random.below(2) * random.below(4));
    lp::Solver solver(program);
    solver.set_basis(lp::Basis(places));
    solver.solve();
    CAPTURE(quadratic, seed);
    REQUIRE(fault_of(program, solver).empty());
  }
}

TEST_CASE("A basis or a checkpoint makes a solver forget what it did") {
  const bool quadratic = GENERATE(false, true), by_checkpoint = GENERATE(false, true);
  for (std::uint64_t seed = 0; seed < 1000; seed += 100) {
    lp::Solver idle(solvable_program(seed, quadratic));
    idle.solve();
    const Table<double> root = idle.values();
    const lp::Basis basis = idle.basis();
    lp::Solver::Checkpoint checkpoint;
    idle.save(checkpoint);
    lp::Solver busy = idle;
    for (int j = 0; j < root.count(); ++j) {
      const auto [lower, upper] = branch(busy, j, root[j]);
      busy.solve();
      busy.set_bounds(j, lower, upper);
    }
    const auto work_of_resolve = [&](lp::Solver& solver) {
      const std::int64_t before = solver.work();
      by_checkpoint ? solver.restore(checkpoint) : solver.set_basis(basis);
      for (int j = 0; j < root.count(); j += 5) branch(solver, j, root[j]);
      solver.solve();
      return solver.work() - before;
    };
    CHECK(work_of_resolve(idle) == work_of_resolve(busy));
    CHECK(idle.values() == busy.values());
    CHECK(idle.duals() == busy.duals());
    CHECK(idle.basis() == busy.basis());
  }
}

TEST_CASE("A solve that is cut off or stopped has a lower bound, and can be resumed") {
  int cut_off = 0, stopped = 0;
  for (std::uint64_t seed = 0; seed < 3000; seed += 100) {
    lp::Solver root(solvable_program(seed, false));
    root.solve();
    for (int j = 0; j < root.program().column_count(); ++j) {
      lp::Solver child = root;
      branch(child, j, root.values()[j]);
      lp::Solver whole = child, brief = child;
      if (whole.solve() != lp::Outcome::optimal) continue;
      const double optimum = whole.objective(), slack = 1e-7 * (1 + std::abs(optimum));
      if (brief.solve({.iterations = 1}) == lp::Outcome::stopped) ++stopped;
      CHECK(brief.iterations() <= root.iterations() + 1);
      CHECK(brief.objective() <= optimum + slack);

      const double cutoff = (9 * root.objective() + optimum) / 10;
      if (child.solve({.cutoff = cutoff}) == lp::Outcome::cut_off) ++cut_off;
      CHECK(child.objective() >= cutoff - slack);
      CHECK(child.objective() <= optimum + slack);
      CHECK(child.solve({.cutoff = optimum + 1}) == lp::Outcome::optimal);
      CHECK_THAT(child.objective(), WithinAbs(optimum, slack));
    }
  }
  CHECK(cut_off > 20);
  CHECK(stopped > 20);
}

TEST_CASE("A solve stops at its deadline, and at its limit on work") {
  lp::Solver solver(solvable_program(0, GENERATE(false, true)));
  CHECK(solver.solve({.deadline = bilevel::detail::Deadline(0)}) == lp::Outcome::stopped);
  CHECK(solver.solve({.work = 1}) == lp::Outcome::stopped);
  solver.solve();
  CHECK(solver.outcome() == lp::Outcome::optimal);
  CHECK(fault_of(solver.program(), solver).empty());
}

TEST_CASE("A row of the tableau holds between any two points") {
  const lp::Program program = solvable_program(0, false);
  lp::Solver solver(Rescaled(program, 0, 1).program);
  solver.solve();
  Random random(0);
  Table<double> move(program.column_count());
  for (double& entry : move) entry = random.uniform(-1, 1);
  for (int i = 0; i < program.row_count(); ++i) move.push_back(lp::dot(solver.program().rows[i], move.data()));
  Table<lp::Entry> row;
  for (int k = 0; k < move.count(); ++k) {
    if (solver.place(k) != lp::Place::basic) continue;
    solver.tableau_row(k, row);
    CHECK_THAT(lp::dot(row, move.data()), WithinAbs(move[k], 1e-7));
  }
}

TEST_CASE("Beale's example does not cycle") {
  lp::Program program;
  for (const double cost : {-0.75, 150.0, -0.02, 6.0}) program.add_column(cost, 0, infinity);
  program.add_row({{0, 0.25}, {1, -60}, {2, -0.04}, {3, 9}}, -infinity, 0);
  program.add_row({{0, 0.5}, {1, -90}, {2, -0.02}, {3, 3}}, -infinity, 0);
  program.add_row({{2, 1}}, -infinity, 1);
  lp::Solver solver(program);
  REQUIRE(solver.solve() == lp::Outcome::optimal);
  CHECK_THAT(solver.objective(), WithinAbs(-0.05, 1e-15));
}

TEST_CASE("An assignment in which nearly all costs tie is solved from either side") {
  constexpr int size = 40;
  lp::Program program;
  for (int k = 0; k < size * size; ++k) program.add_column(0, 0, infinity);
  for (int line = 0; line < 2 * size; ++line) {
    Table<lp::Entry> row;
    for (int k = 0; k < size; ++k) row.push_back({line < size ? line * size + k : k * size + line - size, 1});
    program.add_row(row, 1, 1);
  }
  lp::Solver solver(program);
  REQUIRE(solver.solve() == lp::Outcome::optimal);
  Random random(0);
  for (int k = 0; k < size * size; ++k) solver.set_cost(k, k / size == 7 * k % size ? -1 : -random.below(4) / 3);
  REQUIRE(solver.solve() == lp::Outcome::optimal);
  CHECK_THAT(solver.objective(), WithinAbs(-size, 1e-12));
}

TEST_CASE("Bounds that stand for infinity do not loosen the tolerance") {
  lp::Program program;
  for (int j = 0; j < 6; ++j) program.add_column(1, -1e12, 1e12);
  for (int j = 0; j < 6; ++j) program.add_row({{j, 1}, {(j + 1) % 6, -1}}, j == 0 ? 1e-3 : 0, 1);
  CHECK(lp::Solver(program).solve() == lp::Outcome::infeasible);
}

TEST_CASE("A flat direction is not taken for a curved one after many updates") {
  // Singular programs that run a long way, in which the errors of the reduced Hessian grow.
  for (std::uint64_t seed = 2440; seed < 2460; ++seed) {
    lp::Program program = random_program(seed, 150, true);
    for (int j = 0; j < program.column_count(); j += 3) {
      program.upper[j] = infinity;
      program.cost[j] -= 1;
    }
    lp::Solver solver(program);
    solver.solve();
    CAPTURE(seed);
    CHECK(fault_of(program, solver).empty());
  }
}

TEST_CASE("A solver that takes another program is as good as new") {
  lp::Solver reused;
  for (std::uint64_t seed = 0; seed < 500; ++seed) {
    const lp::Program program = random_program(seed, 8, seed % 3 > 0);
    lp::Solver fresh(program);
    reused.assign(program);
    CAPTURE(seed);
    REQUIRE(reused.solve() == fresh.solve());
    REQUIRE(reused.values() == fresh.values());
    REQUIRE(reused.duals() == fresh.duals());
  }
}

TEST_CASE("A long run through many factorisations ends at the planted optimum") {
  int long_runs = 0;
  for (std::uint64_t seed = 0; seed < 6; ++seed) {
    const Planted planted(seed, {.most_size = 700, .missing_bounds = 0.1 * static_cast<double>(seed % 3)});
    lp::Solver solver(planted.program);
    REQUIRE(solver.solve() == lp::Outcome::optimal);
    CHECK_THAT(solver.objective(), WithinRel(planted.program.objective(planted.x), 1e-10));
    long_runs += static_cast<int>(solver.iterations() > 200);
  }
  CHECK(long_runs > 0);
}

TEST_CASE("A step goes no farther than it must") {
  lp::Program program;
  program.add_column(0, -5, 5);
  program.add_column(0, -5, 5);
  program.add_column(1, -2, 5);
  program.add_row({{0, 1}, {1, 1}, {2, 1}}, -4, 4);
  lp::Solver solver;
  solver.assign_step(program, Table<double>(3, 1));
  REQUIRE(solver.solve() == lp::Outcome::optimal);
  CHECK(solver.values() == std::vector<double>{0, 0, -2});
}

TEST_CASE("Bounds that cross are infeasible until they are mended") {
  lp::Solver solver(solvable_program(0, false));
  const double lower = solver.program().lower[0], upper = solver.program().upper[0];
  solver.set_bounds(0, 1, 0);
  CHECK(solver.solve() == lp::Outcome::infeasible);
  solver.set_bounds(0, infinity, infinity);
  CHECK(solver.solve() == lp::Outcome::infeasible);
  solver.set_bounds(0, lower, upper);
  CHECK(solver.solve() == lp::Outcome::optimal);
}

TEST_CASE("A malformed program is refused") {
  lp::Program program;
  program.add_column(1, 0, 1);
  lp::Solver solver(program);
  CHECK_THROWS_WITH(solver.add_row(std::vector<lp::Entry>{{1, 1}}, 0, 1), ContainsSubstring("does not exist"));
  CHECK_THROWS_WITH(solver.add_row(std::vector<lp::Entry>{{0, 1}, {0, 1}}, 0, 1), ContainsSubstring("twice"));
  CHECK_THROWS_WITH(solver.add_row(std::vector<lp::Entry>{{0, infinity}}, 0, 1), ContainsSubstring("not finite"));
  CHECK_THROWS_WITH(solver.set_bounds(0, std::nan(""), 1), ContainsSubstring("NaN"));
  CHECK_THROWS_WITH(solver.remove_rows(Table<int>(1, 0)), ContainsSubstring("must exist"));
  CHECK(solver.solve() == lp::Outcome::optimal);
  program.cost[0] = infinity;
  CHECK_THROWS_WITH(lp::Solver(program), ContainsSubstring("cost"));
}

}  // namespace lp_test
