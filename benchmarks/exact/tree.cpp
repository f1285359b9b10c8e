#include "exact/tree.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <map>
#include <optional>
#include <stdexcept>
#include <vector>

#include <bilevel/search/solve.hpp>

#include "exact/cbc.hpp"
#include "support/child.hpp"
#include "support/gnuplot.hpp"
#include "support/target.hpp"
#include "support/timing.hpp"

namespace bench {
namespace {

constexpr double gap_tolerance = 1e-4, unfinished = bilevel::detail::infinity;
constexpr std::array contestants{"solve", "Cbc, SOS1", "Cbc, big-M"};

/// Our time includes tracing the lambdas and checking the answer. Cbc's leaves out the building of its model.
ExactRun solve_by_tree(const Instance& instance) {
  bilevel::Result result;
  const double seconds = processor_seconds(
      [&] { result = bilevel::solve(problem_of(instance), {.global = true, .gap_tolerance = gap_tolerance}); });
  return {result.F, result.optimal(), seconds};
}

/// Each solver's seconds to the optimum. Where ours is proved, with a checked point, a peer's must agree with it.
std::array<double, 3> race(const Instance& instance, unsigned limit) {
  constexpr double agreement = 1e-3;
  constexpr std::size_t with_sos1 = 1;
  const std::array ends{in_child(limit, [&] { return solve_by_tree(instance); }),
                        in_child(limit, [&] { return solve_by_cbc(instance, PairForm::sos1, gap_tolerance); }),
                        in_child(limit, [&] { return solve_by_cbc(instance, PairForm::big_m, gap_tolerance); })};
  const ExactRun ours = ends[0].answer.value_or(ExactRun{});
  fmt::print("{:<14}{:>5}{:>5}{:>14.7g}", instance.family, instance.size, instance.seed, ours.F);

  std::array<double, 3> seconds{};
  for (std::size_t k = 0; k < ends.size(); ++k) {
    const ExactRun run = ends[k].answer.value_or(ExactRun{});
    const bool differs = ours.is_closed && std::abs(run.F - ours.F) > agreement * (1 + std::abs(ours.F));
    // Only a guessed M excuses a peer.
    if (differs && run.is_closed && k == with_sos1)
      throw std::runtime_error(fmt::format("Cbc proves another optimum with SOS1 pairs: {}", run.F));
    seconds[k] = run.is_closed && !differs ? run.seconds : unfinished;
    if (!run.is_closed)
      fmt::print("{:>16}", ends[k].timed_out ? "time limit" : "failed");
    else if (differs)
      fmt::print("{:>16}", fmt::format("F = {:.6g}", run.F));
    else
      fmt::print("{:>16.4f}", run.seconds);
  }
  fmt::print("\n");
  return seconds;
}

void plot(std::array<std::vector<double>, 3> times, const TreeSettings& settings) {
  Chart chart{"proved", "Problems proved optimal",         "Seconds for each problem", "Problems",
              "steps",  "set logscale x\nset yrange [0:*]"};
  for (std::size_t k = 0; k < times.size(); ++k) {
    std::ranges::sort(times[k]);
    Series& series = chart.series.emplace_back(Series{contestants[k]});
    for (const double seconds : times[k]) series.points.emplace_back(seconds, series.points.size() + 1);
    series.points.emplace_back(settings.seconds, times[k].size());
  }
  write_data(chart, settings.out);
  draw(chart, settings.out);
}

}  // namespace

void compare_tree_with_cbc(const TreeSettings& settings) {
  fmt::print("Processor seconds to a gap of {}, within {} each.\n\n{:<14}{:>5}{:>5}{:>14}{:>16}{:>16}{:>16}\n",
             gap_tolerance, settings.seconds, "family", "size", "seed", "F", contestants[0], contestants[1],
             contestants[2]);
  std::array<std::vector<double>, 3> times;
  std::map<std::string, std::vector<double>> ratios;
  std::vector<double> all_ratios;
  int count = 0, proved_by_cbc = 0;
  for (const Instance& instance : instances(settings.seeds)) {
    if (!settings.family.empty() && instance.family != settings.family) continue;
    const std::array<double, 3> seconds = race(instance, settings.seconds);
    for (std::size_t k = 0; k < seconds.size(); ++k)
      if (seconds[k] < unfinished) times[k].push_back(seconds[k]);
    const double best_peer = std::min(seconds[1], seconds[2]);
    ++count;
    if (best_peer < unfinished) ++proved_by_cbc;
    if (std::max(best_peer, seconds[0]) == unfinished) continue;
    all_ratios.push_back(best_peer / seconds[0]);
    ratios[instance.family].push_back(all_ratios.back());
  }
  if (count == 0) throw std::invalid_argument("There is no family " + settings.family + '.');

  fmt::print("\nProved, of {}: {} by solve, {} with SOS1, {} with big-M, {} with either.\n", count, times[0].size(),
             times[1].size(), times[2].size(), proved_by_cbc);
  fmt::print("The time of Cbc's better form on each problem over ours, where both finish (geometric means):\n");
  for (const auto& [family, each] : ratios)
    fmt::print("  {:<14}{:>8.1f} on {} problems\n", family, geometric_mean(each), each.size());
  print_at_least("All families", geometric_mean(all_ratios), 3);
  print_at_least("Problems proved beyond Cbc's", static_cast<double>(times[0].size()) - proved_by_cbc, 1);
  if (!settings.out.empty()) plot(times, settings);
}

}  // namespace bench
