// Switches off each part of `solve` in turn, and counts the problems or the proofs that it then loses.
#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <exception>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include <bilevel/search/solve_statement.hpp>
#include <bolib/bolib.hpp>

#include "ablation/parts.hpp"
#include "ablation/seeded.hpp"
#include "support/brief_proof.hpp"
#include "support/nonconvex_family.hpp"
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
  Table<Table<double>> F{};        // by set and case; infinity without a checked point
  Table<Table<char>> is_proved{};  // optimal or infeasible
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

/// Fewer, since a proof that is lost takes all of its work.
Table<Set> make_sets_to_prove(const Set& plain, std::uint64_t seeded) {
  constexpr std::uint64_t one_in = 6;
  Set fresh{"Seeded", {}}, boxed{"Nonconvex", {}}, open{"Free x", {}};
  for (std::uint64_t seed = 1; seed <= seeded / one_in; ++seed) {
    fresh.cases.push_back({std::to_string(seed), bench::seeded_problem(seed)});
    boxed.cases.push_back({std::to_string(seed), nonconvex::Instance(seed).problem()});
    open.cases.push_back({std::to_string(seed), nonconvex::Instance(seed, nonconvex::Leader::free).problem()});
  }
  Table<Set> sets(1, plain);
  for (Set* set : {&fresh, &boxed, &open}) sets.push_back(std::move(*set));
  return sets;
}

/// The parts of the spatial tree, which without `global` seldom runs.
bool serves_proofs(detail::Part part) {
  return part >= detail::Part::optimality_conditions && part <= detail::Part::tree_points;
}

Run solve_sets(std::string name, const Table<Set>& sets, detail::Switches switches, bool proves) {
  Run run{std::move(name)};
  for (const Set& set : sets) {
    Table<double>& values = run.F.emplace_back();
    Table<char>& is_proved = run.is_proved.emplace_back();
    for (const Case& each : set.cases) {
      bilevel::SolveOptions options = proves ? cases::brief_proof(0.2) : bilevel::SolveOptions{};
      if (proves) options.starts = 0;  // so that the tree must find points too
      const bilevel::Result result =
          solve_statement(detail::Statement(each.problem), options, detail::Deadline(), switches, run.ledger);
      values.push_back(result.feasible() ? result.F : detail::infinity);
      is_proved.push_back(result.optimal() || result.F_bound == detail::infinity ? 1 : 0);
    }
  }
  return run;
}

/// Whether F is within `tolerance` times 1 + |F| of the best.
bool solves(const Table<Set>& sets, const Table<Run>& runs, const Run& run, int set, int k, double tolerance) {
  double best = sets[set].cases[k].best_F;
  if (std::isinf(best))
    for (const Run& other : runs) best = std::min(best, other.F[set][k]);
  return std::isfinite(run.F[set][k]) && run.F[set][k] <= best + tolerance * (1 + std::abs(best));
}

/// The runs side by side. The first has all parts.
class Comparison {
 public:
  using Criterion = std::function<bool(const Run& run, int set, int k)>;

  Comparison(const Table<Set>& sets, const Table<Run>& runs, Criterion succeeds)
      : sets_(&sets), runs_(&runs), succeeds_(std::move(succeeds)) {}

  void print(const std::string& title, bool verbose) const {
    fmt::print("{}\n{:<22}", title, "Without");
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
  /// As "-lost +won" against the first run. It adds the names of a few that are lost.
  std::string changes(const Run& run, int set, std::string& names) const {
    const Table<Case>& cases = (*sets_)[set].cases;
    int solved = 0, lost = 0, won = 0;
    for (int k = 0; k < cases.count(); ++k) {
      const bool with = succeeds_(runs_->front(), set, k), without = succeeds_(run, set, k);
      solved += with ? 1 : 0;
      won += without && !with ? 1 : 0;
      if (with && !without && ++lost <= 3) names += ' ' + cases[k].name;
    }
    if (&run == runs_->data()) return fmt::format("{} of {}", solved, cases.count());
    return (lost > 0 ? fmt::format("-{} ", lost) : "") + (won > 0 ? fmt::format("+{}", won) : "");
  }

  const Table<Set>* sets_;
  const Table<Run>* runs_;
  Criterion succeeds_;
};

void print_ledger(detail::Ledger ledger) {
  fmt::print("{:<22}{:>13}{:>13}\n", "Stage", "Seconds", "Gains");
  for (const auto& [name, part] : bench::part_names())
    if (const auto [seconds, gains] = ledger[part]; seconds > 0)
      fmt::print("{:<22}{:>13.2f}{:>13}\n", name, seconds, gains);
  fmt::print("\n");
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

  // The run with all parts comes first. There is none if no part of this kind is chosen.
  const auto run_parts = [&](const Table<Set>& sets, bool proves) {
    Table<Run> runs;
    detail::Switches switches;
    for (const auto& [name, part] : bench::part_names()) {
      if (serves_proofs(part) != proves || (!chosen.empty() && std::ranges::count(chosen, name) == 0)) continue;
      if (runs.empty()) runs.push_back(solve_sets("Nothing", sets, {}, proves));
      if (!together) switches = {};
      switches.switch_off(part);
      runs.push_back(solve_sets(name, sets, switches, proves));
    }
    return runs;
  };

  const Table<Set> sets = make_sets(seeded), to_prove = make_sets_to_prove(sets[0], seeded);
  if (const Table<Run> runs = run_parts(sets, false); !runs.empty()) {
    for (const double tolerance : {1e-3, 1e-6})
      Comparison(sets, runs, [&](const Run& run, int set, int k) {
        return solves(sets, runs, run, set, k, tolerance);
      }).print(fmt::format("Solved to {:g}", tolerance), verbose);
    print_ledger(runs.front().ledger);
  }
  if (const Table<Run> runs = run_parts(to_prove, true); !runs.empty())
    Comparison(to_prove, runs, [](const Run& run, int set, int k) {
      return run.is_proved[set][k] != 0;
    }).print("Proved with global", verbose);
} catch (const std::exception& error) {
  fmt::print(stderr, "{}\n", error.what());
  return 1;
}
