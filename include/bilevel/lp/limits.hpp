#pragma once

#include <cstdint>
#include <limits>

#include <bilevel/support/deadline.hpp>
#include <bilevel/support/numbers.hpp>

namespace bilevel::detail::lp {

/// Why a solve ended.
enum class Outcome : std::uint8_t {
  optimal,
  infeasible,
  unbounded,
  cut_off,  ///< The optimum, if there is one, is not below the cutoff.
  stopped,  ///< By the limit on iterations, work or time.
  failed    ///< Rounding errors defeated every remedy. Nothing is known.
};

/// The limits of one solve.
struct Limits {
  double cutoff = infinity;
  int iterations = std::numeric_limits<int>::max();
  std::int64_t work = std::numeric_limits<std::int64_t>::max();
  Deadline deadline{};
};

}  // namespace bilevel::detail::lp
