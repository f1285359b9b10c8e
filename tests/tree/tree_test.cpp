// The tree on knapsack problems, against dynamic programming.
#include <algorithm>
#include <bilevel/support/random.hpp>
#include <bilevel/tree/rounds.hpp>
#include <bilevel/tree/tree.hpp>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "support/catch.hpp"

namespace {

using bilevel::detail::infinity, bilevel::detail::Table, bilevel::detail::Tree;

/// The first `decided` items are packed or left.
struct Packing {
  int decided = 0, room = 0;
  double cost = 0;
};

/// All three parts of the search. Its bound is weak, so that the tree is large.
struct Knapsack {
  explicit Knapsack(int seed, int items) : capacity(10 * items) {
    bilevel::detail::Random random(static_cast<std::uint64_t>(seed));
    for (int i = 0; i < items; ++i) {
      weights.push_back(1 + random.below(40));
      profits.push_back(weights.back() + random.below(10));
    }
  }

  [[nodiscard]] double optimum() const {
    Table<double> least(capacity + 1, 0);
    for (int i = 0; i < weights.count(); ++i)
      for (int room = capacity; room >= weights[i]; --room)
        least[room] = std::min(least[room], least[room - weights[i]] - profits[i]);
    return least.back();
  }

  [[nodiscard]] Tree<Packing> root() const {
    Tree<Packing> tree;
    tree.add({.room = capacity}, -infinity);
    return tree;
  }

  [[nodiscard]] double bound(const Packing& node, double /*known*/, double /*cutoff*/) const {
    double cost = node.cost - node.room;
    for (int i = node.decided; i < weights.count(); ++i) cost -= profits[i] - weights[i];
    return node.decided == weights.count() ? node.cost : cost;
  }

  bool branch(Packing&& node, double bound, Tree<Packing>& tree) const {
    const int i = node.decided;
    if (i == deepest) return false;
    tree.add({i + 1, node.room, node.cost}, bound);
    if (weights[i] <= node.room) tree.add({i + 1, node.room - weights[i], node.cost - profits[i]}, bound);
    return true;
  }

  void find_points(const Packing& node) { best = std::min(best, node.cost); }
  [[nodiscard]] double cutoff() const { return best; }

  int capacity, deepest = -1;
  Table<int> weights, profits;
  double best = infinity;
};

struct Effort {
  long nodes = 0;
  std::size_t most_bytes = 0;
};

Effort search_in_rounds(Knapsack knapsack, std::size_t memory, long threads) {
  constexpr long nodes_per_task = 30;
  Tree<Packing> tree = knapsack.root();
  Effort effort;
  while (tree.has_node_below(knapsack.best)) {
    Table<Knapsack> copies(bilevel::detail::widest_round, knapsack);
    search_round(tree, knapsack.best, memory, threads, [&](Tree<Packing>& subtree, int task, int /*worker*/) {
      subtree.search(copies[task], copies[task], copies[task], [&] { return subtree.nodes() < nodes_per_task; });
    });
    for (const Knapsack& copy : copies) knapsack.best = std::min(knapsack.best, copy.best);
    effort = {tree.nodes(), std::max(effort.most_bytes, tree.bytes())};
  }
  CHECK(tree.lower_bound(knapsack.best) == knapsack.optimum());
  return effort;
}

}  // namespace

TEST_CASE("A tree's bound holds after every node, in either order, and ends at the optimum") {
  for (int seed = 0; seed < 10; ++seed) {
    Knapsack knapsack(seed, 10);
    const double optimum = knapsack.optimum();
    Tree<Packing> tree = knapsack.root();
    if (seed % 2 == 1) tree.set_order(bilevel::detail::NodeOrder::newest);
    tree.search(knapsack, knapsack, knapsack, [&] { return tree.lower_bound(knapsack.best) <= optimum; });
    CHECK(tree.open_count() == 0);
    CHECK(knapsack.best == optimum);
    CHECK(tree.lower_bound(knapsack.best) == optimum);
  }
}

TEST_CASE("A node that cannot be split keeps the bound down") {
  Knapsack knapsack(0, 10);
  knapsack.deepest = 3;
  Tree<Packing> tree = knapsack.root();
  tree.search(knapsack, knapsack, knapsack, [] { return true; });
  REQUIRE(knapsack.best > knapsack.optimum());
  CHECK(tree.lower_bound(knapsack.best) <= knapsack.optimum());
}

TEST_CASE("Rounds search the same tree on any number of threads, and keep to their memory", "[threads]") {
  constexpr std::size_t plenty = 1U << 30U, tight = 4000;
  const Knapsack knapsack(1, 22);
  const Effort alone = search_in_rounds(knapsack, plenty, 1);
  CHECK(search_in_rounds(knapsack, plenty, 3).nodes == alone.nodes);
  REQUIRE(alone.most_bytes > 10 * tight);
  CHECK(search_in_rounds(knapsack, tight, 1).most_bytes < 3 * tight);
}
