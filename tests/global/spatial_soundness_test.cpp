// The spatial tree's bound against optima that are known without it.
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <iostream>
#include <string>

#include <bilevel/global/spatial/spatial_search.hpp>

#include "support/brief_proof.hpp"
#include "support/cases.hpp"
#include "support/nonconvex_family.hpp"
#include "support/trap_families.hpp"

namespace spatial_soundness {
namespace {

using namespace bilevel::detail;
using nonconvex::Leader;

constexpr double grid_error = 1e-4;
constexpr double ample = 20;  // seconds, for proofs that take milliseconds

/// `solve` mostly hands the tree the optimum, and then a false cut would go unseen. So here it gets no point, and
/// random ones as the follower's answers.
double bound_of_tree_alone(const bilevel::Problem& problem, double level, long nodes) {
  struct NoPoints {
    static void find_points(const spatial::Node& /*node*/) {}
    [[nodiscard]] double cutoff() const { return level; }
    double level;
  } finder{level};
  const SolveContext context(Formulation(problem), {}, Deadline());
  Random random(1);
  Table<Table<double>> answers(8, context.scaling.center);
  for (Table<double>& answer : answers)
    for (int j = context.pattern().sizes.x; j < answer.count(); ++j) answer[j] = random.uniform(-1.2, 1.2);
  spatial::SpatialSearch tree(context, context.scaling.center, answers, 0);
  while (tree.nodes() < nodes && !tree.is_finished(level)) tree.step(finder);
  return tree.lower_bound();
}

bilevel::Result solve_briefly(const bilevel::Problem& problem, bool from_one_start, double seconds) {
  bilevel::SolveOptions options = cases::brief_proof(seconds);
  if (from_one_start) options.starts = 0;
  return bilevel::solve(problem, options);
}

void check_against_grids(int count, Leader leader, int least_percent, double seconds = 1) {
  int settled = 0, infeasible = 0;
  std::string open;
  for (int seed = 0; seed < count; ++seed) {
    const nonconvex::Instance instance(static_cast<std::uint64_t>(seed), leader);
    const bilevel::Result result = solve_briefly(instance.problem(), seed % 2 == 1, seconds);
    INFO("seed " << seed << '\n' << result);
    CHECK(instance.least_F_on_grid(result.F_bound - grid_error) >= result.F_bound - grid_error);
    if (result.F_bound == infinity) ++infeasible;
    if (result.optimal() || result.F_bound == infinity)
      ++settled;
    else
      open += ' ' + std::to_string(seed) + (result.status == bilevel::Status::unbounded ? " (unbounded)" : "");
  }
  std::cout << settled << " of " << count << " proved optimal or infeasible, " << infeasible
            << " of them infeasible; not" << open << '\n';
  CHECK(100 * settled >= least_percent * count);
}

void check_tree_alone(int count) {
  constexpr std::array leaders{Leader::boxed, Leader::free, Leader::whole};
  int close = 0;
  for (int seed = 0; seed < count; ++seed) {
    const nonconvex::Instance instance(static_cast<std::uint64_t>(1'000'000 + seed),
                                       leaders.at(static_cast<std::size_t>(seed % 3)));
    const double rough = instance.least_F_on_grid(-infinity);
    const double bound = bound_of_tree_alone(instance.problem(), rough + 0.1, 40);
    INFO("seed " << seed);
    CHECK(instance.least_F_on_grid(bound - grid_error) >= bound - grid_error);
    if (bound >= rough - 1e-2) ++close;
  }
  CHECK(4 * close > count);
}

void check_disguises(int count) {
  int proved = 0;
  for (int seed = 0; seed < count; ++seed) {
    const traps::Disguised trap(static_cast<std::uint64_t>(seed));
    INFO("seed " << seed << ": " << trap.describe());
    CHECK(bound_of_tree_alone(trap.problem(), trap.best_F() + 0.1, 40) <= trap.best_F() + 1e-12);
    const bilevel::Result result = solve_briefly(trap.problem(), false, ample);
    CHECK(result.F_bound <= trap.best_F() + 1e-6);
    if (result.optimal()) ++proved;
  }
  std::cout << proved << " of " << count << " disguised problems proved optimal\n";
  CHECK(100 * proved >= 95 * count);
}

}  // namespace

TEST_CASE("No feasible point of a nested grid beats F_bound") {
  check_against_grids(60, Leader::boxed, 95, ample);
  check_against_grids(20, Leader::whole, 95, ample);
}
TEST_CASE("No feasible point of a nested grid beats F_bound, on 10000 problems", "[.][spatial]") {
  check_against_grids(10'000, Leader::boxed, 95);
}
TEST_CASE("Nor does one where x is whole", "[.][spatial]") { check_against_grids(1000, Leader::whole, 95); }

/// Many of these are unbounded.
TEST_CASE("Nor does one where x is free", "[.][spatial]") { check_against_grids(500, Leader::free, 60); }

TEST_CASE("Without any point, the tree still keeps the grid's") { check_tree_alone(60); }
TEST_CASE("Without any point, the tree still keeps the grid's, on 3000 problems", "[.][spatial]") {
  check_tree_alone(3000);
}

TEST_CASE("Offsets and factors give no false bound") { check_disguises(60); }
TEST_CASE("Offsets and factors give no false bound, on 3000 problems", "[.][spatial]") { check_disguises(3000); }

/// In each, the follower's only answer is y = 0.5 x, and there its plain KKT conditions fail.
TEST_CASE("An answer without multipliers or derivatives is not cut off") {
  using bilevel::Constraint, bilevel::Expr;
  struct Follower {
    const char* name;
    Expr (*f)(const Expr& v);
    Constraint (*row)(const Expr& v);
  };
  using E = const Expr&;
  const auto any = +[](E v) { return v <= 5; };
  const std::array followers{
      Follower{"a row without a gradient", [](E v) { return v; }, [](E v) { return v * v <= 0; }},
      Follower{"an equality without one", [](E v) { return v; }, [](E v) { return pow(v, 3) == 0; }},
      Follower{"a cusp in a row", [](E v) { return v; }, [](E v) { return cbrt(v) >= 0; }},
      Follower{"the edge of a domain", [](E v) { return sqrt(v) + v; }, any},
      Follower{"the edge of a power's", [](E v) { return pow(v, 1.5) + v; }, any},
      Follower{"the edge of acosh's", [](E v) { return acosh(1 + v); }, any},
      Follower{"a root of a kink", [](E v) { return sqrt(abs(v)) + 0.1 * v; }, any},
      Follower{"a kink under a minimum", [](E v) { return min(abs(v) + 0.5 * v, 1 + v * v); }, any},
      Follower{"a jump", [](E v) { return select(v <= 0, -v, 1 + v); }, any},
      Follower{"a jump in a row", [](E v) { return -v; }, [](E v) { return select(v <= 0, Expr(-1), Expr(1)) <= 0; }}};
  for (const Follower& follower : followers) {
    const bilevel::Problem problem{
        bilevel::minimize(1, [](const auto& x, const auto& y) { return pow(x[0] - 1, 2) + pow(y[0] - 3, 2); })
            .within(-4, 4),
        bilevel::minimize(1, [&](const auto& x, const auto& y) {
          return follower.f(y[0] - 0.5 * x[0]);
        }).subject_to([&](const auto& x, const auto& y) {
            return follower.row(y[0] - 0.5 * x[0]);
          }).within(-3, 3)};
    INFO(follower.name);
    const double bound = bound_of_tree_alone(problem, 6, 300);
    CHECK(bound <= 5);  // at x = 2
    CHECK(bound > 1);
  }
}

}  // namespace spatial_soundness
