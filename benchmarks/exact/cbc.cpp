#include "exact/cbc.hpp"

#include <CbcModel.hpp>
#include <CbcSOS.hpp>
#include <CbcSolver.hpp>
#include <OsiClpSolverInterface.hpp>
#include <algorithm>
#include <array>
#include <string>

#include "support/timing.hpp"

namespace bench {
namespace {

using bilevel::detail::infinity, bilevel::detail::Table;
namespace lp = bilevel::detail::lp;

struct SingleLevel {
  struct Pair {
    int slack, multiplier;
    double largest_slack;
  };

  explicit SingleLevel(const Instance& given) : instance(&given), program(given.leader) {
    const lp::Program& follower = given.follower;
    gradients.resize(follower.column_count());
    for (const auto [i, j, value] : follower.products) {
      gradients[j].push_back({i, i == j ? 2 * value : value});
      if (i != j) gradients[i].push_back({j, value});
    }
    for (int i = 0; i < follower.row_count(); ++i)
      add_row(follower.rows[i], follower.row_upper[i], follower.row_lower[i] == follower.row_upper[i]);
    for (int j = given.x_count; j < follower.column_count(); ++j) {
      if (const lp::Entry unit{j, 1}; follower.upper[j] < infinity) add_row({&unit, 1}, follower.upper[j], false);
      pairs.push_back({j, program.add_column(0, 0, infinity), largest(j)});
      gradients[j].push_back({pairs.back().multiplier, -1});
      program.add_row(gradients[j], -follower.cost[j], -follower.cost[j]);
      if (given.earns_prices) program.cost[j] += follower.cost[j];
    }
  }

  [[nodiscard]] double largest(int j) const {
    return j < instance->x_count ? program.upper[j] : std::min(program.upper[j], instance->largest_y);
  }

  void add_row(lp::Entries entries, double limit, bool is_equality) {
    const int multiplier =
        program.add_column(instance->earns_prices ? limit : 0, is_equality ? -infinity : 0, infinity);
    Table<lp::Entry> row;
    double largest_slack = limit;
    for (const auto [j, value] : entries) {
      if (value == 0) continue;
      row.push_back({j, value});
      gradients[j].push_back({multiplier, value});
      largest_slack -= std::min(value, 0.0) * largest(j);
    }
    if (!is_equality) {
      pairs.push_back({program.add_column(0, 0, largest_slack), multiplier, largest_slack});
      row.push_back({pairs.back().slack, 1});
    }
    program.add_row(row, limit, limit);
  }

  /// A binary for each pair. They come last.
  void add_switches() {
    for (const auto [slack, multiplier, largest_slack] : pairs) {
      const int is_active = program.add_column(0, 0, 1);
      program.add_row({{slack, 1}, {is_active, largest_slack}}, -infinity, largest_slack);
      program.add_row({{multiplier, 1}, {is_active, -instance->largest_multiplier}}, -infinity, 0);
    }
  }

  const Instance* instance;
  lp::Program program;
  Table<Pair> pairs;
  Table<Table<lp::Entry>> gradients;
};

void load(OsiClpSolverInterface& solver, lp::Program program) {
  const double cbc_infinity = solver.getInfinity();
  for (Table<double>* limits : {&program.lower, &program.upper, &program.row_lower, &program.row_upper})
    for (double& limit : *limits) limit = std::clamp(limit, -cbc_infinity, cbc_infinity);
  lp::SparseVectors columns;
  columns.transpose(program.rows, program.column_count());
  Table<int> starts(1, 0), rows;
  Table<double> values;
  for (int j = 0; j < columns.count(); ++j) {
    for (const auto [i, value] : columns[j]) {
      if (value == 0) continue;
      rows.push_back(i);
      values.push_back(value);
    }
    starts.push_back(rows.count());
  }
  solver.loadProblem(program.column_count(), program.row_count(), starts.data(), rows.data(), values.data(),
                     program.lower.data(), program.upper.data(), program.cost.data(), program.row_lower.data(),
                     program.row_upper.data());
}

/// Cbc's driver ignores sets where there is no integer variable, so its tree is called directly.
void branch_on_sets(CbcModel& model, const Table<SingleLevel::Pair>& pairs) {
  constexpr std::array weights{1.0, 2.0};
  Table<CbcSOS> sets;
  Table<CbcObject*> objects;
  for (const SingleLevel::Pair& pair : pairs)
    sets.emplace_back(&model, 2, std::array{pair.slack, pair.multiplier}.data(), weights.data(), sets.count(), 1);
  for (CbcSOS& set : sets) objects.push_back(&set);
  model.addObjects(objects.count(), objects.data());
  model.initialSolve();
  model.branchAndBound();
}

/// With the presolve, cuts and heuristics that the cbc program has by default.
void run_driver(CbcModel& model, double gap_tolerance) {
  const std::string gap = std::to_string(gap_tolerance);
  std::array arguments{"cbc", "-log", "0", "-ratioGap", gap.c_str(), "-solve", "-quit"};
  CbcSolverUsefulData data;
  CbcMain0(model, data);
  CbcMain1(static_cast<int>(arguments.size()), arguments.data(), model, [](CbcModel*, int) { return 0; }, data);
}

}  // namespace

ExactRun solve_by_cbc(const Instance& instance, PairForm form, double gap_tolerance) {
  SingleLevel single(instance);
  const int continuous = single.program.column_count();
  if (form == PairForm::big_m) single.add_switches();
  OsiClpSolverInterface solver;
  load(solver, single.program);
  for (int j = continuous; j < single.program.column_count(); ++j) solver.setInteger(j);
  solver.messageHandler()->setLogLevel(0);

  CbcModel model(solver);
  model.setLogLevel(0);
  model.setAllowableFractionGap(gap_tolerance);
  const double seconds = processor_seconds(
      [&] { form == PairForm::sos1 ? branch_on_sets(model, single.pairs) : run_driver(model, gap_tolerance); });
  return {model.getObjValue(), model.isProvenOptimal(), seconds};
}

}  // namespace bench
