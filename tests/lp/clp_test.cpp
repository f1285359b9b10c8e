// The engine against Clp, on seeded programs and on the samples that come with CoinUtils.
#include <CoinMpsIO.hpp>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <filesystem>
#include <string>

#include <bilevel/lp/solver.hpp>

#include "lp/certificates.hpp"
#include "lp/random_programs.hpp"
#include "support/catch.hpp"
#include "support/clp.hpp"

namespace lp_test {
namespace {

struct Verdict {
  lp::Outcome outcome;
  double objective = 0;
};

/// Feasibility is settled first and without costs, since Clp may call an unbounded program infeasible, or the reverse.
Verdict ask_clp(const lp::Program& program) {
  ClpSimplex clp;
  bench::load_into(clp, program);
  clp.chgObjCoefficients(Table<double>(program.column_count(), 0).data());
  clp.primal();
  if (clp.isProvenPrimalInfeasible()) return {lp::Outcome::infeasible};
  clp.chgObjCoefficients(program.cost.data());
  clp.primal();
  if (clp.isProvenDualInfeasible()) return {lp::Outcome::unbounded};
  return {clp.isProvenOptimal() ? lp::Outcome::optimal : lp::Outcome::failed, clp.objectiveValue()};
}

void require_agreement(const Answer& ours, const Verdict& clp) {
  REQUIRE(ours.outcome == clp.outcome);
  if (clp.outcome == lp::Outcome::optimal)
    REQUIRE_THAT(ours.objective, WithinAbs(clp.objective, 1e-7 * (1 + std::abs(clp.objective))));
}

/// Without its integer restrictions.
lp::Program read_sample(const std::filesystem::path& path) {
  CoinMpsIO file;
  file.messageHandler()->setLogLevel(0);
  REQUIRE(file.readMps(path.c_str(), "") == 0);
  const auto bound = [&](double value) { return std::abs(value) < file.getInfinity() ? value : value * infinity; };
  lp::Program program;
  program.offset = -file.objectiveOffset();
  for (int j = 0; j < file.getNumCols(); ++j)
    program.add_column(file.getObjCoefficients()[j], bound(file.getColLower()[j]), bound(file.getColUpper()[j]));
  for (int i = 0; i < file.getNumRows(); ++i) {
    const CoinShallowPackedVector entries = file.getMatrixByRow()->getVector(i);
    Table<lp::Entry> row;
    for (int at = 0; at < entries.getNumElements(); ++at)
      row.push_back({entries.getIndices()[at], entries.getElements()[at]});
    program.add_row(row, bound(file.getRowLower()[i]), bound(file.getRowUpper()[i]));
  }
  return program;
}

}  // namespace

TEST_CASE("The engine agrees with Clp on 10,000 seeded programs") {
  for (std::uint64_t seed = 0; seed < 10'000; ++seed) {
    const lp::Program program = random_program(seed, seed % 50 == 0 ? 150 : 25, false);
    const Rescaled units(program, seed, seed % 3 == 0 ? 5 : 0);  // only the engine has to cope with bad units
    lp::Solver solver(units.program);
    solver.solve();
    CAPTURE(seed);
    require_agreement({solver, units}, ask_clp(program));
  }
}

TEST_CASE("A quadratic optimum is also that of its tangent plane, by Clp") {
  int compared = 0;
  for (std::uint64_t seed = 0; seed < 1000; ++seed) {
    lp::Program program = random_program(seed, 25, true);
    for (double& lower : program.lower) lower = std::max(lower, -100.0);  // a rounded slope has no ray to follow then
    for (double& upper : program.upper) upper = std::min(upper, 100.0);
    lp::Solver solver(program);
    solver.solve();
    Answer answer(solver);
    program.cost = plus_hessian_times(program, answer.x, program.cost);
    program.products.clear();
    answer.objective = program.objective(answer.x);
    compared += static_cast<int>(answer.outcome == lp::Outcome::optimal);
    CAPTURE(seed);
    require_agreement(answer, ask_clp(program));
  }
  CHECK(compared > 500);
}

TEST_CASE("The engine agrees with Clp on the Netlib and MIPLIB samples") {
  const std::string name = GENERATE("afiro", "brandy", "e226", "finnis", "galenet", "galenetbnds", "share2qp", "lseu",
                                    "p0033", "p0201", "p0548", "atm_5_10_1", "retail3", "wedding_16", "exmip1");
  CAPTURE(name);
  const lp::Program program = read_sample(std::filesystem::path(BILEVEL_COIN_SAMPLES) / (name + ".mps"));
  const Verdict clp = ask_clp(program);
  for (const double digits : {0, 3}) {
    const Rescaled units(program, 0, digits);
    lp::Solver solver(units.program);
    solver.solve();
    require_agreement({solver, units}, clp);
    CHECK(fault_of(program, {solver, units}).empty());
  }
}

}  // namespace lp_test
