// How much a search tries. It counts work and never reads the clock, so that results repeat.
#pragma once

#include <algorithm>

#include <bilevel/certificate/solve_context.hpp>
#include <bilevel/search/incumbent.hpp>
#include <bilevel/support/thresholds.hpp>

namespace bilevel::detail {

inline constexpr int most_starts = 16;
inline constexpr int batch_size = 8;  // of random starts

/// Random starts: fewer as the problem grows, down to none.
inline int usual_starts(const SolveContext& context) {
  constexpr int work = 1600;  // starts times size; a large problem gets half, as its descents are longer too
  constexpr int free_entries = 1000, entries_per_variable = 4;  // a dense Hessian costs as much as more variables
  const int density = std::max(0, context.pattern().hessian_entries.count() - free_entries) / entries_per_variable;
  return std::min(most_starts, (context.is_large() ? work / 2 : work) / (context.size() + density));
}

/// For each x. A scan makes up for missing starts and for descents that stop short, and finds where else the answers
/// of a follower with several minima jump.
inline int samples_to_scan(const SolveContext& context, const Incumbent& incumbent, int starts) {
  constexpr int full = 200, brief = 96;
  if (incumbent.meets_only_unbounded_followers()) return 0;
  if (starts < most_starts) return full;
  const bool may_jump = incumbent.has_doubts() && context.stated.x <= threshold::scan_for_jumps;
  return may_jump || !incumbent.is_at_minimum() ? brief : 0;
}

}  // namespace bilevel::detail
