#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <utility>

#include <bilevel/support/numbers.hpp>
#include <bilevel/support/table.hpp>

// Branch and bound for a minimum. The tree knows nothing of what a node is.

namespace bilevel::detail {

template <class Node>
class Tree;

/// `bound(node, known, cutoff)` gives a lower bound on the node, where `known` is the one that it came with. It may
/// shrink the node, and may ignore all points that are not below the cutoff.
template <class B, class Node>
concept Bounder = requires(B& bounder, Node& node, double value) {
  { bounder.bound(node, value, value) } -> std::convertible_to<double>;
};

/// `branch(node, bound, tree)` adds nodes that cover the one just bounded, or returns false if it cannot.
template <class B, class Node>
concept Brancher = requires(B& brancher, Node&& node, double bound, Tree<Node>& tree) {
  { brancher.branch(std::move(node), bound, tree) } -> std::convertible_to<bool>;
};

/// `find_points(node)` looks in the node just bounded. Only points below `cutoff()` are of interest. It never rises.
template <class F, class Node>
concept PointFinder = requires(F& finder, const Node& node) {
  finder.find_points(node);
  { finder.cutoff() } -> std::convertible_to<double>;
};

/// Which open node comes next. The lowest bound needs the fewest nodes, and the newest the least memory.
enum class NodeOrder : std::uint8_t { lowest_bound, newest };

/// In bytes. While its open nodes take more, a search goes depth first.
inline constexpr std::size_t open_node_memory = std::size_t{256} << 20U;

template <class Node>
class Tree {
 public:
  explicit Tree(NodeOrder order = NodeOrder::lowest_bound) : order_(order) {}

  void clear() {
    open_.clear();
    abandoned_ = infinity;
    nodes_ = 0;
    bytes_ = 0;
  }

  void add(Node node, double bound) {
    open_.push_back({bound, arrivals_++, std::move(node)});
    bytes_ += bytes_of(open_.back());
    std::push_heap(open_.begin(), open_.end(), comes_later());
  }

  /// Takes nodes until none is left below the cutoff, or until `goes_on()` is false. It can be resumed.
  template <Bounder<Node> B, Brancher<Node> R, PointFinder<Node> F, std::predicate GoesOn>
  void search(B& bounder, R& brancher, F& finder, const GoesOn& goes_on) {
    while (has_node_below(finder.cutoff()) && goes_on()) {
      Open next = take();
      ++nodes_;
      const double bound = std::max(next.bound, bounder.bound(next.node, next.bound, finder.cutoff()));
      if (bound < finder.cutoff()) finder.find_points(next.node);
      if (bound < finder.cutoff() && !brancher.branch(std::move(next.node), bound, *this))
        abandoned_ = std::min(abandoned_, bound);
    }
  }

  /// Drops the nodes that would come next but are not below the cutoff.
  bool has_node_below(double cutoff) {
    while (!open_.empty() && !(open_.front().bound < cutoff)) take();
    return !open_.empty();
  }

  /// Moves the next node to a tree of its own, to be searched depth first and then merged.
  Tree split_off() {
    Tree subtree(NodeOrder::newest);
    Open next = take();
    subtree.add(std::move(next.node), next.bound);
    return subtree;
  }

  void merge(Tree subtree) {
    std::ranges::sort(subtree.open_, {}, &Open::arrival);
    for (Open& each : subtree.open_) add(std::move(each.node), each.bound);
    abandoned_ = std::min(abandoned_, subtree.abandoned_);
    nodes_ += subtree.nodes_;
  }

  void set_order(NodeOrder order) {
    if (std::exchange(order_, order) != order) std::make_heap(open_.begin(), open_.end(), comes_later());
  }

  /// Holds at any moment, given a cutoff that is no higher than any used so far.
  [[nodiscard]] double lower_bound(double cutoff) const {
    double lowest = std::min(cutoff, abandoned_);
    for (const Open& each : open_) {
      lowest = std::min(lowest, each.bound);
      if (order_ == NodeOrder::lowest_bound) break;
    }
    return lowest;
  }

  /// The lowest bound of the nodes that could not be split. No search can raise `lower_bound` above it.
  [[nodiscard]] double abandoned() const { return abandoned_; }

  [[nodiscard]] long nodes() const { return nodes_; }
  [[nodiscard]] int open_count() const { return open_.count(); }

  /// Of the open nodes, with what those that have a member `bytes()` keep on the heap.
  [[nodiscard]] std::size_t bytes() const { return bytes_; }

 private:
  struct Open {
    double bound;
    long arrival;
    Node node;
  };

  static std::size_t bytes_of(const Open& open) {
    if constexpr (requires { open.node.bytes(); })
      return sizeof(Open) + open.node.bytes();
    else
      return sizeof(Open);
  }

  [[nodiscard]] auto comes_later() const {
    return [order = order_](const Open& a, const Open& b) {
      if (order == NodeOrder::newest) return a.arrival < b.arrival;
      return b.bound < a.bound || (b.bound == a.bound && b.arrival < a.arrival);
    };
  }

  Open take() {
    std::pop_heap(open_.begin(), open_.end(), comes_later());
    bytes_ -= bytes_of(open_.back());
    Open next = std::move(open_.back());
    open_.pop_back();
    return next;
  }

  Table<Open> open_;  // a heap
  NodeOrder order_;
  double abandoned_ = infinity;
  long arrivals_ = 0, nodes_ = 0;
  std::size_t bytes_ = 0;
};

}  // namespace bilevel::detail
