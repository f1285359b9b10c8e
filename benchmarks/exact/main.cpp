#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <exception>
#include <filesystem>
#include <string>
#include <vector>

#include "exact/engine.hpp"
#include "exact/tree.hpp"

int main(int argc, char** argv) try {
  std::vector<std::string> chosen{"tree", "engine"};
  std::vector<std::filesystem::path> networks;
  bench::TreeSettings settings;
  CLI::App app{"Times the tree beside Cbc, and the LP engine beside Clp."};
  app.add_option("sections,--section", chosen, "Only these sections")->check(CLI::IsMember({"tree", "engine"}));
  app.add_option("--family", settings.family, "Only this family of the tree's problems");
  app.add_option("--seeds", settings.seeds, "For each family and size")
      ->check(CLI::Range(1, 100))
      ->capture_default_str();
  app.add_option("--seconds", settings.seconds, "The limit on each run")
      ->check(CLI::Range(1, 3600))
      ->capture_default_str();
  app.add_option("--networks", networks, "Toll networks for the engine, as JSON files. Default: seeded grids");
  app.add_option("--out", settings.out, "A folder for the chart of problems proved against time");
  CLI11_PARSE(app, argc, argv);
  if (!settings.out.empty()) std::filesystem::create_directories(settings.out);

  for (const std::string& name : chosen) {
    if (&name != &chosen.front()) fmt::print("\n");
    if (name == "tree")
      bench::compare_tree_with_cbc(settings);
    else
      bench::compare_engine_with_clp(networks);
  }
} catch (const std::exception& error) {
  fmt::print(stderr, "{}\n", error.what());
  return 1;
}
