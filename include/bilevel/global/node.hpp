#pragma once

#include <cstddef>

#include <bilevel/global/kkt.hpp>
#include <bilevel/lp/basis.hpp>

namespace bilevel::detail::global {

/// One of the two cases into which a node can be split.
struct Case {
  int split = -1;       ///< A pair, or the number of pairs plus a column with a step. -1 if it is neither.
  bool is_up = false;   ///< The pair's multiplier is positive, or the column is rounded up.
  double distance = 0;  ///< By which the parent's point misses it.
  double limit = 0;     ///< Of the column.
};

struct Node {
  Table<Bound> decisions{};
  lp::Basis basis{}, multiplier_basis{};  ///< The parent's.
  Case origin{};
  double parent_value = -infinity;
  int interruptions = 0;  ///< Of its linear program, by the limit on work.
  int spatial_depth = 0;

  [[nodiscard]] std::size_t bytes() const {
    constexpr std::size_t allocator_overhead = 64;
    return decisions.capacity() * sizeof(Bound) + basis.bytes() + multiplier_basis.bytes() + allocator_overhead;
  }
};

}  // namespace bilevel::detail::global
