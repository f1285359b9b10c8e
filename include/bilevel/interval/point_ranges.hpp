#pragma once

#include <bilevel/expression/graph.hpp>
#include <bilevel/interval/enclose.hpp>

namespace bilevel::detail::verified {

/// Encloses the exact values of a graph's nodes up to `last`, at one point. A width is the rounding that can happen.
inline void enclose_at(const Graph& graph, const double* point, NodeId last, Table<Interval>& ranges) {
  ranges.resize(last + 1);
  const auto range = [&](NodeId node) { return node == no_node ? 0 : ranges[node]; };
  for (NodeId i = 0; i <= last; ++i) {
    const Node& node = graph[i];
    if (node.op == Op::variable || node.op == Op::constant)
      ranges[i] = number(node.op == Op::variable ? point[i] : node.value);
    else
      ranges[i] = enclose(node.op, range(node.a), range(node.b), range(node.c));
  }
}

}  // namespace bilevel::detail::verified
