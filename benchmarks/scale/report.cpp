#include "scale/report.hpp"

#include <fmt/core.h>
#include <fmt/os.h>

#include <algorithm>
#include <cmath>
#include <string>
#include <string_view>

#include "support/gnuplot.hpp"
#include "support/target.hpp"

namespace bench {
namespace {

constexpr std::string_view row_layout = "{:<19}{:>5}{:>10}  {:<21}{:<17}{:<12}{:>13}{:>9}{:>6}{:>9}{:>9}{:>9}\n";

std::string fixed(double value, int decimals, std::string_view if_unmeasured = "-") {
  return std::isnan(value) ? std::string(if_unmeasured) : fmt::format("{:.{}f}", value, decimals);
}

const ScaleRun* find_run(std::span<const ScaleRun> runs, const Family& family, Solver solver, int size) {
  const auto found = std::ranges::find_if(
      runs, [&](const ScaleRun& run) { return run.family == &family && run.solver == solver && run.size == size; });
  return found == runs.end() ? nullptr : &*found;
}

/// The factor by which a cost grows for exactly ten times the variables, along the power law through two runs.
template <class Cost>
double growth(const ScaleRun& smaller, const ScaleRun& larger, const Cost& cost) {
  if (!smaller.figures.finished || !larger.figures.finished || cost(smaller) <= 0) return unmeasured;
  return std::pow(cost(larger) / cost(smaller), 1 / std::log10(1.0 * larger.variables / smaller.variables));
}

void print_growth(const ScaleRun& smaller, const ScaleRun& larger) {
  const bool by_iteration = larger.solver != Solver::solve;
  const auto time = [&](const ScaleRun& run) {
    return by_iteration ? run.figures.seconds_per_iteration : run.figures.seconds;
  };
  const auto memory = [](const ScaleRun& run) { return run.added_megabytes; };
  const std::string_view name = name_of(larger.solver);
  print_at_most(fmt::format("  {}: growth of {}", name, by_iteration ? "an iteration's time" : "time"),
                growth(smaller, larger, time), 40);
  print_at_most(fmt::format("  {}: growth of added memory", name), growth(smaller, larger, memory), 15);
}

void print_largest(const ScaleRun& ours, const ScaleRun* ipopt) {
  const auto if_solved = [&](double figure) { return ours.figures.finished ? figure : unmeasured; };
  if (!std::isnan(ours.family->best_F))
    print_at_most("  solve, largest: error in F", if_solved(std::abs(ours.figures.F - ours.family->best_F)), 1e-4);
  print_at_most("  solve, largest: peak MB", if_solved(ours.megabytes), 1000);
  if (ipopt == nullptr) return;
  print_at_least("  largest: time of Ipopt / solve", if_solved(ipopt->figures.seconds / ours.figures.seconds), 1);
  if (!ipopt->figures.finished) fmt::print("    Ipopt ended without an answer ({}).\n", ipopt->figures.status.text());
}

void write_csv(std::span<const ScaleRun> runs, const std::filesystem::path& path) {
  auto file = fmt::output_file(path.string());
  file.print(
      "problem,size,variables,solver,status,certificate,F,seconds,iterations,seconds_per_iteration,"
      "peak_megabytes,added_megabytes\n");
  for (const ScaleRun& run : runs) {
    const Figures& figures = run.figures;
    file.print("{},{},{},{},{},{},{},{},{},{},{},{}\n", run.family->name, run.size, run.variables, name_of(run.solver),
               figures.status.text(), figures.certificate.text(), fixed(figures.F, 10, ""),
               fixed(figures.seconds, 6, ""), figures.iterations, fixed(figures.seconds_per_iteration, 6, ""),
               fixed(run.megabytes, 2, ""), fixed(run.added_megabytes, 2, ""));
  }
}

Chart growth_chart(std::span<const ScaleRun> runs) {
  Chart chart{
      .name = "growth",
      .title = "Time against size, for the runs that ended with an answer",
      .x_label = "Variables of both levels",
      .y_label = "Seconds",
      .style = "linespoints pointtype 7 pointsize 0.5",
      .settings =
          "set logscale xy\nset xrange [100:30000]\nset key below vertical maxrows 3\nset xlabel offset 0, 0.7"};
  for (const Solver solver : {Solver::solve, Solver::ipopt}) {
    for (const Family& family : families) {
      Series series{fmt::format("{}, {}", solver == Solver::ipopt ? "Ipopt" : "solve", family.name)};
      for (const ScaleRun& run : runs)
        if (run.family == &family && run.solver == solver && run.figures.finished)
          series.points.emplace_back(run.variables, run.figures.seconds);
      if (!series.points.empty()) chart.series.push_back(series);
    }
  }
  return chart;
}

}  // namespace

void print_heading() {
  fmt::print(row_layout, "Problem", "Size", "Variables", "Solver", "Status", "Certificate", "F", "Seconds", "Steps",
             "ms each", "Peak MB", "Added MB");
}

void print_row(const ScaleRun& run) {
  const Figures& figures = run.figures;
  fmt::print(row_layout, run.family->name, run.size, run.variables, name_of(run.solver), figures.status.text(),
             figures.certificate.text(), std::isnan(figures.F) ? "-" : fmt::format("{:.7g}", figures.F),
             fixed(figures.seconds, 3), figures.iterations > 0 ? std::to_string(figures.iterations) : "-",
             fixed(1e3 * figures.seconds_per_iteration, 2), fixed(run.megabytes, 1), fixed(run.added_megabytes, 1));
}

void print_ratios(const Family& family, std::span<const ScaleRun> runs) {
  if (std::ranges::all_of(runs, [](const ScaleRun& run) { return run.solver == Solver::ipopt; })) return;
  const auto largest = [&](Solver solver) { return find_run(runs, family, solver, family.sizes.back()); };
  fmt::print("\n{}, with growth for ten times the variables\n", family.name);
  for (const Solver solver : {Solver::solve, Solver::gauss_newton, Solver::levenberg_marquardt})
    if (const ScaleRun* large = largest(solver))
      print_growth(*find_run(runs, family, solver, family.sizes.front()), *large);
  if (const ScaleRun* ours = largest(Solver::solve)) print_largest(*ours, largest(Solver::ipopt));
}

void write_files(std::span<const ScaleRun> runs, const std::filesystem::path& folder) {
  write_csv(runs, folder / "scale.csv");
  if (const Chart chart = growth_chart(runs); !chart.series.empty()) draw(chart, folder);
}

}  // namespace bench
