#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include <bilevel/expression/derivative_size.hpp>
#include <bilevel/expression/flat_graph.hpp>
#include <bilevel/problem/compiled.hpp>
#include <bilevel/support/numbers.hpp>

namespace bilevel::detail {

/// One level as a minimisation over its own variables, on a flat graph of all variables.
struct FlatLevel {
  struct Row {
    int line, function;  // the latter in the order of a Pattern
    bool equality;
  };

  /// A row that is `slope * (variable - limit)`, with the variable numbered within the level.
  struct Limit {
    Row row;
    int variable;
    double slope, limit;
  };

  FlatGraph graph;
  Range own;  // its variables
  Table<Row> rows;
  Table<Limit> limits;
  Table<double> lower, upper;

  [[nodiscard]] int objective() const { return graph.roots[0]; }
  [[nodiscard]] double clamp(int j, double value) const { return std::min(std::max(value, lower[j]), upper[j]); }

  template <class Visit>
  void for_each_row(const Visit& visit) const {
    for (const Row& row : rows) visit(row);
    for (const Limit& limit : limits) visit(limit.row);
  }
};

/// A problem without its symbolic derivatives. A row of the follower that has no y restricts the leader.
class FlatProblem {
 public:
  explicit FlatProblem(const Recording& recording) {
    numbers.blocks = recording.annotations.blocks;
    numbers.sizes = recording.sizes;
    Table<int> upper(1, Pattern::F), lower(1, Pattern::f);
    for (const int row : numbers.leader_rows()) upper.push_back(row);
    for (const int row : numbers.follower_rows()) lower.push_back(row);

    follower.graph = flatten(recording, lower);
    follower.own = {numbers.sizes.x, numbers.variables()};
    for (int k = 1; k < lower.count(); ++k)
      if (const int line = follower.graph.roots[k]; follower.graph.lines[line].has_y)
        add_row(follower, {line, lower[k], numbers.is_equality(lower[k])});
      else
        upper.push_back(lower[k]);
    set_limits(follower);
    open_closed_limits();

    leader.graph = flatten(recording, upper);
    leader.own = {0, numbers.sizes.x};
    for (int k = 1; k < upper.count(); ++k)
      add_row(leader, {leader.graph.roots[k], upper[k], numbers.is_equality(upper[k])});
    set_limits(leader);
  }

  /// About as many nodes as the symbolic Hessians would take on account of sums inside curved functions of y.
  [[nodiscard]] double symbolic_size() const {
    double size = 0;
    for (const FlatGraph* graph : {&leader.graph, &follower.graph}) {
      Table<VariableSpan> spans(graph->lines.count());
      for (int j = 0; j < graph->variables; ++j) spans[j] = {1, j, j};
      for (const int i : graph->operations()) {
        const FlatGraph::Line& line = graph->lines[i];
        for (const int k : line.terms) spans[i].join(spans[graph->operands[k]]);
        if (line.op == Op::add || !line.has_y) continue;
        const double a = spans[graph->first(line)].count, b = spans[graph->second(line)].count, all = spans[i].count;
        const double left = line.op == Op::multiply ? a : all;
        size += left * (line.op == Op::multiply || line.op == Op::divide ? b : all);
      }
    }
    return size;
  }

  Pattern numbers;  // only the sizes and the names
  FlatLevel leader, follower;

 private:
  [[nodiscard]] FlatGraph flatten(const Recording& recording, const Table<int>& functions) const {
    Table<NodeId> roots;
    for (const int function : functions) roots.push_back(recording.functions[function]);
    return Flattener::flatten(recording.graph, numbers.sizes.x, numbers.variables(), roots);
  }

  static void add_row(FlatLevel& level, const FlatLevel::Row& row) {
    const FlatGraph::Line& line = level.graph.lines[row.line];
    const bool has_one_term = line.op == Op::add && line.terms.size() == 1;
    const int variable = has_one_term ? level.graph.first(line) : row.line;
    const double slope = has_one_term ? level.graph.weights[line.terms.first] : 1;
    if (level.own.contains(variable) && std::isfinite(line.offset / slope))
      level.limits.push_back({row, variable - level.own.first, slope, -line.offset / slope + 0.0});
    else
      level.rows.push_back(row);
  }

  static void set_limits(FlatLevel& level) {
    level.lower.fill(level.own.size(), -infinity);
    level.upper.fill(level.own.size(), infinity);
    for (const auto& [row, j, slope, limit] : level.limits) {
      if (slope < 0 || row.equality) level.lower[j] = std::max(level.lower[j], limit);
      if (slope > 0 || row.equality) level.upper[j] = std::min(level.upper[j], limit);
    }
  }

  /// An interior-point method needs room between a variable's limits. Where there is none, they become rows.
  void open_closed_limits() {
    constexpr double rounding = 1e-10;
    const auto is_closed = [&](const FlatLevel::Limit& limit) {
      return follower.upper[limit.variable] - follower.lower[limit.variable] <= rounding * std::abs(limit.limit);
    };
    for (const FlatLevel::Limit& limit : follower.limits)
      if (is_closed(limit)) follower.rows.push_back(limit.row);
    if (std::erase_if(follower.limits, is_closed) > 0) set_limits(follower);
  }
};

}  // namespace bilevel::detail
