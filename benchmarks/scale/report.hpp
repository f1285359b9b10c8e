// The tables, files and plot of the scale benchmark.

#pragma once

#include <filesystem>
#include <span>

#include "scale/runs.hpp"

namespace bench {

void print_heading();
void print_row(const ScaleRun& run);

/// How one family's runs grow, and how they stand against the targets.
void print_ratios(const Family& family, std::span<const ScaleRun> runs);

/// Writes scale.csv and growth.svg.
void write_files(std::span<const ScaleRun> runs, const std::filesystem::path& folder);

}  // namespace bench
