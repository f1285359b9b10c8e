#pragma once

#include <algorithm>
#include <utility>

#include <bilevel/global/kkt.hpp>
#include <bilevel/global/node.hpp>
#include <bilevel/support/random.hpp>

namespace bilevel::detail::global {

/// Nodes that leave only a few pairs open, and decide the others as a good point does. A small tree searches each.
class Neighbourhoods {
 public:
  explicit Neighbourhoods(const Kkt& kkt)
      : kkt_(&kkt), is_paired_(kkt.variable_count(), 0), size_(kkt.pairs.count() / 3.0) {
    for (const Pair& pair : kkt.pairs) is_paired_[pair.constraint.variable] = is_paired_[pair.multiplier.variable] = 1;
    columns_.transpose(kkt.program.rows, kkt.program.column_count());
  }

  /// Opens the pairs that rows link most closely to a column.
  [[nodiscard]] Node around(const Table<double>& point, int column, Random& random) const {
    const Table<char> is_open = region(column, random);
    Node node;
    for (const Pair& pair : kkt_->pairs) {
      if (is_open[pair.constraint.variable] != 0 || is_open[pair.multiplier.variable] != 0) continue;
      if (pair.constraint.slack(point) > zero_tolerance)
        node.decisions.push_back(pair.multiplier.tight());
      else if (pair.multiplier.slack(point) > zero_tolerance)
        node.decisions.push_back(pair.constraint.tight());
    }
    return node;
  }

  /// The regions grow while their trees end, and shrink otherwise.
  void adapt(bool was_exhausted) {
    constexpr double growth = 1.15, least = 10;
    size_ = std::clamp(was_exhausted ? size_ * growth : size_ / growth, least, least + 2 * kkt_->pairs.count());
  }

 private:
  /// By a search that is nearly breadth first, with enough chance in it that no two regions are alike.
  [[nodiscard]] Table<char> region(int column, Random& random) const {
    constexpr int shuffled_part = 4;
    const int columns = columns_.count();
    Table<char> is_reached(kkt_->variable_count(), 0);
    Table<int> queue(1, column);
    for (int opened = 0, next = 0; opened < size_ && next < queue.count(); ++next) {
      std::swap(queue[next], queue[next + random.below(1 + (queue.count() - next - 1) / shuffled_part)]);
      const int k = queue[next];
      if (std::exchange(is_reached[k], 1) != 0) continue;
      opened += is_paired_[k];
      for (const auto [other, value] : k < columns ? columns_[k] : kkt_->program.rows[k - columns])
        if (const int linked = k < columns ? columns + other : other; is_reached[linked] == 0) queue.push_back(linked);
    }
    return is_reached;
  }

  const Kkt* kkt_;
  lp::SparseVectors columns_;
  Table<int> is_paired_;
  double size_;  // of a region, in variables of pairs
};

}  // namespace bilevel::detail::global
