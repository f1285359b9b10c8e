#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <exception>
#include <filesystem>

#include "speed/sections.hpp"

int main(int argc, char** argv) try {
  bench::SpeedSettings settings;
  CLI::App app{"Times the library beside its peers on the paper's 124 problems, on one thread."};
  app.add_option("--repeats", settings.repeats, "Each time is the least of this many")
      ->check(CLI::Range(1, 1000))
      ->capture_default_str();
  app.add_option("--out", settings.out, "A folder for each run's figures, as CSV");
  CLI11_PARSE(app, argc, argv);
  if (!settings.out.empty()) std::filesystem::create_directories(settings.out);

  bench::compare_steps(settings);
} catch (const std::exception& error) {
  fmt::print(stderr, "{}\n", error.what());
  return 1;
}
