#pragma once

#include <cstdint>

#include <bilevel/lp/limits.hpp>
#include <bilevel/lp/tableau.hpp>

namespace bilevel::detail::lp {

/// What is left of the limits of one solve.
class Allowance {
 public:
  Allowance(const Limits& limits, const Tableau& tableau)
      : limits_(&limits), first_iteration_(tableau.iterations), first_work_(tableau.work()), next_look_(first_work_) {}

  [[nodiscard]] bool is_spent(const Tableau& tableau) {
    if (tableau.iterations - first_iteration_ >= limits_->iterations || tableau.work() - first_work_ >= limits_->work)
      return true;
    if (tableau.work() < next_look_) return false;
    next_look_ = tableau.work() + work_between_looks;
    return limits_->deadline.passed();
  }

 private:
  static constexpr std::int64_t work_between_looks = 100'000;  // at the clock

  const Limits* limits_;
  std::int64_t first_iteration_, first_work_, next_look_;
};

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
