#include "exact/engine.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include <bilevel/lp/solver.hpp>

#include "exact/engine_programs.hpp"
#include "support/clp.hpp"
#include "support/target.hpp"
#include "support/timing.hpp"

namespace bench {
namespace engine {
namespace {

constexpr int repeats = 3;

void require_same_optimum(double ours, const ClpSimplex& clp) {
  const bool agree =
      ours == infinity ? clp.isProvenPrimalInfeasible()
                       : clp.isProvenOptimal() && std::abs(clp.objectiveValue() - ours) <= 1e-6 * (1 + std::abs(ours));
  if (!agree) throw std::runtime_error(fmt::format("The engine has {}, and Clp {}", ours, clp.objectiveValue()));
}

/// One program under a series of costs, with the engine's optima.
struct CostSeries {
  lp::Program program;
  Table<Table<double>> costs{};
  Table<double> optima{};
};

const Table<double>& solve_with(lp::Solver& solver, const Table<double>& costs) {
  for (int j = 0; j < costs.count(); ++j) solver.set_cost(j, costs[j]);
  if (solver.solve() != lp::Outcome::optimal) throw std::runtime_error("A network's program has no optimum");
  return solver.values();
}

/// The programs that are met in alternating between flows and tolls under a growing penalty.
std::array<CostSeries, 2> alternate(const Network& network) {
  constexpr int rounds = 12;
  CostSeries flows{flow_program(network)}, tolls{toll_program(network)};
  lp::Solver flow_solver(flows.program), toll_solver(tolls.program);
  const auto record = [](CostSeries& series, lp::Solver& solver, Table<double> costs) {
    solve_with(solver, costs);
    series.costs.push_back(std::move(costs));
    series.optima.push_back(solver.objective());
  };
  record(flows, flow_solver, flows.program.cost);
  for (int round = 0; round < rounds; ++round) {
    const double penalty = 1.05 * std::pow(1.15, round);
    record(tolls, toll_solver, toll_costs(network, flow_solver.values(), penalty));
    record(flows, flow_solver, flow_costs(network, toll_solver.values(), penalty));
  }
  tolls.program.cost = tolls.costs[0];
  return {flows, tolls};
}

/// Times the first `count` programs, the first from nothing and the others warm. Clp's time is the least of its three
/// ways to start: dual, primal, and its own choice after presolve. Returns the ratio.
double time_series(const std::string& name, const CostSeries& series, int count) {
  const auto ours = [&] {
    lp::Solver solver(series.program);
    for (int k = 0; k < count; ++k) solve_with(solver, series.costs[k]);
  };
  const auto clp_from = [&](void (*start)(ClpSimplex&)) {
    return [&series, count, start] {
      ClpSimplex clp;
      load_into(clp, series.program);
      start(clp);
      require_same_optimum(series.optima[0], clp);
      for (int k = 1; k < count; ++k) {
        clp.chgObjCoefficients(series.costs[k].data());
        clp.primal();
        require_same_optimum(series.optima[k], clp);
      }
    };
  };
  const std::array<std::function<void()>, 4> contenders{ours, clp_from([](ClpSimplex& clp) { clp.dual(); }),
                                                        clp_from([](ClpSimplex& clp) { clp.primal(); }),
                                                        clp_from([](ClpSimplex& clp) { clp.initialSolve(); })};
  const std::vector<double> least = least_seconds(contenders, repeats);
  const double clp = std::min({least[1], least[2], least[3]});
  fmt::print("| {} | {} | {} | {} | {:.1f} | {:.1f} | {:.2f} |\n", name, series.program.row_count(),
             series.program.column_count(), count, 1e3 * least[0], 1e3 * clp, least[0] / clp);
  return least[0] / clp;
}

void time_networks(const std::vector<Network>& networks) {
  fmt::print("| Program | Rows | Columns | Solves | Engine, ms | Clp, ms | Ratio |\n|---|--:|--:|--:|--:|--:|--:|\n");
  std::vector<double> ratios;
  for (const Network& network : networks) {
    const auto [flows, tolls] = alternate(network);
    for (const auto& [kind, series] : {std::pair{", flows", &flows}, std::pair{", tolls", &tolls}})
      for (const int count : {1, series->costs.count()})
        ratios.push_back(time_series(network.name + kind, *series, count));
  }
  fmt::print("\nGeometric mean of the engine's time / Clp's: {:.2f}\n", geometric_mean(ratios));
  print_at_most("The largest such ratio", std::ranges::max(ratios), 3);
}

/// One side of a complementary pair is made tight. The first branch of a dive starts from the root again.
struct Branch {
  int pair;
  bool on_row, first;
  double optimum = 0;
};

/// The bound that a row of `kkt_program` has.
double side(const lp::Program& program, int row) {
  return program.row_upper[row] < infinity ? program.row_upper[row] : program.row_lower[row];
}

class EngineDiver {
 public:
  explicit EngineDiver(const lp::Program& root) : root_(&root), solver_(root) {
    solver_.solve();
    basis_ = solver_.basis();
  }

