#pragma once

#include <array>
#include <cstdint>

#include <bilevel/leader/implicit_descent.hpp>
#include <bilevel/scaling/domain.hpp>
#include <bilevel/search/flat_incumbent.hpp>

namespace bilevel::detail {

/// Start number k of a descent on x alone: a random x at one of several distances from that of `start`, with its y.
inline Table<double> random_start(const FlatLevel& leader, const ImplicitDescent& descent, Table<double> start,
                                  std::int64_t seed, int k) {
  static constexpr std::array<double, 3> reaches{3, 1, 10};
  Random random(static_cast<std::uint64_t>(seed), static_cast<std::uint64_t>(k));
  VariableLimits box;
  box.lower = leader.lower;
  box.upper = leader.upper;
  for (const int j : leader.own) {
    const double radius = reaches[static_cast<std::size_t>(k) % reaches.size()] * descent.length(j, start[j]);
    start[j] = sample_within(box, j, start[j], radius, random.uniform());
  }
  return start;
}

/// On the high level, most starts end alike.
inline double first_level_of(int k) { return k % 2 == 0 ? ImplicitDescent::low_level : ImplicitDescent::high_level; }

/// Descents on x alone, from given points and then from random ones.
class ImplicitSearch {
 public:
  /// Throws TooLarge.
  ImplicitSearch(const LargeProblem& problem, const SolveOptions& options, FlatIncumbent& incumbent)
      : problem_(&problem), options_(&options), incumbent_(&incumbent), descent_(problem) {
    descent_.watch([this] {
      if (incumbent_->wants_interim()) incumbent_->offer_interim(descent_.exact_iterate());
      return !incumbent_->is_cancelled();
    });
  }

  /// The problem's own start comes last. Returns whether the general search has nothing to add.
  bool run(const Table<Table<double>>& starts) {
    constexpr int most_random_starts = 8, enough_agreement = 3;
    constexpr std::int64_t usual_work = 200'000'000;
    for (const Table<double>& start : starts)
      if (options_->starts != 0 || incumbent_->F() == infinity)
        descend(start, &start == &starts.back() ? ImplicitDescent::high_level : ImplicitDescent::low_level);

    // A smooth fit's validation loss has few valleys, and each start would cost as much as the first.
    const int usual = problem_->is_data_fit() && !descent_.is_smoothed() ? 0 : most_random_starts;
    const FlatLevel& leader = problem_->leader;
    if (std::ranges::all_of(leader.own, [&](int j) { return leader.lower[j] == leader.upper[j]; })) return is_minimum_;
    for (int k = 0; k < options_->starts.value_or(usual); ++k) {
      if (!options_->starts && (agreeing_ >= enough_agreement || descent_.work() / (k + 1) * (k + 2) > usual_work))
        break;
      descend(random_start(leader, descent_, starts.back(), options_->seed, k), first_level_of(k));
    }
    return is_minimum_;
  }

 private:
  static constexpr double least_gain = 1e-8, same_value = 1e-6;  // of F

  static bool agree(double F, double other) { return std::abs(F - other) <= same_value * std::abs(F); }

  /// A follower that is not convex may have a deeper minimum than the one that a descent has followed. Then the next
  /// descent begins there.
  void descend(Table<double> start, double first_level) {
    constexpr int most_descents = 4;
    for (int k = 0; k < most_descents && !incumbent_->is_cancelled(); ++k) {
      const double best = incumbent_->F(), cutoff = best < infinity ? best - least_gain * std::abs(best) : infinity;
      const ImplicitDescent::End end = descent_.run(start, k == 0 ? first_level : ImplicitDescent::low_level, cutoff);
      agreeing_ += agree(descent_.F(), best) ? 1 : 0;
      if (end.point.empty() || !(end.F < cutoff) || incumbent_->is_cancelled()) return;

      const bool passes = incumbent_->offer(end.point) || incumbent_->offer(descent_.sharpened(false));
      if (!passes) start = passing_rival();
      const bool has_stayed = passes || agree(end.F, incumbent_->F());
      // On a data fit the general search would take hundreds of times as long to finish a descent.
      if (incumbent_->F() < best)
        is_minimum_ = problem_->is_data_fit() ? !end.may_gain_more : end.is_minimum && has_stayed;
      if (incumbent_->F() < best && !agree(incumbent_->F(), best)) agreeing_ = 1;
      if (has_stayed || start.empty()) return;
    }
  }

  /// After a point has failed: keeps its x, and lets the follower improve on its answer. Empty if none passes.
  Table<double> passing_rival() {
    constexpr int most_improvements = 10;
    for (int k = 0; k < most_improvements; ++k)
      if (Table<double> rival = incumbent_->take_rival(); rival.empty() || incumbent_->offer(rival)) return rival;
    return {};
  }

  const LargeProblem* problem_;
  const SolveOptions* options_;
  FlatIncumbent* incumbent_;
  ImplicitDescent descent_;
  int agreeing_ = 0;  // descents that have ended at the best F
  bool is_minimum_ = false;
};

}  // namespace bilevel::detail
