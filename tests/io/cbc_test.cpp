// Cbc reads the file of KKT conditions, as a user would give it, and must find the library's optimum.
#include <CbcModel.hpp>
#include <OsiClpSolverInterface.hpp>
#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <random>
#include <string>

#include <bilevel/bilevel.hpp>
#include <bilevel/io/mps.hpp>

#include "support/catch.hpp"
#include "support/mixed_integer.hpp"

namespace {

/// Infinite if there is no feasible point.
double optimum_by_cbc(const bilevel::Problem& problem) {
  const std::filesystem::path file =
      std::filesystem::temp_directory_path() / ("bilevel_kkt_" + std::to_string(std::random_device()()) + ".mps");
  bilevel::write_kkt_mps(problem, file);
  const std::string name = file.string();
  // The preprocessing of Cbc 2.10 can abort on a program with both integers and SOS1 pairs.
  std::array arguments{"cbc", "-log", "0", "-import", name.c_str(), "-preprocess", "off", "-solve", "-quit"};
  CbcModel model{OsiClpSolverInterface()};
  CbcMain0(model);
  CbcMain1(static_cast<int>(arguments.size()), arguments.data(), model);
  std::filesystem::remove(file);
  REQUIRE(model.getNumCols() > 0);
  return model.isProvenOptimal() ? model.getObjValue() : bilevel::detail::infinity;
}

}  // namespace

TEST_CASE("Cbc solves the KKT conditions of a linear follower to the same optimum") {
  int feasible = 0;
  for (int seed = 0; seed < 20; ++seed) {
    CAPTURE(seed);
    mixed_integer::Game game = mixed_integer::seeded(seed, mixed_integer::Kind::continuous_x);
    std::fill(game.is_integer.begin() + game.x_count, game.is_integer.end(), 0);
    const bilevel::Problem problem = mixed_integer::problem_of(game);
    const bilevel::Result result = bilevel::solve(problem);
    const double F = game.is_stated_as_maxima ? -result.F : result.F;
    feasible += static_cast<int>(result.optimal());
    if (result.optimal())
      CHECK_THAT(optimum_by_cbc(problem), WithinAbs(F, 1e-5 * (1 + std::abs(F))));
    else
      CHECK(optimum_by_cbc(problem) == bilevel::detail::infinity);
  }
  CHECK(feasible > 10);
}

TEST_CASE("Cbc solves those of a quadratic follower, whose costs depend on x") {
  using bilevel::Vector;
  // y is x clamped to [1, 3], so F is 7 + x - 2 y, and least at x = 3.
  const bilevel::Problem problem{
      bilevel::minimize(1, [](const Vector& x, const Vector& y) { return 7 + x[0] - 2 * y[0]; }).within(0, 5),
      bilevel::minimize(1, [](const Vector& x, const Vector& y) { return pow(y[0] - x[0], 2); }).within(1, 3)};
  CHECK_THAT(optimum_by_cbc(problem), WithinAbs(4, 1e-6));
}
