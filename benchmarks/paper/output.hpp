#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "paper/study.hpp"
#include "support/gnuplot.hpp"

namespace bench::paper {

/// Markdown tables that set each of the paper's counts beside ours.
std::string summary(const Study& study);

/// Figures 1 to 5, and the problems truly solved against time.
std::vector<Chart> figures(const Study& study);

/// Writes runs.csv, a line for each run, and problems.csv, a line for each problem with the answer of `solve`.
void write_records(const Study& study, const std::filesystem::path& folder);

}  // namespace bench::paper
