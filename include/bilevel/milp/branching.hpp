#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <optional>

#include <bilevel/milp/relaxation.hpp>
#include <bilevel/tree/pseudo_costs.hpp>
#include <bilevel/tree/reliability.hpp>

namespace bilevel::detail::milp {

inline bool is_fractional(double value) { return std::abs(value - std::round(value)) > 1e-8 + 1e-13 * std::abs(value); }

/// The limit of one case of a split of a column at `value`.
inline Limit limit_of(int column, bool is_up, double value) {
  return is_up ? Limit{column, 1, std::floor(value) + 1} : Limit{column, -1, -std::floor(value)};
}

/// Chooses a fractional column by reliability branching.
class Branching {
 public:
  struct Choice {
    int column = -1;
    std::optional<Limit> forced{};  ///< Instead of a split, where a trial has ruled out the other case.
  };

  explicit Branching(Relaxation& relaxation) : relaxation_(&relaxation), costs_(relaxation.domain().columns()) {}

  void learn(const Case& tried, double gain) {
    if (tried.split >= 0 && std::isfinite(gain)) costs_.observe({tried, std::max(gain, 0.0)});
  }

  [[nodiscard]] static Case case_of(int column, bool is_up, double value) {
    const double fraction = value - std::floor(value);
    return {column, is_up, is_up ? 1 - fraction : fraction};
  }

  /// Among these fractional columns of the relaxation's point, where the objective is `value`.
  Choice choose(const Table<int>& columns, double value, double cutoff) {
    constexpr int reliable = 2;  // observations of each case
    const Table<double>& point = relaxation_->point();
    ranked_.clear();
    for (const int j : columns)
      ranked_.push_back({j, score(costs_.expected_gain(case_of(j, false, point[j])),
                                  costs_.expected_gain(case_of(j, true, point[j])))});
    sort_by_falling_value(ranked_);
    if (!std::isfinite(value)) return {ranked_[0].index};

    std::optional<Limit> forced;
    int trials = 0;
    const int best = choose_reliably(ranked_.count(), [&](int k) {
      const int j = ranked_[k].index;
      const std::array<Case, 2> cases{case_of(j, false, point[j]), case_of(j, true, point[j])};
      if (std::min(costs_.observations(cases[0]), costs_.observations(cases[1])) >= reliable) return ranked_[k].value;
      if (trials++ == 0) relaxation_->begin_trials();
      std::array<double, 2> gains{};
      for (const Case& tried : cases) {
        const Relaxation::Trial trial = relaxation_->try_limit(limit_of(j, tried.is_up, point[j]), cutoff);
        learn(tried, gains[tried.is_up ? 1 : 0] = std::min(trial.estimate, cutoff) - value);
        if (trial.bound < cutoff) continue;
        forced = limit_of(j, !tried.is_up, point[j]);
        return infinity;
      }
      return score(gains[0], gains[1]);
    });
    return {ranked_[best].index, forced};
  }

  /// Whether to search the upper case first.
  [[nodiscard]] bool prefers_up(int column, double value) const {
    return costs_.expected_gain(case_of(column, true, value)) <= costs_.expected_gain(case_of(column, false, value));
  }

 private:
  [[nodiscard]] double score(double down, double up) const {
    const double least = 1e-3 * costs_.mean_gain() + 1e-100;
    return std::max(down, least) * std::max(up, least);
  }

  Relaxation* relaxation_;
  PseudoCosts costs_;
  Table<lp::Entry> ranked_;
};

}  // namespace bilevel::detail::milp
