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

}  // namespace bilevel::detail::lp
