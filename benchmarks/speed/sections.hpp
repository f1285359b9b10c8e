// The sections of the speed benchmark. Each prints its own tables.

#pragma once

#include <filesystem>

namespace bench {

struct SpeedSettings {
  int repeats = 7;
  std::filesystem::path out;  ///< A folder for CSV files. If empty, none are written.
};

/// The step policies beside TinySolver and MINPACK.
void compare_steps(const SpeedSettings& settings);

/// solve beside SLSQP and Ipopt on the KKT reformulation.
void compare_solvers(const SpeedSettings& settings);

/// solve_all on two threads beside one.
void compare_threads(const SpeedSettings& settings);

}  // namespace bench
