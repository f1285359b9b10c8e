#pragma once

#include <span>

#include <bilevel/expression/graph.hpp>

namespace bilevel::detail {

/// slots[target] = op(slots[a], slots[b], slots[c]).
struct Instruction {
  Op op;
  int target, a, b, c;
};

using Tape = Table<Instruction>;

inline void run(const Tape& tape, double* slots) {
  for (const Instruction& step : tape) {
    const double a = slots[step.a];
    double& target = slots[step.target];
    switch (step.op) {  // the commonest operations are spared the call
      case Op::copy: target = a; break;
      case Op::add: target = a + slots[step.b]; break;
      case Op::subtract: target = a - slots[step.b]; break;
      case Op::multiply: target = a * slots[step.b]; break;
      case Op::negate: target = -a; break;
      case Op::square: target = a * a; break;
      default: target = apply(step.op, a, slots[step.b], slots[step.c]);
    }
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
        slots_(variables + outputs.count()) {
    for (int i = 0; i < variables; ++i) slot_of_[i] = i;
    for (int i = 0; i < outputs.count(); ++i) {
      slots_[variables + i] = graph[outputs[i]].value;
      if (slot_of_[outputs[i]] == unplaced) slot_of_[outputs[i]] = variables + i;
    }
    forget();
  }

  /// The next tape may not rely on the earlier ones having run.
  void forget() { done_.fill(graph_->count(), 0); }

  /// A tape that computes the outputs with these indices, after the earlier tapes.
  Tape write(std::span<const int> wanted) {
    const Graph& graph = *graph_;
    Table<char> needed(graph.count(), 0);
    for (const int output : wanted) needed[(*outputs_)[output]] = 1;
    for (NodeId i = graph.count() - 1; i >= variables_; --i)
      if (needed[i] != 0 && done_[i] == 0)
        for (const NodeId operand : {graph[i].a, graph[i].b, graph[i].c})
          if (operand != no_node) needed[operand] = 1;

    Tape tape;
    for (NodeId i = variables_; i < graph.count(); ++i) {
      if (needed[i] == 0 || done_[i] != 0 || graph[i].op == Op::constant) continue;
      tape.push_back({graph[i].op, slot(i), slot(graph[i].a), slot(graph[i].b), slot(graph[i].c)});
      done_[i] = 1;
    }
    for (const int output : wanted) {
      const NodeId node = (*outputs_)[output];
      if (graph[node].op != Op::constant && slot(node) != variables_ + output)
        tape.push_back({Op::copy, variables_ + output, slot(node), 0, 0});
    }
    return tape;
  }

  /// The slots before any tape has run.
  [[nodiscard]] const Table<double>& slots() const { return slots_; }

 private:
  static constexpr int unplaced = -1;

  int slot(NodeId node) {
    if (node == no_node) return 0;
    if (slot_of_[node] == unplaced) {
      slot_of_[node] = slots_.count();
      slots_.push_back((*graph_)[node].value);
    }
    return slot_of_[node];
  }

  const Graph* graph_;
  const Table<NodeId>* outputs_;
  int variables_;
  Table<int> slot_of_;
  Table<double> slots_;
  Table<char> done_;
};

}  // namespace bilevel::detail
