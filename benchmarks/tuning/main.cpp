#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <array>
#include <cmath>
#include <exception>
#include <filesystem>
#include <limits>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "support/child.hpp"
#include "support/gnuplot.hpp"
#include "support/target.hpp"
#include "support/timing.hpp"
#include "tuning/fit.hpp"

namespace bench {
namespace {

struct Run {
  FitEnd end{std::numeric_limits<double>::quiet_NaN()};
  double seconds = std::numeric_limits<double>::quiet_NaN(), megabytes = seconds;
};

struct Comparison {
  const FitKind* kind;
  int samples, features;
  Run ours, by_hand;
};

/// Drawing the data is not timed, but counts towards the memory.
Run measure(FitEnd (*method)(const Fit&), const Comparison& of, unsigned seed) {
  constexpr unsigned limit_seconds = 600;
  const auto child = in_child(limit_seconds, [&] {
    const Fit fit(*of.kind, of.samples, of.features, seed);
    Run run;
    run.seconds = processor_seconds([&] { run.end = method(fit); });
    return run;
  });
  Run run = child.answer.value_or(Run{});
  run.megabytes = child.megabytes;
  return run;
}

/// The two take turns, and the least time of each counts.
Comparison compare(const FitKind& kind, int samples, int features, unsigned seed) {
  constexpr int most_repeats = 5;
  constexpr double patience_seconds = 2;
  Comparison result{&kind, samples, features, {}, {}};
  for (int done = 0; done == 0 || (done < most_repeats && done * result.by_hand.seconds < patience_seconds); ++done)
    for (const auto& [method, best] :
         {std::pair{&fit_by_solve, &result.ours}, std::pair{&fit_by_hand, &result.by_hand}})
      if (const Run run = measure(method, result, seed); !(best->seconds <= run.seconds)) *best = run;
  const auto& [ours, by_hand] = std::pair{result.ours, result.by_hand};
  fmt::print("{:<10}{:>8}{:>9}{:>13.7g}{:>9.3f}{:>7.0f}{:>8}{:>13.7g}{:>9.3f}{:>+10.4f}{:>8.2f}\n", kind.name, samples,
             features, ours.end.F, ours.seconds, ours.megabytes, ours.end.is_proved ? "convex" : "NONE", by_hand.end.F,
             by_hand.seconds, 100 * (ours.end.F / by_hand.end.F - 1), ours.seconds / by_hand.seconds);
  return result;
}

void print_targets(const std::vector<Comparison>& runs) {
  for (const Comparison& run : runs) {
    const std::string name = fmt::format("{}, {} by {}: ", run.kind->name, run.samples, run.features);
    const auto tenth = std::ranges::find_if(runs, [&](const Comparison& other) {
      return other.kind == run.kind && other.features == run.features && 10 * other.samples == run.samples;
    });
    print_at_most(name + "excess of F, %",
                  run.ours.end.is_proved ? 100 * (run.ours.end.F / run.by_hand.end.F - 1) : NAN, 0.1);
    print_at_most(name + "time over by hand", run.ours.seconds / run.by_hand.seconds, 2);
    if (tenth == runs.end()) continue;
    print_at_most(name + "growth of time", run.ours.seconds / tenth->ours.seconds, 12);
    print_at_most(name + "growth of memory", run.ours.megabytes / tenth->ours.megabytes, 12);
  }
}

Chart growth_chart(const std::vector<Comparison>& runs) {
  Chart chart{.name = "tuning",
              .title = "Time to tune a model of 100 features",
              .x_label = "Samples",
              .y_label = "Seconds",
              .style = "linespoints pointtype 7 pointsize 0.5",
              .settings =
                  "set logscale xy\nset xrange [1500:25000]\nset xtics (2000, 6300, 20000)\n"
                  "set key below vertical maxrows 3\nset xlabel offset 0, 0.7"};
  for (const auto& [who, run] : {std::pair{"solve", &Comparison::ours}, std::pair{"By hand", &Comparison::by_hand}})
    for (const FitKind& kind : fit_kinds) {
      Series series{fmt::format("{}, {}", who, kind.name)};
      for (const Comparison& each : runs)
        if (each.kind == &kind && each.features == 100) series.points.emplace_back(each.samples, (each.*run).seconds);
      if (!series.points.empty()) chart.series.push_back(series);
    }
  return chart;
}

}  // namespace
}  // namespace bench

int main(int argc, char** argv) try {
  using Size = std::pair<int, int>;
  constexpr std::array<Size, 4> penalty_sizes{{{500, 30}, {2000, 100}, {6300, 100}, {20'000, 100}}};
  constexpr std::array<Size, 2> weight_sizes{{{2000, 50}, {20'000, 50}}};
  std::vector<std::string> names;
  names.reserve(bench::fit_kinds.size());
  for (const bench::FitKind& kind : bench::fit_kinds) names.emplace_back(kind.name);
  int most_samples = 20'000;
  unsigned seed = 1;
  std::filesystem::path out;

  CLI::App app{"Times solve on tuning problems, beside implicit gradients written by hand."};
  app.add_option("--fit", names, "Only these fits")->check(CLI::IsMember(names));
  app.add_option("--samples", most_samples, "Only the sizes up to this")->check(CLI::Range(500, most_samples));
  app.add_option("--seed", seed, "Of the data")->capture_default_str();
  app.add_option("--out", out, "A folder for tuning.csv and tuning.svg");
  CLI11_PARSE(app, argc, argv);
  if (!out.empty()) std::filesystem::create_directories(out);

  fmt::print("{:<10}{:>8}{:>9}{:>13}{:>9}{:>7}{:>8}{:>13}{:>9}{:>10}{:>8}\n", "Fit", "Samples", "Features", "solve: F",
             "Seconds", "MB", "Proof", "By hand: F", "Seconds", "Excess %", "Ratio");
  std::vector<bench::Comparison> runs;
  for (const bench::FitKind& kind : bench::fit_kinds) {
    if (std::ranges::find(names, kind.name) == names.end()) continue;
    using Sizes = std::span<const Size>;
    for (const auto& [samples, features] :
         kind.tuned == bench::Tuned::weights ? Sizes(weight_sizes) : Sizes(penalty_sizes))
      if (samples <= most_samples) runs.push_back(bench::compare(kind, samples, features, seed));
  }
  fmt::print("\n");
  bench::print_targets(runs);
  if (const bench::Chart chart = bench::growth_chart(runs); !out.empty() && !chart.series.empty()) {
    bench::write_data(chart, out);
    bench::draw(chart, out);
  }
} catch (const std::exception& error) {
  fmt::print(stderr, "{}\n", error.what());
  return 1;
}
