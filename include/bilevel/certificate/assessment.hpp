#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>

#include <bilevel/support/numbers.hpp>

namespace bilevel::detail {

/// The share of a function's scale that rounding errors may be granted.
inline constexpr double coarsest_rounding = 1e-4;

/// Why a function rules a point out.
enum class Flaw : std::uint8_t {
  none,
  violated,
  not_finite,
  too_coarse,      // its rounding errors hide whether it passes
  jumps,           // it passes only because some row is slightly violated, across a pole or a jump
  not_whole,       // an integer is not; `flawed_function` is that variable
  no_multipliers,  // the leader uses prices, and the follower has none here
};

/// A point held against the rows and the tolerances.
struct Assessment {
  double F = infinity;
  double f = infinity;       // as the solvers see it: see FollowerObjective
  double tolerated_gap = 0;  // of the follower, by its tolerance
  double rounding_gap = 0;   // and by rounding
  double violation = 0;      // the largest of all rows
  Flaw flaw = Flaw::none;
  int flawed_function = -1;
  double excess = 0;  // its violation over its tolerance; infinity for any other flaw

  [[nodiscard]] bool is_admissible() const { return flaw == Flaw::none; }
  [[nodiscard]] double allowed_gap() const { return tolerated_gap + rounding_gap; }

  /// Keeps the worst.
  void note(Flaw found, int function, double found_excess = infinity) {
    if (!(found_excess > 1 && found_excess > excess)) return;
    flaw = found;
    flawed_function = function;
    excess = found_excess;
  }

  /// The exact value of a row must pass, wherever in its range it lies. `worst` is the violation at the far end.
  void note_row(int row, double computed, double worst, double allowed) {
    if (computed > allowed)
      note(Flaw::violated, row, std::min(computed / allowed, std::numeric_limits<double>::max()));
    else if (worst > allowed)
      note(Flaw::too_coarse, row);
  }
};

}  // namespace bilevel::detail
