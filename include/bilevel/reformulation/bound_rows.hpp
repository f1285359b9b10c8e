// Which rows are bounds. A row such as y <= x, which bounds y only once x is fixed, is none of the problem's: the
// follower's programs read those at each x.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <optional>
#include <span>
#include <utility>

#include <bilevel/interval/program_writer.hpp>
#include <bilevel/problem/evaluator.hpp>

namespace bilevel::detail {

/// The bounds that were stated as such, and the other rows that are linear in a single variable, however they were
/// written. Their limits are rounded outwards. `node_of(row)` is a row's node in the graph.
template <std::invocable<int> NodeOf>
Table<Bound> bound_rows(const Pattern& pattern, const Graph& graph, const NodeOf& node_of) {
  Table<Bound> bounds = pattern.bounds;
  Table<char> is_stated(pattern.rows().last);
  for (const Bound& bound : bounds) is_stated[bound.row] = 1;
  Table<int> others;
  Table<verified::Requirement> requirements;
  for (const int row : pattern.rows()) {
    if (is_stated[row] != 0) continue;
    others.push_back(row);
    requirements.push_back({node_of(row), verified::non_positive});
  }
  if (others.empty()) return bounds;

  verified::ProgramWriter writer(graph, 0, pattern.variables(), no_node, std::move(requirements));
  verified::Program program;
  writer.write({}, program);
  for (const verified::Row& row : writer.bound_rows())
    if (const double limit = row.scale > 0 ? row.allowed.hi : row.allowed.lo; std::isfinite(limit))
      bounds.push_back({others[row.source], row.line, row.scale, limit});
  return bounds;
}

/// A model without a graph can only be probed: a row counts as a bound if it looks like one at several points.
inline Table<Bound> probed_bound_rows(Evaluator<double>& evaluator, Table<double> point) {
  constexpr int probes = 3;
  constexpr double step = 1e-3;  // so as to stay in the domain
  const Pattern& pattern = evaluator.pattern();
  const auto nonzero = [](double value) { return value != 0; };
  const auto look = [&](int row) -> std::optional<Bound> {
    const FunctionPattern& function = pattern.functions[row];
    const std::span gradient(evaluator.gradients() + function.gradient.first, point.size());
    const double* const hessians = evaluator.hessians();
    if (std::ranges::count_if(gradient, nonzero) != 1 ||
        std::any_of(hessians + function.hessian.first, hessians + function.hessian.last, nonzero))
      return std::nullopt;
    const auto slope = std::ranges::find_if(gradient, nonzero);
    const auto j = static_cast<int>(slope - gradient.begin());
    return Bound{row, j, *slope, point[j] - evaluator.values()[row] / *slope};
  };

  Table<Bound> bounds;
  evaluator.evaluate(point.data(), Order::hessians);
  for (const int row : pattern.rows())
    if (const auto bound = look(row); bound && std::isfinite(bound->limit)) bounds.push_back(*bound);
  for (int probe = 1; probe < probes; ++probe) {
    for (int j = 0; j < point.count(); ++j) point[j] += step * (1 + std::abs(point[j])) / (j + probe);
    evaluator.evaluate(point.data(), Order::hessians);
    std::erase_if(bounds, [&](const Bound& bound) {
      const auto again = look(bound.row);
      return !again || again->variable != bound.variable || again->slope != bound.slope;
    });
  }
  return bounds;
}

inline Table<Bound> bound_rows(Evaluator<double>& evaluator, const Table<double>& start) {
  const Compiled* const compiled = evaluator.compiled();
  if (compiled == nullptr) return probed_bound_rows(evaluator, start);
  return bound_rows(evaluator.pattern(), compiled->graph(), [&](int row) { return compiled->value_node(row); });
}

}  // namespace bilevel::detail
