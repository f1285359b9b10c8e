#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <bilevel/bounding/factorable.hpp>
#include <bilevel/problem/compiled.hpp>

namespace bilevel::detail::spatial {

using verified::Box, verified::Interval, verified::Line, verified::Program, verified::Sum, verified::Term;

/// A variable of the tree is scale * u + offset, for the problem's variable u.
struct Coordinate {
  double scale = 1, offset = 0;

  [[nodiscard]] double from_problem(double u) const { return scale * u + offset; }
  [[nodiscard]] double to_problem(double value) const { return (value - offset) / scale; }
};

/// Reads the functions of a graph into a Factorable program. Where all uses of u go through one node s u + c, that node
/// is taken as the variable. The change is exact, and undoes a change of units or of origin.
class GraphReader {
 public:
  GraphReader(const Compiled& compiled, verified::Factorable& algebra)
      : graph_(&compiled.graph()), algebra_(&algebra), coordinates_(compiled.pattern().variables()) {
    const int functions = compiled.pattern().functions.count();
    NodeId last = coordinates_.count() - 1;
    for (int k = 0; k < functions; ++k) last = std::max(last, compiled.value_node(k));
    states_.resize(last + 1);
    for (int k = 0; k < functions; ++k) states_[compiled.value_node(k)].uses += pinned;
    for (NodeId i = last; i >= 0; --i)
      for (const NodeId operand : {graph(i).a, graph(i).b, graph(i).c})
        if (operand != no_node && states_[i].uses > 0) {
          ++states_[operand].uses;
          states_[operand].user = i;
        }
    for (const int j : compiled.pattern().integers) states_[j].uses += pinned;
    for (int j = 0; j < coordinates_.count(); ++j) choose_variable(j);
    for (int k = 0; k < functions; ++k) states_[without_factors(compiled.value_node(k)).first].uses += pinned;
    for (NodeId i = 0; i <= last; ++i)
      if (states_[i].uses > 0 && !states_[i].is_given) read(i);
  }

  [[nodiscard]] const Table<Coordinate>& coordinates() const { return coordinates_; }

  /// Of a function's node.
  [[nodiscard]] const Sum& value(NodeId node) const { return states_[node].value; }

  /// A positive multiple of it, without the constant factors that would make its coefficients inexact.
  [[nodiscard]] Sum direction(NodeId node) const {
    const auto [core, sign] = without_factors(node);
    return sign * states_[core].value;
  }

 private:
  static constexpr int pinned = 1 << 10;  // uses: a value that is asked for later

  struct State {
    Sum value;
    long uses = 0;
    NodeId user = no_node;
    bool is_given = false;  // it is a variable of the tree, or on the way to one
  };

  [[nodiscard]] const Node& graph(NodeId i) const { return (*graph_)[i]; }

  [[nodiscard]] bool is_number(NodeId node) const {
    return node != no_node && graph(node).op == Op::constant && std::isnormal(graph(node).value);
  }

  /// The operand of which a node is a multiple, and that multiple. No operand if it is none.
  [[nodiscard]] std::pair<NodeId, double> as_multiple(NodeId i) const {
    const Node& node = graph(i);
    if (node.op == Op::negate) return {node.a, -1};
    if (node.op == Op::multiply && is_number(node.a)) return {node.b, graph(node.a).value};
    if (node.op == Op::divide && is_number(node.b)) return {node.a, 1 / graph(node.b).value};
    return {no_node, 0};
  }

  [[nodiscard]] std::pair<NodeId, double> without_factors(NodeId node) const {
    double sign = 1;
    while (!states_[node].is_given) {
      const auto [operand, factor] = as_multiple(node);
      if (operand == no_node) break;
      node = operand;
      sign = factor < 0 ? -sign : sign;
    }
    return {node, sign};
  }

  void choose_variable(int j) {
    constexpr double extreme = 1e100;
    NodeId node = j;
    while (states_[node].uses == 1) {
      const NodeId next = states_[node].user;
      const Node& user = graph(next);
      Coordinate moved = coordinates_[j];
      if (const auto [operand, factor] = as_multiple(next); operand == node) {
        moved = {factor * moved.scale, factor * moved.offset};
      } else if ((user.op == Op::add || user.op == Op::subtract) && is_number(user.a)) {
        const double sign = user.op == Op::add ? 1 : -1;
        moved = {sign * moved.scale, sign * moved.offset + graph(user.a).value};
      } else if (user.op == Op::subtract && is_number(user.b)) {
        moved.offset -= graph(user.b).value;
      } else {
        break;
      }
      if (!(std::abs(moved.scale) + std::abs(1 / moved.scale) + std::abs(moved.offset) < extreme)) break;
      states_[std::exchange(node, next)].is_given = true;
      coordinates_[j] = moved;
    }
    states_[node].is_given = true;
    states_[node].value = Sum::of(j);
  }

  /// A value with one use is moved, so that a long sum takes linear time.
  Sum take(NodeId node) {
    if (node == no_node) return {};
    return states_[node].uses == 1 ? std::move(states_[node].value) : states_[node].value;
  }

  void read(NodeId i) {
    constexpr int longest_copied = 8;
    Sum& value = states_[i].value = operation(graph(i));
    if (states_[i].uses == 1) return;
    algebra_->tidy(value);
    const bool is_exact = value.offset.is_point() &&
                          std::ranges::all_of(value.terms, [](const Term& term) { return term.weight.is_point(); });
    const bool is_multiple = value.terms.count() == 1 && value.offset == 0;
    // Copies of an inexact sum could not be known to be equal.
    if (states_[i].uses % pinned > 1 && !value.terms.empty() && !is_multiple &&
        (!is_exact || value.terms.count() > longest_copied))
      value = Sum::of(algebra_->line_of(value));
  }

  Sum operation(const Node& node) {
    verified::Factorable& algebra = *algebra_;
    if (node.op == Op::constant)
      return std::isnan(node.value) ? algebra.function(Op::log, {}) : Sum::constant(verified::number(node.value));
    Sum a = take(node.a), b = take(node.b);
    if (node.op == Op::add && a.terms.count() < b.terms.count()) std::swap(a, b);
    if (node.op == Op::add || node.op == Op::subtract) {
      a.add(b, node.op == Op::add ? 1 : -1);
      return a;
    }
    if (node.op == Op::negate) return -1 * std::move(a);
    if (node.op == Op::multiply) return algebra.product(std::move(a), std::move(b));
    if (node.op == Op::divide) return algebra.product(std::move(a), algebra.whole_power(std::move(b), -1));
    if (node.op == Op::square) return algebra.whole_power(std::move(a), 2);
    if (node.op == Op::power || node.op == Op::integer_power) return algebra.power(std::move(a), std::move(b));
    if (node.op == Op::max) return algebra.maximum(std::move(a), std::move(b));
    if (node.op == Op::min) return -1 * algebra.maximum(-1 * std::move(a), -1 * std::move(b));
    if (node.op == Op::select) return algebra.function(node.op, std::move(a), std::move(b), take(node.c));
    return node.b == no_node ? algebra.function(node.op, std::move(a)) : algebra.function(node.op, a, b);
  }

  const Graph* graph_;
  verified::Factorable* algebra_;
  Table<Coordinate> coordinates_;
  Table<State> states_;
};

}  // namespace bilevel::detail::spatial
