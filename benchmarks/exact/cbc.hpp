// Cbc on the follower's KKT conditions.

#pragma once

#include <cstdint>

#include "exact/families.hpp"

namespace bench {

/// How a slack and its multiplier are kept from both being positive.
enum class PairForm : std::uint8_t { sos1, big_m };

struct ExactRun {
  double F = bilevel::detail::infinity;
  bool is_closed = false;  ///< Whether the solver says that F is optimal.
  double seconds = 0;      ///< Of the processor.
};

/// A revenue is stated by strong duality, so F is linear.
ExactRun solve_by_cbc(const Instance& instance, PairForm form, double gap_tolerance);

}  // namespace bench
