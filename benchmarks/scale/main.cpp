#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cstddef>
#include <exception>
#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "scale/report.hpp"
#include "scale/runs.hpp"
#include "scale/separable.hpp"

int main(int argc, char** argv) try {
  std::vector<std::string> problems;
  problems.reserve(bench::families.size());
  for (const bench::Family& family : bench::families) problems.emplace_back(family.name);
  problems.emplace_back("Separable");
  std::vector<std::string> solvers(bench::solver_names.begin(), bench::solver_names.end());
  const std::size_t all_sizes = bench::families.front().sizes.size();
  std::size_t sizes = all_sizes;
  unsigned time_limit = 120;
  std::filesystem::path out;

  CLI::App app{"Measures how time and memory grow with the size of a problem, beside Ipopt."};
  app.add_option("--problem", problems, "Only these families")->check(CLI::IsMember(problems));
  app.add_option("--solver", solvers, "Only these solvers")->check(CLI::IsMember(solvers));
  app.add_option("--sizes", sizes, "Only this many sizes, from the smallest")
      ->check(CLI::Range(std::size_t{1}, all_sizes));
  app.add_option("--time-limit", time_limit, "Processor seconds for each run")
      ->check(CLI::Range(1, 86400))
      ->capture_default_str();
  app.add_option("--out", out, "A folder for scale.csv and growth.svg");
  CLI11_PARSE(app, argc, argv);
  if (!out.empty()) std::filesystem::create_directories(out);

  const auto chosen = [](const auto& names, auto name) { return std::ranges::find(names, name) != names.end(); };
  std::vector<bench::ScaleRun> runs;
  bench::print_heading();
  for (const bench::Family& family : bench::families) {
    for (std::size_t i = 0; i < bench::solver_names.size(); ++i) {
      if (!chosen(problems, family.name) || !chosen(solvers, bench::solver_names[i])) continue;
      for (const int size : std::span(family.sizes).first(sizes)) {
        runs.push_back(bench::measure(family, static_cast<bench::Solver>(i), size, time_limit));
        bench::print_row(runs.back());
      }
    }
  }
  for (const bench::Family& family : bench::families)
    if (chosen(problems, family.name) && sizes == all_sizes) bench::print_ratios(family, runs);
  if (chosen(problems, "Separable") && chosen(solvers, "solve") && sizes == all_sizes)
    bench::compare_separable(time_limit);
  if (!out.empty()) bench::write_files(runs, out);
} catch (const std::exception& error) {
  fmt::print(stderr, "{}\n", error.what());
  return 1;
}
