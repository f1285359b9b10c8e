// Switches off each part of `solve` in turn, and counts the problems that it then loses.
#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <exception>
#include <string>
#include <utility>
#include <vector>

#include <bilevel/search/solve_statement.hpp>
#include <bolib/bolib.hpp>

#include "ablation/parts.hpp"
#include "ablation/seeded.hpp"
#include "support/other_units.hpp"
#include "support/trap_families.hpp"

namespace {

namespace detail = bilevel::detail;
using detail::Table;

struct Case {
  std::string name;
  bilevel::Problem problem;
  double best_F = detail::infinity;  // if it is not known, the best of all runs
};

struct Set {
  std::string name;
  Table<Case> cases;
};

/// One way of solving, on all sets.
struct Run {
  std::string name;
  detail::Ledger ledger{};
  Table<Table<double>> F{};  // by set and case; infinity without a checked point
};

Table<Set> make_sets(std::uint64_t seeded) {
  Set plain{"BOLIB", {}}, rescaled{"Other units", {}}, fresh{"Seeded", {}}, disguised{"Traps", {}};
  detail::Random random(1);
  for (const bolib::Example& example : bolib::all()) {
    if (!example.best_F) continue;
    plain.cases.push_back({example.name, example.problem, *example.best_F});
    rescaled.cases.push_back({example.name, cases::OtherUnits(example.problem, random, 3).problem(), *example.best_F});
  }
  for (std::uint64_t seed = 0; seed < seeded; ++seed) {
    fresh.cases.push_back({std::to_string(seed), bench::seeded_problem(seed)});
    const traps::Disguised trap(seed);
    if (seed % 2 == 0)
      disguised.cases.push_back({trap.name() + ' ' + std::to_string(seed), trap.problem(), trap.best_F()});
  }
  Table<Set> sets;
  for (Set* set : {&plain, &rescaled, &fresh, &disguised}) sets.push_back(std::move(*set));
  return sets;
}

Run solve_sets(std::string name, const Table<Set>& sets, detail::Switches switches) {
  Run run{std::move(name)};
  for (const Set& set : sets) {
    Table<double>& values = run.F.emplace_back();
    for (const Case& each : set.cases) {
      const bilevel::Result result =
          solve_statement(detail::Statement(each.problem), {}, detail::Deadline(), switches, run.ledger);
      values.push_back(result.feasible() ? result.F : detail::infinity);
    }
  }
  return run;
}

/// The runs side by side. The first has all parts.
class Comparison {
 public:
  /// A case is solved if F is within `tolerance` times 1 + |F| of the best.
  Comparison(const Table<Set>& sets, const Table<Run>& runs, double tolerance)
      : sets_(&sets), runs_(&runs), tolerance_(tolerance) {}

  void print(bool verbose) const {
    fmt::print("Solved to {:g}\n{:<22}", tolerance_, "Without");
    for (const Set& set : *sets_) fmt::print("{:>13}", set.name);
    fmt::print("\n");
    for (const Run& run : *runs_) {
      std::string names;
      fmt::print("{:<22}", run.name);
      for (int set = 0; set < sets_->count(); ++set) fmt::print("{:>13}", changes(run, set, names));
      fmt::print("{}\n", verbose ? names : "");
    }
    fmt::print("\n");
  }

 private:
  [[nodiscard]] bool solves(const Run& run, int set, int k) const {
    double best = (*sets_)[set].cases[k].best_F;
    if (std::isinf(best))
      for (const Run& other : *runs_) best = std::min(best, other.F[set][k]);
    return std::isfinite(run.F[set][k]) && run.F[set][k] <= best + tolerance_ * (1 + std::abs(best));
  }

  /// As "-lost +won" against the first run. It adds the names of a few that are lost.
  std::string changes(const Run& run, int set, std::string& names) const {
    const Table<Case>& cases = (*sets_)[set].cases;
    int solved = 0, lost = 0, won = 0;
    for (int k = 0; k < cases.count(); ++k) {
      const bool with = solves(runs_->front(), set, k), without = solves(run, set, k);
      solved += with ? 1 : 0;
      won += without && !with ? 1 : 0;
      if (with && !without && ++lost <= 3) names += ' ' + cases[k].name;
    }
    if (&run == runs_->data()) return fmt::format("{} of {}", solved, cases.count());
    return (lost > 0 ? fmt::format("-{} ", lost) : "") + (won > 0 ? fmt::format("+{}", won) : "");
  }

  const Table<Set>* sets_;
  const Table<Run>* runs_;
  double tolerance_;
};

void print_ledger(detail::Ledger ledger) {
  fmt::print("{:<22}{:>13}{:>13}\n", "Stage", "Seconds", "Gains");
  for (const auto& [name, part] : bench::part_names())
    if (const auto [seconds, gains] = ledger[part]; seconds > 0)
      fmt::print("{:<22}{:>13.2f}{:>13}\n", name, seconds, gains);
}

}  // namespace

int main(int argc, char** argv) try {
  std::vector<std::string> chosen;
  std::uint64_t seeded = 300;
  bool verbose = false, together = false;
  CLI::App app{"Switches off each stage and each special rule of solve in turn."};
  app.add_option("parts", chosen, "Only these parts")->check(CLI::IsMember(bench::part_names()));
  app.add_option("--seeded", seeded, "How many seeded problems")->capture_default_str();
  app.add_flag("--together", together, "Leave each part off while the later ones are tried");
  app.add_flag("--verbose", verbose, "Name the problems that are lost");
  CLI11_PARSE(app, argc, argv);

  const Table<Set> sets = make_sets(seeded);
  Table<Run> runs(1, solve_sets("Nothing", sets, {}));
  detail::Switches switches;
  for (const auto& [name, part] : bench::part_names()) {
    if (!chosen.empty() && std::ranges::find(chosen, name) == chosen.end()) continue;
    if (!together) switches = {};
    switches.switch_off(part);
    runs.push_back(solve_sets(name, sets, switches));
  }
  for (const double tolerance : {1e-3, 1e-6}) Comparison(sets, runs, tolerance).print(verbose);
  print_ledger(runs.front().ledger);
} catch (const std::exception& error) {
  fmt::print(stderr, "{}\n", error.what());
  return 1;
}
