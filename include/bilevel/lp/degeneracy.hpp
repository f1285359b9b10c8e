#pragma once

#include <cstdint>

#include <bilevel/lp/tableau.hpp>

// What the methods share against steps that gain nothing.
namespace bilevel::detail::lp {

/// Notices a run of steps that gain nothing, which may be a cycle.
class StallCounter {
 public:
  /// Returns whether it is time to perturb the program.
  bool stalls(bool degenerate) {
    run_ = degenerate ? run_ + 1 : 0;
    if (run_ < longest_run) return false;
    run_ = 0;
    return true;
  }

 private:
  static constexpr int longest_run = 30;  // most warm solves end sooner, and need no perturbation taken out again
  int run_ = 0;
};

/// The relative size of a perturbation: far above the tolerance, and far below the data.
inline constexpr double perturbation = 5e-7;

/// No method should need more pivots in one run. One that does is led in circles by rounding errors.
inline std::int64_t patience(const Tableau& tableau) { return 1000 + 20 * std::int64_t{tableau.variables()}; }

}  // namespace bilevel::detail::lp
