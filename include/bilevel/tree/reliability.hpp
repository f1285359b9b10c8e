#pragma once

#include <concepts>

#include <bilevel/support/numbers.hpp>

namespace bilevel::detail {

/// Reliability branching (Achterberg, Koch and Martin 2005), among candidates that are sorted by falling estimates.
/// `score(k)` gives that of candidate k, after trials of its cases if its pseudo-costs know too little. It is infinite
/// if a case is ruled out. Returns the best, once a few in a row have not beaten it.
template <std::invocable<int> Score>
int choose_reliably(int candidates, const Score& score) {
  constexpr int patience = 4;
  if (candidates == 1) return 0;
  int best = 0;
  double best_score = score(0);
  for (int k = 1, failures = 1; k < candidates && failures < patience && best_score < infinity; ++k, ++failures)
    if (const double own = score(k); own > best_score) best = k, best_score = own, failures = -1;
  return best;
}

}  // namespace bilevel::detail
