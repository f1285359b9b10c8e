#pragma once

#include <algorithm>
#include <numeric>

#include <bilevel/support/table.hpp>

namespace bilevel::detail {

/// Union-find with path halving. A set is named by its lowest member.
class DisjointSets {
 public:
  explicit DisjointSets(int count = 0) { reset(count); }

  void reset(int count) {
    parents_.resize(count);
    std::iota(parents_.begin(), parents_.end(), 0);
  }

  int root(int member) {
    while (parents_[member] != member) member = parents_[member] = parents_[parents_[member]];
    return member;
  }

  void join(int first, int second) {
    const int a = root(first), b = root(second);
    parents_[std::max(a, b)] = std::min(a, b);
  }

 private:
  Table<int> parents_;
};

}  // namespace bilevel::detail
