#pragma once

#include <utility>

#include <bilevel/problem/compiled.hpp>

// While the lambdas run, nobody knows which copies and prices they will use. So each is at first a variable node
// somewhere in the graph.

namespace bilevel::detail {

/// Makes those that are used the leader's last variables, drops the others, and adds each copy's row.
inline void place_hidden_variables(Recording& recording) {
  Annotations& annotations = recording.annotations;
  if (annotations.hidden_variables() == 0) return;
  Sizes& sizes = recording.sizes;
  const Graph traced = std::exchange(recording.graph, {});

  Table<char> is_used(traced.count());
  for (const NodeId function : recording.functions) is_used[function] = 1;
  for (NodeId i = traced.count() - 1; i >= 0; --i)
    for (const NodeId operand : {traced[i].a, traced[i].b, traced[i].c})
      if (operand != no_node && is_used[i] != 0) is_used[operand] = 1;
  std::erase_if(annotations.copies, [&](const Copy& copy) { return is_used[copy.variable] == 0; });
  std::erase_if(annotations.prices, [&](const Price& price) { return is_used[price.variable] == 0; });

  Table<NodeId> renamed(traced.count(), no_node);
  const auto name = [&](NodeId node) { return node == no_node ? no_node : renamed[node]; };
  const auto keep = [&](NodeId i) {
    const auto& [op, a, b, c, value] = traced[i];
    renamed[i] = recording.graph.count();
    recording.graph.push_back({op, name(a), name(b), name(c), value});
  };
  for (const NodeId i : Range{0, sizes.x}) keep(i);
  for (const Copy& copy : annotations.copies) keep(copy.variable);
  for (const Price& price : annotations.prices) keep(price.variable);
  for (const NodeId i : Range{sizes.x, sizes.x + sizes.y}) keep(i);
  for (const NodeId i : Range{sizes.x + sizes.y, traced.count()})
    if (is_used[i] != 0 && traced[i].op != Op::variable) keep(i);

  const int end_of_H = 2 + sizes.G + sizes.H;
  const auto new_row = [&](int row) { return row < end_of_H ? row : row + annotations.copies.count(); };
  annotations.renumber(name, new_row);
  for (Bound& bound : recording.bounds) bound = {new_row(bound.row), name(bound.variable), bound.slope, bound.limit};
  for (Table<NodeId>* nodes : {&recording.functions, &recording.follower_objectives})
    for (NodeId& node : *nodes) node = name(node);

  Table<NodeId> rows;
  for (const auto [copy, original] : annotations.copies) {
    rows.push_back(recording.graph.count());
    recording.graph.push_back({Op::subtract, copy, original});
  }
  recording.functions.insert(recording.functions.begin() + end_of_H, rows.begin(), rows.end());
  sizes.x += annotations.hidden_variables();
  sizes.H += rows.count();
}

}  // namespace bilevel::detail
