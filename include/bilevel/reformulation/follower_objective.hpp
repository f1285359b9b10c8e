// The follower chooses the same y if f loses its terms without y, and if each of its independent blocks gets a
// positive weight. The solvers and the check see f in that form, so none of these can change an answer.
#pragma once

#include <algorithm>
#include <memory>
#include <utility>

#include <bilevel/interval/point_ranges.hpp>
#include <bilevel/interval/slopes.hpp>
#include <bilevel/problem/problem.hpp>
#include <bilevel/support/disjoint_sets.hpp>

namespace bilevel::detail {

/// f as a linear combination of terms in y, which fall into blocks that share no term and no row of the follower.
class FollowerObjective {
 public:
  static constexpr int no_block = -1;

  explicit FollowerObjective(std::shared_ptr<const Snapshot> stated)
      : stated_(std::move(stated)), root_(recording().functions[Pattern::f]), uses_(graph().count()) {
    numbers_.sizes = recording().sizes;
    read_dependence();
    find_terms();
    find_blocks();
  }

  [[nodiscard]] int blocks() const { return block_count_; }
  /// Of a variable of the follower, numbered as in a point.
  [[nodiscard]] int block_of_variable(int j) const { return block_[j]; }
  [[nodiscard]] int block_of_row(int function) const { return block_[recording().functions[function]]; }

  /// The problem with the terms in y alone, each times the weight of its block. Without weights all are 1.
  [[nodiscard]] std::shared_ptr<const Snapshot> essential(const Table<double>& weights = {}) const {
    if (weights.empty() && dropped_.empty()) return stated_;
    Recording result = recording();
    const auto push = [&](const Node& node) {
      result.graph.push_back(node);
      return result.graph.count() - 1;
    };
    const NodeId zero = push({.value = 0});
    Table<NodeId> part(root_ + 1, zero);
    for (NodeId i = 0; i <= root_; ++i) {
      const Node& node = graph()[i];
      if (uses_[i].is_term)
        part[i] = weights.empty() ? i : push({Op::multiply, push({.value = weights[block_[i]]}), i});
      else if (uses_[i].is_combination && is_scaling(node))
        part[i] = push({node.op, has_y(node.a) ? part[node.a] : node.a, has_y(node.b) ? part[node.b] : node.b});
      else if (uses_[i].is_combination)
        part[i] = push({node.op, part[node.a], node.b == no_node ? no_node : part[node.b]});
    }
    NodeId f = part[root_];
    // A term such as log(x) still confines x: min(0, |t|) is 0 wherever t is defined.
    for (const NodeId term : dropped_)
      if (uses_[term].is_partial) f = push({Op::add, f, push({Op::min, zero, push({Op::abs, term})})});
    result.functions[Pattern::f] = f;
    for (Price& price : result.annotations.prices)
      if (const int block = block_of_row(price.row); !weights.empty() && block != no_block)
        price.factor /= weights[block];
    return std::make_shared<const Snapshot>(std::move(result), stated_->senses, Eigen::VectorXd());
  }

  /// The whole of f, in the form to minimise.
  [[nodiscard]] double value(const Table<double>& point) const {
    return values_of(graph(), point.data(), root_)[root_];
  }

  /// What the terms of each block add to f.
  [[nodiscard]] Table<double> block_values(const Table<double>& point) const {
    const Table<double> values = values_of(graph(), point.data(), root_);
    Table<double> factors(root_ + 1), sums(block_count_);
    factors[root_] = 1;
    for (NodeId i = root_; i >= 0; --i) {
      const auto& [op, a, b, c, constant] = graph()[i];
      if (uses_[i].is_term) sums[block_[i]] += factors[i] * values[i];
      if (uses_[i].is_term || !uses_[i].is_combination) continue;
      if (op == Op::multiply || op == Op::divide) {
        const auto [with_y, other] = has_y(a) ? std::pair(a, b) : std::pair(b, a);
        factors[with_y] += apply(op, factors[i], values[other], 0);
      } else {
        factors[a] += op == Op::negate ? -factors[i] : factors[i];
        if (b != no_node) factors[b] += op == Op::subtract ? -factors[i] : factors[i];
      }
    }
    return sums;
  }

