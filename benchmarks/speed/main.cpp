#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <exception>
#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "speed/sections.hpp"

int main(int argc, char** argv) try {
  const std::map<std::string, void (*)(const bench::SpeedSettings&)> sections{
      {"steps", bench::compare_steps}, {"solve", bench::compare_solvers}, {"threads", bench::compare_threads}};
  std::vector<std::string> chosen{"steps", "solve", "threads"};
  bench::SpeedSettings settings;
  CLI::App app{"Times the library beside its peers on the paper's 124 problems."};
  app.add_option("sections,--section", chosen, "Only these sections")->check(CLI::IsMember(sections));
  app.add_option("--repeats", settings.repeats, "Each time is the least of this many")
      ->check(CLI::Range(1, 1000))
      ->capture_default_str();
  app.add_option("--out", settings.out, "A folder for each run's figures, as CSV");
  CLI11_PARSE(app, argc, argv);
  if (!settings.out.empty()) std::filesystem::create_directories(settings.out);

  for (const std::string& name : chosen) {
    if (&name != &chosen.front()) fmt::print("\n");
    sections.at(name)(settings);
  }
} catch (const std::exception& error) {
  fmt::print(stderr, "{}\n", error.what());
  return 1;
}
