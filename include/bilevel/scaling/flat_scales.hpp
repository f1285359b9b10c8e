// The lengths and scales of a problem whose derivatives are not written out.

#pragma once

#include <algorithm>
#include <cmath>

#include <bilevel/expression/sweeps.hpp>
#include <bilevel/interval/objective_blocks.hpp>
#include <bilevel/reformulation/flat_problem.hpp>
#include <bilevel/scaling/changes.hpp>

namespace bilevel::detail {

/// How far each variable moves to measure a function: by at most 1, its half width, and its level's largest entry.
inline Table<double> short_lengths(const FlatProblem& problem, const Table<double>& point) {
  constexpr double negligible = 1e-9;  // what a solver leaves of 0
  Table<double> lengths;
  for (const FlatLevel* level : {&problem.leader, &problem.follower}) {
    double size = 0;
    for (const int j : level->own) size = std::max(size, std::abs(point[j]));
    for (int j = 0; j < level->own.size(); ++j)
      lengths.push_back(
          std::clamp((level->upper[j] - level->lower[j]) / 2, 0.0, size > negligible ? std::min(size, 1.0) : 1));
  }
  return lengths;
}

/// The gradient of a level's objective.
class FlatGradient {
 public:
  explicit FlatGradient(const FlatLevel& level) : sweeps_(level.graph), objective_(level.objective()) {}

  const double* at(const Table<double>& point) {
    std::copy(point.begin(), point.end(), sweeps_.variables());
    sweeps_.evaluate();
    sweeps_.clear_adjoints();
    sweeps_.seed(objective_, 1);
    sweeps_.reverse();
    return sweeps_.adjoints();
  }
  static int variable(int entry) { return entry; }

 private:
  Sweeps sweeps_;
  int objective_;
};

/// For each block of f, what the follower's gains are held against.
inline Table<double> block_scales(const FlatLevel& follower, const verified::ObjectiveBlocks& blocks,
                                  const Table<double>& point, Table<double> lengths) {
  const Range y = follower.own;
  for (int j = 0; j < y.first; ++j) lengths[j] = share_of_x * std::min(lengths[j], std::abs(point[j]));
  Changes changes;
  changes.measure(FlatGradient(follower), y, point, lengths, y.first);
  Table<BlockChanges> by_block(blocks.count);
  for (const int j : y) by_block[blocks.block_of[j - y.first]].add(changes[j]);

  Table<double> scales;
  for (const BlockChanges& block : by_block) scales.push_back(block.scale());
  // A block that f ignores takes the least of the others.
  const double lowest = std::ranges::min(scales);
  for (double& scale : scales)
    if (scale == infinity) scale = lowest < infinity ? lowest : 0;
  return scales;
}

}  // namespace bilevel::detail
