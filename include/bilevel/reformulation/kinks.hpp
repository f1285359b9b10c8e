#pragma once

#include <algorithm>
#include <concepts>
#include <cstdint>
#include <utility>

#include <bilevel/expression/degree.hpp>
#include <bilevel/interval/program.hpp>
#include <bilevel/interval/slopes.hpp>
#include <bilevel/reformulation/wide_sums.hpp>
#include <bilevel/support/interruption.hpp>

// A level that can only lose by a larger max(a, b) may as well choose a variable t in its place, with the rows a <= t
// and b <= t. Its optima stay the same, and the kink becomes a pair of multipliers. So too for abs, and for -min.

namespace bilevel::detail {

inline bool is_kink(const Node& node) { return node.op == Op::abs || node.op == Op::min || node.op == Op::max; }

/// Marks the kinks that only ever add to the follower's inequalities, as in max(325, x) <= y. Even one without y may be
/// the follower's variable: it has the same choices of y, and its rows stay as convex as they were. But a row
/// without any y would gain a price by that.
template <std::invocable<int> NodeOf>
Table<char> kinks_in_rows(const Graph& graph, const Pattern& numbers, bool has_prices, const NodeOf& node_of) {
  enum Use : std::uint8_t { none, added, other };
  Table<Use> uses(graph.count(), none);
  const auto use = [&](NodeId i, Use how) {
    if (i != no_node) uses[i] = std::max(uses[i], how);
  };
  use(node_of(Pattern::f), other);
  const Table<Degree> in_y = degrees_in(graph, [&](int j) { return j >= numbers.sizes.x; });
  for (const int row : numbers.follower_rows()) {
    const bool keeps_price = has_prices && in_y[node_of(row)] == Degree::constant;
    use(node_of(row), numbers.is_equality(row) || keeps_price ? other : added);
  }
  Table<char> marks(graph.count(), 0);
  for (NodeId i = graph.count() - 1; i >= 0; --i) {
    const Node& node = graph[i];
    if (uses[i] == none) continue;
    marks[i] = static_cast<char>(uses[i] == added && is_kink(node));
    for (const NodeId operand : {node.a, node.b, node.c})
      use(operand, is_kink(node) || is_linear(graph, node) ? uses[i] : other);
  }
  return marks;
}

/// The kinks that one level can replace.
class KinkFinder {
 public:
  /// The level has a say in the variables from `first_variable` on, and in the nodes that `is_own` marks.
  KinkFinder(const Graph& graph, const verified::Box& bounds, int first_variable, Table<char> is_own = {})
      : graph_(&graph), ranges_(bounds), harms_(graph.count(), 0), is_own_(std::move(is_own)) {
    is_own_.resize(graph.count(), 0);
    for (NodeId i = first_variable; i < bounds.count(); ++i) is_own_[i] = 1;
    for (NodeId i = bounds.count(); i < graph.count(); ++i) enclose(i);
  }

  /// A function that the level wants low, or else at a fixed value.
  void add(NodeId function, bool equality) { pass(function, equality ? verified::reals : 1); }

  /// In the order of the graph.
  Table<NodeId> find() {
    for (NodeId i = graph_->count() - 1; i >= 0; --i)
      if (is_own_[i] != 0 && harms_[i] != 0) pass_to_operands(i);
    Table<NodeId> kinks;
    for (NodeId i = 0; i < graph_->count(); ++i) {
      const Node& node = (*graph_)[i];
      const Interval harm = node.op == Op::min ? -harms_[i] : harms_[i];
      if (is_kink(node) && is_own_[i] != 0 && harm.lo >= 0 && harm.hi > 0) kinks.push_back(i);
    }
    return kinks;
  }

 private:
  using Interval = verified::Interval;

  [[nodiscard]] Interval range(NodeId node) const { return node == no_node ? 0 : ranges_[node]; }

  void enclose(NodeId i) {
    spend(50);
    const Node& node = (*graph_)[i];
    for (const NodeId operand : {node.a, node.b, node.c})
      if (operand != no_node && is_own_[operand] != 0) is_own_[i] = 1;
    Interval values = node.op == Op::constant ? verified::number(node.value)
                                              : verified::enclose(node.op, range(node.a), range(node.b), range(node.c));
    if (values.is_empty()) values = verified::reals;
    // The signs must hold wherever t may go.
    if (is_kink(node) && is_own_[i] != 0)
      values += node.op == Op::min ? verified::non_positive : verified::non_negative;
    ranges_.push_back(values);
  }

  [[nodiscard]] verified::Slopes slopes_of(NodeId i) const {
    const Node& node = (*graph_)[i];
    if (node.op == Op::add || node.op == Op::subtract) return {.a = 1, .b = node.op == Op::add ? 1 : -1};
    if (node.op == Op::negate) return {.a = -1};
    const auto [defined, continuous] = verified::regularity(node.op, range(node.a), range(node.b));
    // Under a root, t would sit on a pole of the derivatives.
    const bool is_root = node.op == Op::sqrt || node.op == Op::cbrt || (node.op == Op::power && range(node.b).lo < 2);
    if (!defined || !continuous || (is_root && range(node.a).contains(0))) return verified::unknown_slopes;
    return verified::slopes(node.op, range(node.a), range(node.b), ranges_[i]);
  }

  void pass_to_operands(NodeId i) {
    spend(50);
    const Node& node = (*graph_)[i];
    const verified::Slopes slopes = slopes_of(i);
    pass(node.a, harms_[i] * slopes.a);
    pass(node.b, harms_[i] * slopes.b);
    pass(node.c, verified::reals);
  }

  void pass(NodeId node, Interval harm) {
    if (node != no_node) harms_[node] = hull(harms_[node], harm);
  }

  const Graph* graph_;
  Table<Interval> ranges_;
  Table<Interval> harms_;  // has the signs of the derivatives of all the level's functions by each node
  Table<char> is_own_;     // whether a node depends on the level's choice
};

}  // namespace bilevel::detail
