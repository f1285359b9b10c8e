#pragma once

#include <algorithm>
#include <optional>

#include <bilevel/problem/statement.hpp>
#include <bilevel/reformulation/flat_problem.hpp>
#include <bilevel/support/thresholds.hpp>

namespace bilevel::detail {

/// A large problem as flat graphs, with what decides how to solve it.
struct LargeProblem : FlatProblem {
  explicit LargeProblem(const Recording& recording) : FlatProblem(recording), symbolic_nodes(symbolic_size()) {
    for (const FlatLevel* level : {&leader, &follower}) {
      const Table<Degree> degree = degrees(level->graph, false, true);
      is_quadratic =
          is_quadratic && degree[level->objective()] <= Degree::quadratic &&
          std::ranges::all_of(level->rows, [&](const auto& row) { return degree[row.line] <= Degree::linear; });
    }
    if (follower.rows.empty()) return;
    const Table<Degree> degree = degrees(follower.graph, true, true);
    has_linear_rows =
        std::ranges::all_of(follower.rows, [&](const auto& row) { return degree[row.line] <= Degree::linear; });
  }

  double symbolic_nodes;
  bool is_quadratic = true;     // both objectives, under linear rows: the tree may prove its optimum
  bool has_linear_rows = true;  // the follower's, in y

  [[nodiscard]] bool is_data_fit() const { return symbolic_nodes > threshold::data_fit; }
  /// Whether written-out derivatives are only a last resort.
  [[nodiscard]] bool is_heavy() const {
    return symbolic_nodes > threshold::heavy_fit || numbers.variables() >= threshold::huge_problem;
  }

  /// Whether a descent on x alone should come first. Curved rows keep its Newton steps short.
  [[nodiscard]] bool suits_implicit_descent() const {
    if (is_quadratic) return symbolic_nodes > threshold::heavy_fit;
    return has_linear_rows || is_data_fit() || is_heavy();
  }
};

/// None if the problem is small, has no graph, or has integers, prices or several followers.
inline std::optional<LargeProblem> large_problem_of(const Statement& statement) {
  if (!statement.snapshot) return std::nullopt;
  const Recording& recording = statement.snapshot->recording;
  const Sizes& sizes = recording.sizes;
  const bool is_large = sizes.x + sizes.y + sizes.g + sizes.h > threshold::quick_descent ||
                        recording.graph.count() >= threshold::long_graph;
  if (!is_large || !recording.annotations.integers.empty() || recording.annotations.hidden_variables() > 0 ||
      !recording.follower_objectives.empty())
    return std::nullopt;
  require_ieee_arithmetic();
  return LargeProblem(recording);
}

}  // namespace bilevel::detail
