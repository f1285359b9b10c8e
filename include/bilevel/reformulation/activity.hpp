#pragma once

#include <cmath>
#include <limits>

#include <bilevel/support/numbers.hpp>

namespace bilevel::detail {

/// The least value of a row within the bounds of its columns, without the terms that have none. If the row is at most
/// some limit, no term can exceed its own least value by more than the room that this leaves.
struct LeastActivity {
  double sum = 0, size = 0;
  int terms = 0, unbounded = 0;

  /// Takes the least value of a term.
  void add(double term) {
    if (term == -infinity) {
      ++unbounded;
    } else {
      sum += term;
      size += std::abs(term);
      ++terms;
    }
  }

  /// These allow for their own rounding, and for that of a bound derived from them. They allow no more, since bounds
  /// become the coefficients of envelopes.
  [[nodiscard]] double safe_sum() const { return sum - rounding() * size; }
  [[nodiscard]] double room_below(double limit) const { return limit + rounding() * std::abs(limit) - safe_sum(); }

 private:
  [[nodiscard]] double rounding() const { return (terms + 4) * std::numeric_limits<double>::epsilon(); }
};

}  // namespace bilevel::detail
