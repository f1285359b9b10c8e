#pragma once

#include <cstddef>

#include <bilevel/global/kkt.hpp>
#include <bilevel/lp/basis.hpp>
#include <bilevel/tree/pseudo_costs.hpp>

namespace bilevel::detail::global {

struct Node {
  Table<Bound> decisions{};
  lp::Basis basis{}, multiplier_basis{};  ///< The parent's.
  Case origin{};                          ///< Its split is a pair, or the number of pairs plus a column with a step.
  double parent_value = -infinity;
  int interruptions = 0;  ///< Of its linear program, by the limit on work.
  int spatial_depth = 0;

  [[nodiscard]] std::size_t bytes() const {
    constexpr std::size_t allocator_overhead = 64;
    return decisions.capacity() * sizeof(Bound) + basis.bytes() + multiplier_basis.bytes() + allocator_overhead;
  }
};

}  // namespace bilevel::detail::global
