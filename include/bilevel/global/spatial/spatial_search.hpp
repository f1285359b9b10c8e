#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>

#include <bilevel/global/spatial/model_builder.hpp>
#include <bilevel/global/spatial/node_bounder.hpp>
#include <bilevel/global/spatial/splitter.hpp>
#include <bilevel/tree/tree.hpp>

namespace bilevel::detail::spatial {

/// A proved lower bound on F for any problem with a graph, by spatial branch and bound, one node at a time.
class SpatialSearch {
 public:
  /// `centre` is a point of the problem near which the optimum may be, and `answers` are the follower's local
  /// minima at its x, if they are known.
  SpatialSearch(const SolveContext& context, Table<double> centre, const Table<Table<double>>& answers,
                std::uint64_t seed)
      : model_(ModelBuilder(*context.evaluator.compiled(), context.scaling, std::move(centre))
                   .build(answers, context.switches)),
        bounder_(model_, context, seed),
        splitter_(model_, bounder_) {
    for (const Table<double>& answer : answers) bounder_.remember_rival(answer);
    tree_.add({.ranges = bounder_.propagator().root()}, -infinity);
  }
  SpatialSearch(const SpatialSearch&) = delete;
  SpatialSearch& operator=(const SpatialSearch&) = delete;
  ~SpatialSearch() = default;

  [[nodiscard]] const Model& model() const { return model_; }
  [[nodiscard]] NodeBounder& bounder() { return bounder_; }
  [[nodiscard]] long nodes() const { return tree_.nodes(); }

  /// In nanoseconds, very roughly. It is counted, so that it repeats.
  [[nodiscard]] std::int64_t work() const {
    constexpr std::int64_t per_term = 2000;  // of propagation and local solves, in a node
    return bounder_.work() + nodes() * per_term * model_.program.terms.count();
  }

  /// It holds even after a step was interrupted.
  [[nodiscard]] double lower_bound() const { return lower_bound_; }

  /// A variable without limits in the node that holds the bound down, or -1.
  [[nodiscard]] int open_variable() const { return open_variable_; }

  /// Whether the bound cannot rise. After a node that cannot be split, only a better point could close the gap, and
  /// the search for one gets as many nodes again. So it does where an unbounded node has long held the bound still.
  [[nodiscard]] bool is_finished(double cutoff) {
    constexpr long last_look = 200, patience = 20'000;
    if (open_variable_ >= 0 && nodes() > 2 * last_rise_ + patience) return true;
    return !tree_.has_node_below(cutoff) || (tree_.abandoned() < cutoff && nodes() > 2 * stuck_since_ + last_look);
  }

  template <PointFinder<Node> Finder>
  void step(Finder& finder) {
    is_full_ = tree_.bytes() > (is_full_ ? open_node_memory / 4 * 3 : open_node_memory);
    tree_.set_order(is_full_ ? NodeOrder::newest : NodeOrder::lowest_bound);
    const long before = nodes();
    const double abandoned = tree_.abandoned();
    tree_.search(bounder_, splitter_, finder, [&] { return nodes() == before; });
    if (!(abandoned < finder.cutoff())) stuck_since_ = nodes();
    if (tree_.abandoned() < abandoned || !(abandoned < finder.cutoff())) open_variable_ = splitter_.open_variable();
    constexpr long between_scans = 4096;  // without a heap by bounds, the lowest takes a scan of all nodes
    if (!is_full_ || nodes() % between_scans == 0 || !tree_.has_node_below(finder.cutoff()))
      raise_bound(finder.cutoff());
  }

 private:
  void raise_bound(double cutoff) {
    const double bound = tree_.lower_bound(cutoff);
    if (!(bound > lower_bound_)) return;
    lower_bound_ = bound;
    last_rise_ = nodes();
  }

  Model model_;
  NodeBounder bounder_;
  Splitter splitter_;
  Tree<Node> tree_;
  double lower_bound_ = -infinity;
  long stuck_since_ = 0, last_rise_ = 0;  // in nodes
  int open_variable_ = -1;
  bool is_full_ = false;
};

}  // namespace bilevel::detail::spatial
