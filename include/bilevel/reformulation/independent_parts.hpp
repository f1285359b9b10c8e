#pragma once

#include <algorithm>
#include <numeric>

#include <bilevel/problem/compiled.hpp>
#include <bilevel/support/disjoint_sets.hpp>

namespace bilevel::detail {

/// The bilevel problems that a problem falls into: they share no variable and no row, and F and f are sums over them.
class IndependentParts {
 public:
  explicit IndependentParts(const Recording& recording) : recording_(&recording), graph_(&recording.graph) {
    numbers_.sizes = recording.sizes;
    afford(100.0 * graph_->count());
    part_of_.fill(graph_->count(), unused);
    for (const int objective : {Pattern::F, Pattern::f}) find_terms(objective);
    for (const int row : numbers_.rows()) part_of_[recording.functions[row]] = 0;
    connect();
    if (count_ == 1) return;
    nodes_ = group(graph_->count(), [&](int i) { return part_of_[i]; });
    rows_ =
        group(numbers_.rows().size(), [&](int k) { return part_of_[recording.functions[numbers_.rows().first + k]]; });
    terms_by_part_ = group(terms_.count(), [&](int k) { return part_of_[terms_[k].node]; });
    bound_of_.fill(recording.functions.count(), unused);
    for (int k = 0; k < recording.bounds.count(); ++k) bound_of_[recording.bounds[k].row] = k;
    // Each node's place in its own part is all that is still needed.
    for (int part = 0; part < count_; ++part)
      for (const int k : nodes_.of(part)) part_of_[nodes_.members[k]] = k - nodes_.of(part).first;
  }

  [[nodiscard]] int count() const { return count_; }
  /// The nodes of the largest, if there are several.
  [[nodiscard]] int largest() const {
    int most = 0;
    for (int part = 0; part < count_; ++part) most = std::max(most, nodes_.of(part).size());
    return most;
  }
  /// The part of F that has no variable.
  [[nodiscard]] double offset() const { return offset_; }

  struct Part {
    Recording recording;
    Table<int> variables;  // of the whole. If none of them is a y, the part has a last one of its own
  };

  /// If there are several. Weights that multiply out on the way to an objective are rounded.
  [[nodiscard]] Part extract(int part) const {
    Part result;
    Recording& to = result.recording;
    const Range nodes = nodes_.of(part);
    for (int k = nodes.first; k < nodes.last && nodes_.members[k] < numbers_.variables(); ++k) {
      result.variables.push_back(nodes_.members[k]);
      ++(nodes_.members[k] < numbers_.sizes.x ? to.sizes.x : to.sizes.y);
    }
    const int own = result.variables.count(), added = to.sizes.y == 0 ? 1 : 0;
    to.sizes.y += added;
    to.graph.reserve(2 * static_cast<std::size_t>(nodes.size()) + 8);
    to.graph.fill(own + added, {.op = Op::variable});
    const auto push = [&](const Node& node) {
      to.graph.push_back(node);
      return to.graph.count() - 1;
    };
    Table<NodeId> renamed(nodes.size());
    std::iota(renamed.begin(), renamed.end(), 0);
    const auto name = [&](NodeId i) {
      if (i == no_node) return no_node;
      return is_constant(i) ? push((*graph_)[i]) : renamed[part_of_[i]];
    };
    for (int k = own; k < nodes.size(); ++k) {
      const Node& node = (*graph_)[nodes_.members[nodes.first + k]];
      renamed[k] = push({node.op, name(node.a), name(node.b), name(node.c)});
    }

    to.functions.fill(2, no_node);
    if (added > 0) to.functions[Pattern::f] = push({Op::square, own});
    for (const int k : terms_by_part_.of(part)) {
      const auto [objective, node, weight] = terms_[terms_by_part_.members[k]];
      const NodeId term = weight == 1 ? name(node) : push({Op::multiply, push({.value = weight}), name(node)});
      NodeId& sum = to.functions[objective];
      sum = sum == no_node ? term : push({Op::add, sum, term});
    }
    for (NodeId& sum : to.functions)
      if (sum == no_node) sum = push({});

    for (const int k : rows_.of(part)) {
      const int row = numbers_.rows().first + rows_.members[k];
      if (bound_of_[row] != unused) {
        const Bound& bound = recording_->bounds[bound_of_[row]];
        to.bounds.push_back({to.functions.count(), part_of_[bound.variable], bound.slope, bound.limit});
      }
      to.functions.push_back(name(recording_->functions[row]));
      if (numbers_.is_followers(row))
        ++(numbers_.is_equality(row) ? to.sizes.h : to.sizes.g);
      else
        ++(numbers_.is_equality(row) ? to.sizes.H : to.sizes.G);
    }
    return result;
  }