  [[nodiscard]] verified::Interval range(const Table<double>& point) const {
    Table<verified::Interval> ranges;
    verified::enclose_at(graph(), point.data(), root_, ranges);
    return ranges[root_];
  }

 private:
  struct Use {
    bool has_y = false;
    bool is_partial = false;      // it may be undefined somewhere
    bool is_term = false;         // of f
    bool is_combination = false;  // of such terms, on the way to f
  };

  [[nodiscard]] const Recording& recording() const { return stated_->recording; }
  [[nodiscard]] const Graph& graph() const { return recording().graph; }
  [[nodiscard]] bool has_y(NodeId node) const { return node != no_node && uses_[node].has_y; }

  static bool is_sum(const Node& node) {
    return node.op == Op::add || node.op == Op::subtract || node.op == Op::negate;
  }

  [[nodiscard]] bool is_scaling(const Node& node) const {
    return (node.op == Op::multiply && has_y(node.a) != has_y(node.b)) || (node.op == Op::divide && !has_y(node.b));
  }

  /// y less its origin. Under a factor it stays whole, since c (y - 1e9) has digits that c y has not.
  [[nodiscard]] bool is_shifted_variable(const Node& node) const {
    return is_sum(node) && has_y(node.a) != has_y(node.b) &&
           graph()[has_y(node.a) ? node.a : node.b].op == Op::variable;
  }

  void read_dependence() {
    for (NodeId i = numbers_.sizes.x; i < numbers_.variables(); ++i) uses_[i].has_y = true;
    for (NodeId i = numbers_.variables(); i < graph().count(); ++i) {
      const Node& node = graph()[i];
      if (node.op == Op::constant) continue;
      const bool by_constant = node.b != no_node && graph()[node.b].op == Op::constant;
      const verified::Interval b = by_constant ? verified::number(graph()[node.b].value) : verified::reals;
      uses_[i].is_partial = !verified::regularity(node.op, verified::reals, b).defined;
      for (const NodeId operand : {node.a, node.b, node.c}) {
        if (operand == no_node) continue;
        uses_[i].has_y = uses_[i].has_y || uses_[operand].has_y;
        uses_[i].is_partial = uses_[i].is_partial || uses_[operand].is_partial;
      }
    }
  }

  void find_terms() {
    const auto reach = [&](NodeId i, bool under_factor) {
      if (i == no_node) return;
      const Node& node = graph()[i];
      if (!has_y(i))
        dropped_.push_back(i);
      else if ((is_sum(node) || is_scaling(node)) && !(under_factor && is_shifted_variable(node)))
        uses_[i].is_combination = true;
      else
        uses_[i].is_term = true;
    };
    reach(root_, false);
    for (NodeId i = root_; i >= 0; --i) {
      const Node& node = graph()[i];
      if (!uses_[i].is_combination) continue;
      for (const NodeId operand : {node.a, node.b})
        if (is_sum(node) || has_y(operand)) reach(operand, !is_sum(node));
    }
  }

  void find_blocks() {
    DisjointSets sets(graph().count());
    Table<char> binds(graph().count(), 0);  // whether a node is part of a term or of a row
    for (const int row : numbers_.follower_rows()) binds[recording().functions[row]] = 1;
    for (NodeId i = graph().count() - 1; i >= 0; --i) {
      if (binds[i] == 0 && !uses_[i].is_term) continue;
      for (const NodeId operand : {graph()[i].a, graph()[i].b, graph()[i].c}) {
        if (!has_y(operand)) continue;
        binds[operand] = 1;
        sets.join(i, operand);
      }
    }
    block_.fill(graph().count(), no_block);
    for (NodeId i = numbers_.sizes.x; i < graph().count(); ++i)
      block_[i] = sets.root(i) == i && i < numbers_.variables() ? block_count_++ : block_[sets.root(i)];
  }

  std::shared_ptr<const Snapshot> stated_;
  Pattern numbers_;
  NodeId root_;
  Table<Use> uses_;
  Table<NodeId> dropped_;  // the terms without y
  Table<int> block_;       // of each node
  int block_count_ = 0;
};

}  // namespace bilevel::detail
