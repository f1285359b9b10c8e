#include <fmt/core.h>
#include <fmt/os.h>

#include <CLI/CLI.hpp>
#include <cstdio>
#include <exception>
#include <filesystem>
#include <string>
#include <vector>

#include "paper/output.hpp"
#include "paper/study.hpp"

int main(int argc, char** argv) try {
  int repeats = 5;
  std::filesystem::path out = ".build/paper";
  CLI::App app{"Reruns Section 5 of Fliege, Tin and Zemkoho on the first 124 problems of BOLIB, on one thread."};
  app.add_option("--repeats", repeats, "Each time is the least of this many")
      ->check(CLI::Range(1, 1000))
      ->capture_default_str();
  app.add_option("--out", out, "The folder for the tables, the data as CSV and the figures as SVG")
      ->default_str(out.string());
  CLI11_PARSE(app, argc, argv);
  std::filesystem::create_directories(out);

  const bench::paper::Study study = bench::paper::run_study(bench::paper::policies(), repeats);
  const std::string tables = summary(study);
  fmt::print("{}", tables);
  fmt::output_file((out / "summary.md").string()).print("{}", tables);
  write_records(study, out);

  // The data come first, so that they are there even without gnuplot.
  const std::vector<bench::Chart> charts = figures(study);
  for (const bench::Chart& chart : charts) write_data(chart, out);
  for (const bench::Chart& chart : charts) draw(chart, out);
  fmt::print("The tables, data and figures are in {}\n", std::filesystem::absolute(out).string());
} catch (const std::exception& error) {
  fmt::print(stderr, "{}\n", error.what());
  return 1;
}
