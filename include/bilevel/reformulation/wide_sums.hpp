#pragma once

#include <algorithm>
#include <optional>
#include <utility>

#include <bilevel/expression/builder.hpp>
#include <bilevel/expression/derivative_size.hpp>
#include <bilevel/problem/compiled.hpp>
#include <bilevel/reformulation/lifting.hpp>
#include <bilevel/support/thresholds.hpp>

// The square of a sum of N variables has a Hessian of N^2 entries. With a new variable s and the row s = sum, it has
// one, beside one dense row.

namespace bilevel::detail {

inline bool is_linear(const Graph& graph, const Node& node) {
  if (node.op == Op::multiply) return graph[node.a].op == Op::constant || graph[node.b].op == Op::constant;
  if (node.op == Op::divide) return graph[node.b].op == Op::constant;
  return node.op == Op::add || node.op == Op::subtract || node.op == Op::negate;
}

/// The nodes that depend on many of the leader's variables and on no others, and that enter a nonlinear operation,
/// alone or in a sum with y.
inline Table<NodeId> wide_operands(const Graph& graph, int leader_variables) {
  Table<VariableSpan> support(graph.count());
  Table<char> is_wide(graph.count());
  Table<char> feeds_nonlinear(graph.count());
  for (NodeId i = graph.count() - 1; i >= 0; --i)
    for (const NodeId operand : {graph[i].a, graph[i].b, graph[i].c})
      if (operand != no_node && (feeds_nonlinear[i] != 0 || !is_linear(graph, graph[i]))) feeds_nonlinear[operand] = 1;

  for (NodeId i = 0; i < graph.count(); ++i) {
    const Node& node = graph[i];
    if (node.op == Op::variable) support[i] = {1, i, i};
    const bool linear = is_linear(graph, node);
    const bool meets_y = node.b != no_node &&
                         std::max(support[node.a].last, support[node.b].last) >= leader_variables &&
                         feeds_nonlinear[i] != 0;
    for (const NodeId operand : {node.a, node.b, node.c}) {
      if (operand == no_node || support[operand].count == 0) continue;
      VariableSpan& part = support[operand];
      if ((!linear || meets_y) && part.count >= threshold::wide_sum && part.last < leader_variables) {
        is_wide[operand] = 1;
        part = {1, part.last, part.last};
      }
      support[i].join(part);
    }
  }
  Table<NodeId> found;
  for (NodeId i = 0; i < graph.count(); ++i)
    if (is_wide[i] != 0) found.push_back(i);
  return found;
}

/// The same problem with each wide operand as a new last variable of a level, defined by a new last equality of it.
/// The follower can take any operand, and the leader those in x alone.
inline std::optional<Lifting> name_wide_sums(const Recording& recording, bool for_follower = false) {
  const Sizes& sizes = recording.sizes;
  const int first_added = for_follower ? sizes.x + sizes.y : sizes.x;
  Builder merger(sizes.x + sizes.y);
  const Table<NodeId> merged = merger.import(recording.graph);
  const Table<NodeId> operands = wide_operands(merger.graph(), first_added);
  const int added = operands.count();
  if (added == 0) return std::nullopt;

  Recording lifted{sizes, {}, {}};
  (for_follower ? lifted.sizes.y : lifted.sizes.x) += added;
  (for_follower ? lifted.sizes.h : lifted.sizes.H) += added;
  Builder builder(sizes.x + added + sizes.y);
  Table<NodeId> definitions;
  AddedVariables sums{sizes, {}, {}, {}};
  const Table<NodeId> renamed = builder.import(merger.graph(), [&](NodeId i, const Node& node) {
    if (node.op == Op::variable) return i < first_added ? i : i + added;
    if (definitions.count() == added || operands[definitions.count()] != i) return builder.make(node);
    const NodeId variable = first_added + definitions.count();
    definitions.push_back(builder.make(Op::subtract, variable, builder.make(node)));
    (for_follower ? sums.followers : sums.leaders).push_back({i});
    return variable;
  });
  for (const NodeId function : recording.functions) {
    lifted.functions.push_back(renamed[merged[function]]);
    if (lifted.functions.count() == (for_follower ? recording.functions.count() : 2 + sizes.G + sizes.H))
      lifted.functions.append(definitions.begin(), definitions.end());
  }
  lifted.graph = builder.take_graph();
  carry_over(recording, lifted);
  sums.graph = merger.take_graph();
  return Lifting{std::move(lifted), std::move(sums)};
}

/// For the follower, if there are so few that they can be eliminated again by dense algebra.
inline std::optional<Lifting> name_few_wide_sums(const Recording& recording) {
  // Before equal sums are merged there may be one for each use.
  if (wide_operands(recording.graph, recording.sizes.x + recording.sizes.y).empty()) return std::nullopt;
  std::optional<Lifting> lifting = name_wide_sums(recording, true);
  if (lifting && lifting->added.followers.count() > threshold::bordered_sums) return std::nullopt;
  return lifting;
}

}  // namespace bilevel::detail
