#pragma once

#include <algorithm>
#include <limits>
#include <numbers>
#include <utility>

#include <bilevel/expression/builder.hpp>
#include <bilevel/expression/graph.hpp>
#include <bilevel/support/interruption.hpp>

#pragma GCC diagnostic push
#pragma GCC diagnostic error "-Wswitch-enum"  // see Op

namespace bilevel::detail {

/// The node that holds the derivative by one variable.
struct Partial {
  int variable;
  NodeId node;
};

/// Adds derivatives to a graph, by one reverse sweep over the nodes that an output depends on.
/// Structural zeros never appear, so a pole in one derivative cannot spoil another.
class Differentiator {
 public:
  explicit Differentiator(Builder& builder) : builder_(&builder) {}

  /// The non-zero derivatives of `output` by the variables up to `last`, in their order. Valid until the next call.
  const Table<Partial>& gradient(NodeId output, int last = std::numeric_limits<int>::max() - 1) {
    last_ = last;
    extend_tables();
    gradient_.clear();
    if (matters(output)) add(output, builder_->constant(1), false);
    while (!pending_.empty()) {
      spend(10);
      std::pop_heap(pending_.begin(), pending_.end());  // the latest node has heard from all of its uses
      const NodeId node = pending_.back();
      pending_.pop_back();
      const Adjoint adjoint = std::exchange(adjoints_[node], {});
      if (builder_->equals(adjoint.node, 0)) continue;
      if (builder_->graph()[node].op == Op::variable)
        gradient_.push_back({node, adjoint.node});
      else
        propagate(node, adjoint);
    }
    std::reverse(gradient_.begin(), gradient_.end());
    return gradient_;
  }

 private:
  struct Adjoint {
    NodeId node = no_node;
    bool gated = false;  // it is 0 on a branch not taken, where the operands may be outside their domain
  };

  void extend_tables() {
    const Graph& graph = builder_->graph();
    for (NodeId i = first_variable_.count(); i < graph.count(); ++i) {
      int first = graph[i].op == Op::variable ? i : std::numeric_limits<int>::max();
      for (const NodeId operand : smooth_operands(graph[i]))
        if (operand != no_node) first = std::min(first, first_variable_[operand]);
      first_variable_.push_back(first);
    }
    adjoints_.resize(graph.count());
  }

  [[nodiscard]] bool matters(NodeId node) const { return node != no_node && first_variable_[node] <= last_; }

  void add(NodeId node, NodeId term, bool gated) {
    if (!matters(node)) return;
    Adjoint& adjoint = adjoints_[node];
    if (adjoint.node == no_node) {
      pending_.push_back(node);
      std::push_heap(pending_.begin(), pending_.end());
    }
    adjoint = {adjoint.node == no_node ? term : make(Op::add, adjoint.node, term), adjoint.gated || gated};
  }

  void propagate(NodeId self, const Adjoint& adjoint) {
    const Node node = builder_->graph()[self];
    const auto branch = [&](NodeId condition, NodeId chosen, NodeId otherwise) {
      // Inside another branch that is not taken, even the condition may be NaN.
      const NodeId passed = adjoint.gated ? constant(1) : adjoint.node;
      const auto pass = [&](NodeId side, NodeId term) {
        add(side, adjoint.gated ? make(Op::gate, adjoint.node, term) : term, true);
      };
      pass(chosen, make(Op::select, condition, passed, constant(0)));
      pass(otherwise, make(Op::select, condition, constant(0), passed));
    };
    const bool gated = adjoint.gated || node.op == Op::gate;
    const auto chain = [&](NodeId operand, NodeId slope) {
      add(operand, make(gated ? Op::gate : Op::multiply, adjoint.node, slope), gated);
    };
    if (node.op == Op::select) {
      branch(node.a, node.b, node.c);
    } else if (node.op == Op::min) {
      branch(make(Op::subtract, node.a, node.b), node.a, node.b);
    } else if (node.op == Op::max) {
      branch(make(Op::subtract, node.b, node.a), node.a, node.b);
    } else {
      if (matters(node.a)) chain(node.a, slope_by_a(self, node));
      if (matters(node.b)) chain(node.b, slope_by_b(self, node));
    }
  }

