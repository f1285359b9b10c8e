// Switches off each part of `solve` in turn, and counts the problems that it then loses.
#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <ctime>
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
  std::vector<Case> cases;
};

/// One way of solving, on all sets.
struct Run {
  std::string name;
  detail::Ledger ledger{};
  Table<Table<double>> F{};  // by set and case; infinity without a checked point
  double seconds = 0;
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
  const std::clock_t began = std::clock();
  for (const Set& set : sets) {
    Table<double>& values = run.F.emplace_back();
    for (const Case& each : set.cases) {
      const bilevel::Result result =
          solve_statement(detail::Statement(each.problem), {}, detail::Deadline(), switches, run.ledger);
      values.push_back(result.feasible() ? result.F : detail::infinity);
    }
  }
  run.seconds = static_cast<double>(std::clock() - began) / CLOCKS_PER_SEC;
  return run;
}

/// Whether a run solves each case of a set.
Table<char> solved(const Run& run, const Table<Run>& runs, const Table<Set>& sets, int set) {
  Table<char> marks;
  for (const Case& each : sets[set].cases) {
    const int k = marks.count();
    double best = each.best_F;
    if (std::isinf(each.best_F))
      for (const Run& other : runs) best = std::min(best, other.F[set][k]);
    marks.push_back(
        static_cast<char>(std::isfinite(run.F[set][k]) && run.F[set][k] <= best + 1e-3 * (1 + std::abs(best))));
  }
  return marks;
}

/// As "-lost +won" against the first run, and the names of those lost.
std::string changes(const Run& run, const Table<Run>& runs, const Table<Set>& sets, int set, std::string& names) {
  const Table<char> with = solved(runs[0], runs, sets, set), without = solved(run, runs, sets, set);
  if (&run == runs.data()) return fmt::format("{} of {}", std::ranges::count(with, 1), with.count());
  int lost = 0, won = 0, k = 0;
  for (const Case& each : sets[set].cases) {
    if (with[k] > without[k] && ++lost <= 3) names += ' ' + each.name;
    won += with[k] < without[k] ? 1 : 0;
    ++k;
  }
  return (lost > 0 ? fmt::format("-{} ", lost) : "") + (won > 0 ? fmt::format("+{}", won) : "");
}

void print_table(Table<Run>& runs, const Table<Set>& sets, const Table<detail::Part>& parts, bool verbose) {
  fmt::print("{:<22}", "Without");
  for (const Set& set : sets) fmt::print("{:>13}", set.name);
  fmt::print("{:>8}{:>10}{:>7}\n", "Time", "Own time", "Gains");
  for (int k = 0; k < runs.count(); ++k) {
    std::string names;
    fmt::print("{:<22}", runs[k].name);
    for (int set = 0; set < sets.count(); ++set) fmt::print("{:>13}", changes(runs[k], runs, sets, set, names));
    fmt::print("{:>8.2f}", runs[k].seconds / runs[0].seconds);
    if (k > 0)
      if (const auto [seconds, gains] = runs[0].ledger[parts[k - 1]]; seconds > 0)
        fmt::print("{:>9.2f}s{:>7}", seconds, gains);
    fmt::print("{}\n", verbose ? names : "");
  }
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
  Table<detail::Part> parts;
  detail::Switches switches;
  for (const auto& [name, part] : bench::part_names()) {
    if (!chosen.empty() && std::ranges::find(chosen, name) == chosen.end()) continue;
    if (!together) switches = {};
    switches.switch_off(part);
    runs.push_back(solve_sets(name, sets, switches));
    parts.push_back(part);
  }
  print_table(runs, sets, parts, verbose);
} catch (const std::exception& error) {
  fmt::print(stderr, "{}\n", error.what());
  return 1;
}
