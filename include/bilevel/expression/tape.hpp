#pragma once

#include <array>
#include <optional>
#include <span>

#include <bilevel/expression/graph.hpp>
#include <bilevel/support/interruption.hpp>

namespace bilevel::detail {

/// slots[target] = op(slots[a], slots[b], slots[c]), where `multiply` stands for a b + c.
///
/// Copies, sums, differences and squares take that form too, with constants for what they lack. The values are the
/// same, and nearly every instruction takes one well-predicted branch.
struct Instruction {
  Op op;
  int target, a, b, c;
};

using Tape = Table<Instruction>;

/// Out of line, so that the loop below keeps its few registers.
[[gnu::noinline]] inline double apply(const Instruction& step, const double* slots) {
  return apply(step.op, slots[step.a], slots[step.b], slots[step.c]);
}

inline void run(const Tape& tape, double* slots) {
#pragma GCC unroll 2
  for (const Instruction& step : tape) {
    if (step.op == Op::multiply) [[likely]]
      slots[step.target] = slots[step.a] * slots[step.b] + slots[step.c];
    else
      slots[step.target] = apply(step, slots);
  }
}

/// Writes tapes for a graph. Their slots hold the variables, then the outputs in order, then all else.
/// Constants are placed in the slots beforehand, so a constant output costs nothing to evaluate.
class TapeWriter {
 public:
  TapeWriter(const Graph& graph, int variables, const Table<NodeId>& outputs)
      : graph_(&graph),
        outputs_(&outputs),
        variables_(variables),
        slot_of_(graph.count(), unplaced),
        uses_(graph.count(), 0),
        slots_(variables + outputs.count()) {
    for (int i = 0; i < variables; ++i) slot_of_[i] = i;
    for (int i = 0; i < outputs.count(); ++i) {
      slots_[variables + i] = graph[outputs[i]].value;
      if (slot_of_[outputs[i]] == unplaced) slot_of_[outputs[i]] = variables + i;
    }
    for (const NodeId output : outputs) ++uses_[output];
    for (const Node& node : graph)
      for (const NodeId operand : {node.a, node.b, node.c})
        if (operand != no_node) ++uses_[operand];
    one_ = constant(1);
    minus_one_ = constant(-1);
    nothing_ = constant(-0.0);  // adding +0 would turn -0 into +0
    forget();
  }

  /// The next tape may not rely on the earlier ones having run.
  void forget() { done_.fill(graph_->count(), 0); }

  /// A tape that computes the outputs with these indices, after the earlier tapes.
  Tape write(std::span<const int> wanted) {
    const Graph& graph = *graph_;
    afford(20.0 * graph.count());
    Table<char> needed(graph.count(), 0);
    for (const int output : wanted) needed[(*outputs_)[output]] = 1;
    for (NodeId i = graph.count() - 1; i >= variables_; --i)
      if (needed[i] != 0 && done_[i] == 0)
        for (const NodeId operand : operands(graph[i]))
          if (operand != no_node) needed[operand] = 1;

    Tape tape;
    for (NodeId i = variables_; i < graph.count(); ++i) {
      if (needed[i] == 0 || done_[i] != 0 || graph[i].op == Op::constant) continue;
      tape.push_back(instruction(slot(i), graph[i]));
      done_[i] = 1;
    }
    for (const int output : wanted) {
      const NodeId node = (*outputs_)[output];
      if (graph[node].op != Op::constant && slot(node) != variables_ + output)
        tape.push_back({Op::multiply, variables_ + output, slot(node), one_, nothing_});
    }
    return tape;
  }

  /// The slots before any tape has run.
  [[nodiscard]] const Table<double>& slots() const { return slots_; }

 private:
  static constexpr int unplaced = -1;

  /// The factors of a product that only one node uses, which that node can compute itself.
  [[nodiscard]] std::optional<std::array<NodeId, 2>> lone_product(NodeId id) const {
    const Node& node = (*graph_)[id];
    if (uses_[id] != 1 || (node.op != Op::multiply && node.op != Op::square)) return {};
    return {{node.a, node.op == Op::square ? node.a : node.b}};
  }

  /// The nodes a, b and c of a sum or difference that can be computed as a b + c or a b - c.
  [[nodiscard]] std::optional<std::array<NodeId, 3>> fused(const Node& node) const {
    const bool adds = node.op == Op::add;
    if (adds || (node.op == Op::subtract && (*graph_)[node.b].op == Op::constant))
      if (const auto factors = lone_product(node.a)) return {{(*factors)[0], (*factors)[1], node.b}};
    if (adds)
      if (const auto factors = lone_product(node.b)) return {{(*factors)[0], (*factors)[1], node.a}};
    return {};
  }

  [[nodiscard]] std::array<NodeId, 3> operands(const Node& node) const {
    return fused(node).value_or(std::array{node.a, node.b, node.c});
  }

  Instruction instruction(int target, const Node& node) {
    const auto [a, b, c] = operands(node);
    const auto product = [&](int left, int right, int added) -> Instruction {
      return {Op::multiply, target, left, right, added};
    };
    if (fused(node)) return product(slot(a), slot(b), node.op == Op::add ? slot(c) : constant(-(*graph_)[c].value));
    if (node.op == Op::add || node.op == Op::subtract)
      return product(slot(b), node.op == Op::add ? one_ : minus_one_, slot(a));
    if (node.op == Op::multiply) return product(slot(a), slot(b), nothing_);
    if (node.op == Op::negate) return product(slot(a), minus_one_, nothing_);
    if (node.op == Op::square) return product(slot(a), slot(a), nothing_);
    return {node.op, target, slot(a), slot(b), slot(c)};
  }

  int constant(double value) {
    slots_.push_back(value);
    return slots_.count() - 1;
  }

  int slot(NodeId node) {
    if (node == no_node) return 0;
    if (slot_of_[node] == unplaced) slot_of_[node] = constant((*graph_)[node].value);
    return slot_of_[node];
  }

  const Graph* graph_;
  const Table<NodeId>* outputs_;
  int variables_;
  Table<int> slot_of_, uses_;
  Table<double> slots_;
  Table<char> done_;
  int one_ = 0, minus_one_ = 0, nothing_ = 0;
};

}  // namespace bilevel::detail
