#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <utility>

#include <bilevel/expression/graph.hpp>
#include <bilevel/support/interruption.hpp>
#include <bilevel/support/size_limits.hpp>

#pragma GCC diagnostic push
#pragma GCC diagnostic error "-Wswitch-enum"  // see Op

namespace bilevel::detail {

/// Builds a graph in which equal subexpressions are one node, and trivial operations are gone.
class Builder {
 public:
  explicit Builder(int variables)
      : graph_(variables, {.op = Op::variable}), first_use_(variables, no_node), buckets_(first_buckets, no_node) {}

  [[nodiscard]] const Graph& graph() const { return graph_; }
  Graph take_graph() { return std::move(graph_); }

  [[nodiscard]] bool is_constant(NodeId node) const { return graph_[node].op == Op::constant; }
  [[nodiscard]] bool equals(NodeId node, double value) const {
    return is_constant(node) && graph_[node].value == value;
  }

  NodeId constant(double value) { return intern({.value = value}); }

  NodeId make(Op op, NodeId a, NodeId b = no_node, NodeId c = no_node) {
    const auto known = [&](NodeId node) { return node == no_node || is_constant(node); };
    const auto value = [&](NodeId node) { return node == no_node ? 0 : graph_[node].value; };
    if (known(a) && known(b) && known(c)) return constant(apply(op, value(a), value(b), value(c)));
    if ((op == Op::add || op == Op::multiply) && (is_constant(b) || (b < a && !is_constant(a)))) std::swap(a, b);
    const NodeId simpler = simplify(op, a, b, c);
    return simpler != no_node ? simpler : intern({op, a, b, c});
  }

  /// A constant, or an operation on nodes of this graph.
  NodeId make(const Node& node) {
    return node.op == Op::constant ? constant(node.value) : make(node.op, node.a, node.b, node.c);
  }

  /// Copies a graph, and gives the new name of each of its nodes. That is `replace(i, node)`, which sees the nodes in
  /// order, each with its operands under their new names.
  template <std::invocable<NodeId, const Node&> Replace>
  Table<NodeId> import(const Graph& source, const Replace& replace) {
    Table<NodeId> renamed(source.count());
    const auto name = [&](NodeId node) { return node == no_node ? no_node : renamed[node]; };
    for (NodeId i = 0; i < source.count(); ++i) {
      const Node& node = source[i];
      renamed[i] = replace(i, Node{node.op, name(node.a), name(node.b), name(node.c), node.value});
    }
    return renamed;
  }

  /// A plain copy, over the same variables.
  Table<NodeId> import(const Graph& source) {
    return import(source, [&](NodeId i, const Node& node) { return node.op == Op::variable ? i : make(node); });
  }

 private:
  static constexpr int first_buckets = 256;
  static constexpr int lookup_cost = 50;  // nanoseconds

  [[nodiscard]] bool is_finite_constant(NodeId node) const {
    return is_constant(node) && std::isfinite(graph_[node].value);
  }

  // A constant operand of a sum or product is always a.
  NodeId simplify(Op op, NodeId a, NodeId b, NodeId c) {
    // clang-format off
    switch (op) {
      case Op::add: return equals(a, 0) ? b : no_node;
      case Op::subtract:
        if (equals(a, 0)) return make(Op::negate, b);
        return equals(b, 0) ? a : no_node;
      case Op::multiply:
        if (equals(a, 0)) return a;
        if (equals(a, 1)) return b;
        if (equals(a, -1)) return make(Op::negate, b);
        return a == b ? make(Op::square, a) : no_node;
      case Op::gate: return is_finite_constant(a) || is_finite_constant(b) ? make(Op::multiply, a, b) : no_node;
      case Op::divide: return equals(b, 1) ? a : no_node;
      case Op::negate: return graph_[a].op == Op::negate ? graph_[a].a : no_node;
      case Op::select: return b == c ? b : no_node;
      case Op::power: return is_constant(b) ? simplify_power(a, b) : no_node;
      case Op::constant: case Op::variable: case Op::copy: case Op::square: case Op::integer_power: case Op::min:
      case Op::max: case Op::atan2: case Op::abs: case Op::sign: case Op::sqrt: case Op::cbrt: case Op::exp:
      case Op::expm1: case Op::log: case Op::log1p: case Op::sin: case Op::cos: case Op::tan: case Op::asin:
      case Op::acos: case Op::atan: case Op::sinh: case Op::cosh: case Op::tanh: case Op::asinh: case Op::acosh:
      case Op::atanh: case Op::erf: case Op::erfc:
        break;
    }
    // clang-format on
    return no_node;
  }

  // Constant exponents stand apart, so that x^2 and its derivatives are finite for x <= 0.
  NodeId simplify_power(NodeId base, NodeId exponent) {
    const double value = graph_[exponent].value;
    if (value == 0) return constant(1);
    if (value == 0.5) return make(Op::sqrt, base);
    if (value == 1) return base;
    if (value == 2) return make(Op::square, base);
    const bool integer = value == std::round(value) && std::abs(value) < std::numeric_limits<int>::max();
    return integer ? make(Op::integer_power, base, exponent) : no_node;
  }

  NodeId& bucket_of(const Node& node) {
    constexpr std::uint64_t golden_ratio = 0x9E3779B97F4A7C15;
    auto hash = std::bit_cast<std::uint64_t>(node.value);
    for (const int part : {static_cast<int>(node.op), node.a, node.b, node.c})
      hash = (std::rotl(hash, 29) ^ static_cast<std::uint32_t>(part)) * golden_ratio;
    const int mask = buckets_.count() - 1;
    int slot = static_cast<int>(hash >> 33U) & mask;
    while (buckets_[slot] != no_node && graph_[buckets_[slot]] != node) slot = (slot + 1) & mask;
    return buckets_[slot];
  }

  /// Most nodes are the first to have their latest operand, and are found beside it. That spares them the hash table,
  /// in which every look-up misses the cache.
  NodeId intern(const Node& node) {
    spend(lookup_cost);
    if (const NodeId latest = std::max({node.a, node.b, node.c}); latest != no_node) {
      if (first_use_[latest] == no_node) {
        const NodeId made = append(node);
        return first_use_[latest] = made;
      }
      if (graph_[first_use_[latest]] == node) return first_use_[latest];
    }
    if (2 * hashed_.count() >= buckets_.count()) rehash();
    NodeId& bucket = bucket_of(node);
    if (bucket == no_node) hashed_.push_back(bucket = append(node));
    return bucket;
  }

  NodeId append(const Node& node) {
    graph_limit.enforce(graph_.count() + 1, "the derivatives", "state the problem with fewer terms");
    if (graph_.size() == graph_.capacity()) afford(20.0 * graph_.count());
    graph_.push_back(node);
    first_use_.push_back(no_node);
    return graph_.count() - 1;
  }

  void rehash() {
    buckets_.fill(2 * std::ptrdiff_t{buckets_.count()}, no_node);
    for (const NodeId i : hashed_) {
      spend(lookup_cost);
      bucket_of(graph_[i]) = i;
    }
  }

  Graph graph_;
  Table<NodeId> first_use_;  // of each node as a latest operand
  Table<NodeId> hashed_;     // all others but the variables
  Table<NodeId> buckets_;    // open addressing; a power of two, at most half full
};

}  // namespace bilevel::detail

#pragma GCC diagnostic pop
