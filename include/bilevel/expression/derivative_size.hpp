#pragma once

#include <algorithm>
#include <concepts>
#include <cstdint>
#include <functional>
#include <utility>

#include <bilevel/expression/graph.hpp>
#include <bilevel/support/interruption.hpp>

namespace bilevel::detail {

/// What is cheaply known of the variables that a node depends on: at most `count`, all within [first, last].
struct VariableSpan {
  int count = 0, first = 0, last = 0;

  void join(const VariableSpan& part) {
    if (part.count == 0) return;
    first = count == 0 ? part.first : std::min(first, part.first);
    last = std::max(last, part.last);
    count = std::min(count + part.count, last - first + 1);
  }
};

/// Lower bounds on the size of one function's derivatives.
struct DerivativeSize {
  std::int64_t entries = 0;  // of the gradient, and of one triangle of the Hessian
  std::int64_t terms = 0;    // that add up to those of the Hessian; each takes a node
};

/// Foresees the size of derivatives, in time linear in the function, where making them may take its square.
///
/// A curved operation pairs each variable on one of its sides with each on the other. Operations are taken widest
/// first, and a side is not followed into nodes that an earlier one has reached. So no pair is counted twice.
class DerivativeForecast {
 public:
  explicit DerivativeForecast(const Graph& graph)
      : graph_(&graph), spans_(graph.count()), whole_(graph.count()), left_(graph.count()), right_(graph.count()) {
    for (NodeId i = 0; i < graph.count(); ++i) {
      if (graph[i].op == Op::variable) spans_[i] = {1, i, i};
      for (const NodeId operand : {graph[i].a, graph[i].b, graph[i].c})
        if (operand != no_node) spans_[i].join(spans_[operand]);
    }
  }

  DerivativeSize of(NodeId function) {
    first_walk_ = walk_ + 1;
    pairings_.clear();
    DerivativeSize size{.entries = walk(function, whole_, [&](NodeId node) { note(node); }).variables};
    std::sort(pairings_.begin(), pairings_.end(), std::greater{});
    for (const Pairing& pairing : pairings_) {
      const Reach left = walk(pairing.left, left_, [](NodeId) {}), right = walk(pairing.right, right_, [](NodeId) {});
      size.entries += left.new_variables * right.variables / 2;
      size.terms += left.variables * right.variables / 2;
    }
    return size;
  }

 private:
  static constexpr int least_pairs = 100;  // fewer than these add no more than a multiple of the graph

  struct Pairing {
    std::int64_t most_pairs;
    NodeId left, right;

    auto operator<=>(const Pairing&) const = default;
  };

  struct Reach {
    std::int64_t variables = 0, new_variables = 0;  // the second, that no earlier walk of this function has met
  };

  static bool is_piecewise_linear(Op op) {
    return op == Op::add || op == Op::subtract || op == Op::negate || op == Op::min || op == Op::max || op == Op::abs ||
           op == Op::sign || op == Op::select;
  }

  void note(NodeId i) {
    const Node& node = (*graph_)[i];
    if (is_piecewise_linear(node.op)) return;
    const NodeId left = node.op == Op::multiply ? node.a : i;
    const NodeId right = node.op == Op::multiply || node.op == Op::divide ? node.b : i;
    const std::int64_t pairs = std::int64_t{spans_[left].count} * spans_[right].count;
    if (pairs >= least_pairs) pairings_.push_back({pairs, left, right});
  }

  /// Visits the operations that a derivative of `root` passes through. `met` holds the last walk to reach each node.
  template <std::invocable<NodeId> Visit>
  Reach walk(NodeId root, Table<int>& met, const Visit& visit) {
    Reach reach;
    ++walk_;
    const auto arrive = [&](NodeId i) {
      if (i == no_node || spans_[i].count == 0 || met[i] == walk_) return;
      const bool is_new = std::exchange(met[i], walk_) < first_walk_;
      if ((*graph_)[i].op == Op::variable) {
        ++reach.variables;
        reach.new_variables += is_new ? 1 : 0;
      } else if (is_new) {
        stack_.push_back(i);
      }
    };
    for (arrive(root); !stack_.empty(); spend(10)) {
      const NodeId i = stack_.back();
      stack_.pop_back();
      visit(i);
      for (const NodeId operand : smooth_operands((*graph_)[i])) arrive(operand);
    }
    return reach;
  }

  const Graph* graph_;
  Table<VariableSpan> spans_;
  Table<int> whole_, left_, right_;  // what the walks of each kind have met
  int walk_ = 0, first_walk_ = 0;    // the numbers of the last walk, and of the function's first
  Table<Pairing> pairings_;
  Table<NodeId> stack_;
};

}  // namespace bilevel::detail
