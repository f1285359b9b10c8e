#pragma once

#include <filesystem>
#include <string>

namespace bench {

struct TreeSettings {
  int seeds = 2;
  unsigned seconds = 8;  ///< Of the processor, for each run.
  std::string family;    ///< Empty for all.
  std::filesystem::path out;
};

/// Times `solve` beside Cbc, with SOS1 pairs and with big-M, until each has proved the optimum.
void compare_tree_with_cbc(const TreeSettings& settings);

}  // namespace bench