  double follow(const Branch& branch) {
    if (branch.first) back_to_root();
    if (branch.on_row)
      solver_.set_row_bounds(branch.pair, side(*root_, branch.pair), side(*root_, branch.pair));
    else
      solver_.set_bounds(branch.pair, 0, 0);
    solver_.solve();
    return solver_.objective();
  }

  [[nodiscard]] const lp::Solver& solver() const { return solver_; }

 private:
  void back_to_root() {
    for (int i = 0; i < root_->row_count(); ++i) {
      solver_.set_bounds(i, 0, infinity);
      solver_.set_row_bounds(i, root_->row_lower[i], root_->row_upper[i]);
    }
    solver_.set_basis(basis_);
  }

  const lp::Program* root_;
  lp::Solver solver_;
  lp::Basis basis_;
};

/// Dives that branch on a random violated pair, until none is left or the program is infeasible.
std::vector<Branch> record_dives(const lp::Program& root, std::size_t count) {
  Random random(0);
  std::vector<Branch> branches;
  EngineDiver diver(root);
  const auto violated_pairs = [&] {
    Table<int> pairs;
    const lp::Solver& solver = diver.solver();
    for (int i = 0; i < root.row_count() && solver.outcome() == lp::Outcome::optimal; ++i)
      if (solver.values()[i] * std::abs(solver.activities()[i] - side(root, i)) > 1e-6) pairs.push_back(i);
    return pairs;
  };
  const Table<int> at_root = violated_pairs();
  if (at_root.empty()) throw std::runtime_error("The root leaves nothing to branch on");
  while (branches.size() < count) {
    Table<int> pairs = violated_pairs();
    const bool first = pairs.empty();
    if (first) pairs = at_root;
    branches.push_back({pairs[random.below(pairs.count())], random.below(2) == 0, first});
    branches.back().optimum = diver.follow(branches.back());
  }
  return branches;
}

/// Clp keeps its work areas and its factors between solves, as it does under Cbc.
void dive_with_clp(const lp::Program& root, const std::vector<Branch>& branches) {
  constexpr int keep_work_areas = 1, keep_factors = 2, skip_setup = 4;
  ClpSimplex clp;
  load_into(clp, root);
  clp.dual(0, keep_work_areas);
  const std::vector<unsigned char> basis(clp.statusArray(), clp.statusArray() + root.row_count() + root.column_count());
  for (const Branch& branch : branches) {
    for (int i = 0; branch.first && i < root.row_count(); ++i) {
      clp.setColumnUpper(i, COIN_DBL_MAX);
      clp.setRowBounds(i, clp_bound(root.row_lower[i]), clp_bound(root.row_upper[i]));
    }
    if (branch.first) clp.copyinStatus(basis.data());
    if (branch.on_row)
      clp.setRowBounds(branch.pair, side(root, branch.pair), side(root, branch.pair));
    else
      clp.setColumnUpper(branch.pair, 0);
    clp.dual(0, keep_work_areas | (branch.first ? 0 : keep_factors | skip_setup));
    require_same_optimum(branch.optimum, clp);
  }
}

void time_dives() {
  constexpr std::size_t solves = 1000;
  fmt::print("| Rows | Entries a row | Engine, us a solve | Clp, us a solve | Ratio |\n|--:|--:|--:|--:|--:|\n");
  std::vector<double> ratios;
  for (const auto& [size, entries] : {std::pair{25, 4}, {25, 25}, {80, 4}, {80, 40}, {160, 4}, {350, 4}}) {
    const lp::Program root = kkt_program(size, entries);
    const std::vector<Branch> branches = record_dives(root, solves);
    const auto ours = [&] {
      EngineDiver diver(root);
      for (const Branch& branch : branches) diver.follow(branch);
    };
    const std::array<std::function<void()>, 2> contenders{ours, [&] { dive_with_clp(root, branches); }};
    const std::vector<double> least = least_seconds(contenders, repeats);
    ratios.push_back(least[0] / least[1]);
    fmt::print("| {} | {} | {:.1f} | {:.1f} | {:.2f} |\n", root.row_count(), root.rows.nonzeros() / root.row_count(),
               1e6 * least[0] / solves, 1e6 * least[1] / solves, ratios.back());
  }
  fmt::print("\nGeometric mean of the engine's time / Clp's: {:.2f}\n", geometric_mean(ratios));
}

}  // namespace
}  // namespace engine

void compare_engine_with_clp(const std::vector<std::filesystem::path>& networks) {
  std::vector<engine::Network> read(networks.size());
  std::ranges::transform(networks, read.begin(), engine::read_network);
  if (read.empty()) read = {engine::grid_network(5, 12, 30), engine::grid_network(12, 12, 30)};
  fmt::print("The LP engine beside Clp on toll networks, as the least of {} repeats.\n\n", engine::repeats);
  engine::time_networks(read);
  fmt::print("\nRe-solves after one change of a bound, in dives on the KKT conditions of linear followers.\n\n");
  engine::time_dives();
}

}  // namespace bench
