#include <fmt/core.h>
#include <fmt/os.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <filesystem>
#include <functional>
#include <string_view>
#include <utility>
#include <vector>

#include <bilevel/certificate/check.hpp>
#include <bilevel/search/solve.hpp>
#include <bilevel/support/random.hpp>
#include <bolib/bolib.hpp>

#include "speed/sections.hpp"
#include "speed/slsqp.hpp"
#include "support/ipopt.hpp"
#include "support/scoring.hpp"
#include "support/target.hpp"
#include "support/timing.hpp"

namespace bench {
namespace {

constexpr int slsqp_starts = 16;
constexpr std::size_t library = 0, slsqp = 1, ipopt = 2;
constexpr std::array<std::string_view, 3> solvers{"solve", "SLSQP, 16 starts", "Ipopt, 1 start"};

/// All solvers on one problem.
struct SolverTimes {
  const bolib::Example* example;
  bilevel::Certificate certificate{};
  std::array<std::vector<bilevel::Point>, solvers.size()> ends{};
  std::array<bool, solvers.size()> solved{};
  std::vector<double> seconds{};
};

/// The problem's own start, then points drawn evenly from the part of the bounds that lies around it.
std::vector<Table<double>> starts_for(const KktProgram& program, const Eigen::VectorXd& xy) {
  bilevel::detail::Random random(0, 0);
  std::vector<Table<double>> starts(slsqp_starts, program.start(xy));
  for (std::size_t k = 1; k < starts.size(); ++k) {
    for (int j = 0; j < xy.size(); ++j) {
      double& value = starts[k][j];
      const double radius = 1 + std::abs(value);
      value =
          std::lerp(program.box().clamp(j, value - radius), program.box().clamp(j, value + radius), random.uniform());
    }
  }
  return starts;
}

bool solves(const bolib::Example& example, const bilevel::Point& end) {
  if (!example.best_F || !end.x.allFinite() || !end.y.allFinite()) return false;
  const bilevel::Verdict verdict = bilevel::check(example.problem, end.x, end.y, scoring);
  return verdict.feasible() && example.reaches_best(verdict.F);
}

SolverTimes time_solvers(const bolib::Example& example, IpoptPeer& ipopt_peer, int repeats) {
  KktProgram program(example.problem);
  SlsqpPeer slsqp_peer(program);
  const std::vector<Table<double>> starts = starts_for(program, example.problem.start());

  bilevel::Result result;
  std::vector<Table<double>> slsqp_ends;
  Table<double> ipopt_end;
  std::array<std::function<void()>, solvers.size()> calls;
  calls[library] = [&] { result = bilevel::solve(example.problem); };
  calls[slsqp] = [&] {
    slsqp_ends = starts;
    for (Table<double>& z : slsqp_ends) slsqp_peer.run(z);
  };
  calls[ipopt] = [&] {
    ipopt_end = starts.front();
    ipopt_peer.run(program, ipopt_end);
  };

  SolverTimes times{.example = &example, .seconds = least_seconds(calls, repeats)};
  times.certificate = result.certificate;
  times.ends[library] = {{result.x, result.y}};
  for (const Table<double>& z : slsqp_ends) times.ends[slsqp].push_back({program.x(z), program.y(z)});
  times.ends[ipopt] = {{program.x(ipopt_end), program.y(ipopt_end)}};
  for (std::size_t i = 0; i < solvers.size(); ++i)
    times.solved[i] = std::ranges::any_of(times.ends[i], [&](const auto& end) { return solves(example, end); });
  return times;
}

void print_table(const std::vector<SolverTimes>& runs) {
  const auto scored = std::ranges::count_if(runs, [](const auto& run) { return run.example->best_F.has_value(); });
  fmt::print("{:<20}{:>14}{:>10}{:>12}{:>13}  {}\n", "Solver", fmt::format("Solved of {}", scored), "Seconds",
             "Median, ms", "Slowest, ms", "on");
  std::array<double, solvers.size()> totals{};
  for (std::size_t i = 0; i < solvers.size(); ++i) {
    std::vector<std::pair<double, std::string_view>> by_time;
    for (const SolverTimes& run : runs) {
      totals[i] += run.seconds[i];
      by_time.emplace_back(1e3 * run.seconds[i], run.example->name);
    }
    std::ranges::sort(by_time);
    fmt::print("{:<20}{:>14}{:>10.3f}{:>12.2f}{:>13.1f}  {}\n", solvers[i],
               std::ranges::count_if(runs, [&](const auto& run) { return run.solved[i]; }), totals[i],
               by_time[by_time.size() / 2].first, by_time.back().first, by_time.back().second);
  }

  using enum bilevel::Certificate;
  fmt::print("\nCertificates of solve:");
  for (const bilevel::Certificate kind : {convex, interval, searched, none})
    fmt::print(" {} {}{}", std::ranges::count(runs, kind, &SolverTimes::certificate), to_string(kind),
               kind == none ? ".\n\n" : ",");
  print_at_least("Time of SLSQP / solve", totals[slsqp] / totals[library], 2);
  print_at_least("Time of Ipopt / solve", totals[ipopt] / totals[library], 10);
}

void write_csv(const std::vector<SolverTimes>& runs, const std::filesystem::path& folder) {
  auto times = fmt::output_file((folder / "solvers.csv").string());
  auto ends = fmt::output_file((folder / "solver_ends.csv").string());
  times.print("problem,solver,solved,seconds\n");
  ends.print("problem,solver,x,y\n");
  for (const SolverTimes& run : runs) {
    for (std::size_t i = 0; i < solvers.size(); ++i) {
      times.print("{},\"{}\",{},{:.3e}\n", run.example->name, solvers[i], run.solved[i], run.seconds[i]);
      for (const auto& [x, y] : run.ends[i])
        ends.print("{},\"{}\",{},{}\n", run.example->name, solvers[i], fmt::join(x, " "), fmt::join(y, " "));
    }
  }
}

}  // namespace

void compare_solvers(const SpeedSettings& settings) {
  IpoptPeer ipopt_peer({.max_iterations = 200});  // more cost it time, and solve no more problems
  std::vector<SolverTimes> runs;
  for (const bolib::Example& example : bolib::paper_set())
    runs.push_back(time_solvers(example, ipopt_peer, settings.repeats));

  fmt::print(
      "solve, with its proofs, beside general solvers on the KKT reformulation: {} problems, each timed as the\n"
      "least of {} repeats. SLSQP's best start is picked with hindsight.\n\n",
      runs.size(), settings.repeats);
  print_table(runs);
  if (!settings.out.empty()) write_csv(runs, settings.out);
}

}  // namespace bench