 private:
  static constexpr int unused = -1;

  struct Term {
    int objective;
    NodeId node;
    double weight;
  };

  /// Numbers, sorted by their parts.
  struct Groups {
    Table<int> starts, members;
    [[nodiscard]] Range of(int part) const { return {starts[part], starts[part + 1]}; }
  };

  [[nodiscard]] bool is_constant(NodeId i) const { return (*graph_)[i].op == Op::constant; }

  void find_terms(int objective) {
    const NodeId root = recording_->functions[objective];
    Table<double> weights(root + 1, 0);
    weights[root] = 1;
    for (NodeId i = root; i >= 0; --i) {
      const Node& node = (*graph_)[i];
      const double weight = weights[i];
      if (weight == 0) continue;
      if (node.op == Op::constant) {
        if (objective == Pattern::F) offset_ += weight * node.value;
      } else if (node.op == Op::add || node.op == Op::subtract || node.op == Op::negate) {
        weights[node.a] += node.op == Op::negate ? -weight : weight;
        if (node.b != no_node) weights[node.b] += node.op == Op::add ? weight : -weight;
      } else if (node.op == Op::multiply && (is_constant(node.a) || is_constant(node.b))) {
        weights[is_constant(node.a) ? node.b : node.a] +=
            weight * (*graph_)[is_constant(node.a) ? node.a : node.b].value;
      } else if (node.op == Op::divide && is_constant(node.b)) {
        weights[node.a] += weight / (*graph_)[node.b].value;
      } else {
        terms_.push_back({objective, i, weight});
        part_of_[i] = 0;
      }
    }
  }

  void connect() {
    DisjointSets sets(graph_->count());
    for (NodeId i = graph_->count() - 1; i >= numbers_.variables(); --i) {
      if (part_of_[i] == unused) continue;
      for (const NodeId operand : {(*graph_)[i].a, (*graph_)[i].b, (*graph_)[i].c}) {
        if (operand == no_node || is_constant(operand)) continue;
        part_of_[operand] = 0;
        sets.join(i, operand);
      }
    }
    for (NodeId i = 0; i < graph_->count(); ++i) {
      const int root = sets.root(i);
      if (root >= numbers_.variables())
        part_of_[i] = unused;
      else
        part_of_[i] = root == i ? count_++ : part_of_[root];
    }
  }

  template <class PartOf>
  [[nodiscard]] Groups group(int count, const PartOf& part_of) const {
    Groups groups{Table<int>(count_ + 2, 0), {}};
    for (int k = 0; k < count; ++k)
      if (part_of(k) != unused) ++groups.starts[part_of(k) + 2];
    std::partial_sum(groups.starts.begin(), groups.starts.end(), groups.starts.begin());
    groups.members.resize(groups.starts.back());
    for (int k = 0; k < count; ++k)
      if (part_of(k) != unused) groups.members[groups.starts[part_of(k) + 1]++] = k;
    return groups;
  }

  const Recording* recording_;
  const Graph* graph_;
  Pattern numbers_;
  int count_ = 0;
  double offset_ = 0;
  Table<int> part_of_, bound_of_;  // of each node, and of each function
  Table<Term> terms_;
  Groups nodes_, rows_, terms_by_part_;
};

}  // namespace bilevel::detail
