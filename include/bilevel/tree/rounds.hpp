#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <utility>

#include <bilevel/support/parallel.hpp>
#include <bilevel/tree/tree.hpp>

namespace bilevel::detail {

/// The most subtrees of a round, and so the most threads that can share a tree.
inline constexpr int widest_round = 16;

/// How threads share a tree. The next few nodes become subtrees, `search(subtree, task, worker)` works on each, and
/// what is left is merged in their order. So the tree does not depend on the threads, if no task depends on its worker.
/// While the open nodes take more than `memory` bytes, the newest go first, so that their number stays level.
/// Returns the number of tasks.
template <class Node, std::invocable<Tree<Node>&, int, int> Search>
int search_round(Tree<Node>& tree, double cutoff, std::size_t memory, long threads, const Search& search) {
  constexpr int nodes_per_task = 16;  // a young tree gains more from hearing of each task's points at once
  const int width = std::clamp(tree.open_count() / nodes_per_task, 1, widest_round);
  tree.set_order(tree.bytes() > memory ? NodeOrder::newest : NodeOrder::lowest_bound);
  Table<Tree<Node>> subtrees;
  while (subtrees.count() < width && tree.has_node_below(cutoff)) subtrees.push_back(tree.split_off());
  run_tasks(subtrees.count(), threads, [&](int task, int worker) { search(subtrees[task], task, worker); });
  for (int task = subtrees.count() - 1; task >= 0; --task) tree.merge(std::move(subtrees[task]));
  return subtrees.count();
}

}  // namespace bilevel::detail