  NodeId slope_by_a(NodeId self, const Node& node) {
    const NodeId a = node.a;
    const NodeId b = node.b;
    const NodeId one = constant(1);
    const auto inverse = [&](NodeId of) { return make(Op::divide, one, of); };
    const auto one_plus_square = [&](NodeId of) { return make(Op::add, one, make(Op::square, of)); };
    const auto one_minus_square = [&](NodeId of) { return make(Op::subtract, one, make(Op::square, of)); };
    const auto bell = [&](double sign) {
      return scale(sign * 2 * std::numbers::inv_sqrtpi, make(Op::exp, make(Op::negate, make(Op::square, a))));
    };
    switch (node.op) {
      case Op::add:
      case Op::subtract: return one;
      case Op::negate: return constant(-1);
      case Op::gate:
      case Op::multiply: return b;
      case Op::divide: return inverse(b);
      case Op::square: return scale(2, a);
      case Op::integer_power:
      case Op::power: return make(Op::gate, b, make(Op::power, a, make(Op::subtract, b, one)));
      case Op::atan2: return make(Op::divide, b, squared_radius(node));
      case Op::abs: return make(Op::sign, a);
      case Op::sqrt: return make(Op::divide, constant(0.5), self);
      case Op::cbrt: return inverse(scale(3, make(Op::square, self)));
      case Op::exp: return self;
      case Op::expm1: return make(Op::exp, a);
      case Op::log: return inverse(a);
      case Op::log1p: return inverse(make(Op::add, one, a));
      case Op::sin: return make(Op::cos, a);
      case Op::cos: return scale(-1, make(Op::sin, a));
      case Op::tan: return one_plus_square(self);
      case Op::asin: return inverse(make(Op::sqrt, one_minus_square(a)));
      case Op::acos: return scale(-1, inverse(make(Op::sqrt, one_minus_square(a))));
      case Op::atan: return inverse(one_plus_square(a));
      case Op::sinh: return make(Op::cosh, a);
      case Op::cosh: return make(Op::sinh, a);
      case Op::tanh: return one_minus_square(self);
      case Op::asinh: return inverse(make(Op::sqrt, one_plus_square(a)));
      case Op::acosh: return inverse(make(Op::sqrt, scale(-1, one_minus_square(a))));
      case Op::atanh: return inverse(one_minus_square(a));
      case Op::erf: return bell(1);
      case Op::erfc: return bell(-1);
      case Op::sign: return constant(0);
      case Op::copy: return one;
      case Op::constant:
      case Op::variable:
      case Op::select:
      case Op::min:
      case Op::max: break;  // these never come here
    }
    return no_node;
  }

  NodeId slope_by_b(NodeId self, const Node& node) {
    // clang-format off
    switch (node.op) {
      case Op::add: return constant(1);
      case Op::subtract: return constant(-1);
      case Op::gate:
      case Op::multiply: return node.a;
      case Op::divide: return scale(-1, make(Op::divide, self, node.b));
      case Op::power: return make(Op::gate, self, make(Op::log, node.a));  // 0^b is flat in b
      case Op::atan2: return scale(-1, make(Op::divide, node.a, squared_radius(node)));
      case Op::constant: case Op::variable: case Op::copy: case Op::negate: case Op::square: case Op::integer_power:
      case Op::select: case Op::min: case Op::max: case Op::abs: case Op::sign: case Op::sqrt: case Op::cbrt:
      case Op::exp: case Op::expm1: case Op::log: case Op::log1p: case Op::sin: case Op::cos: case Op::tan:
      case Op::asin: case Op::acos: case Op::atan: case Op::sinh: case Op::cosh: case Op::tanh: case Op::asinh:
      case Op::acosh: case Op::atanh: case Op::erf: case Op::erfc:
        break;  // these never come here
    }
    // clang-format on
    return no_node;
  }

  NodeId squared_radius(const Node& node) { return make(Op::add, make(Op::square, node.a), make(Op::square, node.b)); }
  NodeId scale(double factor, NodeId node) { return make(Op::multiply, constant(factor), node); }
  NodeId constant(double value) { return builder_->constant(value); }
  NodeId make(Op op, NodeId a, NodeId b = no_node, NodeId c = no_node) { return builder_->make(op, a, b, c); }

  Builder* builder_;
  int last_ = 0;
  Table<int> first_variable_;  // the lowest variable by which each node has a derivative
  Table<Adjoint> adjoints_;
  Table<NodeId> pending_;  // a heap of the nodes with an adjoint
  Table<Partial> gradient_;
};

}  // namespace bilevel::detail

#pragma GCC diagnostic pop
