#pragma once

#include <algorithm>
#include <cmath>
#include <functional>

#include <bilevel/leader/reduced_objective.hpp>

namespace bilevel::detail {

/// A local descent on x alone, with implicit gradients. Where the follower has inequalities or kinks, y(x) has kinks
/// too. Then it descends on ever lower levels of the follower's central path, each from the end of the last.
class ImplicitDescent {
 public:
  struct End {
    Table<double> point{};  // x, then y. Empty if the follower could not answer
    double F = infinity;
    bool may_gain_more = false;  // F varies among the follower's answers, or x has run off
    bool is_minimum = false;
  };

  /// Throws TooLarge.
  explicit ImplicitDescent(const FlatProblem& problem)
      : leader_(&problem.leader),
        follower_(&problem.follower),
        objective_(problem),
        search_(lower_, upper_, lengths_) {}

  /// Sees each iterate, and returns whether to go on.
  void watch(std::function<bool()> on_step) { objective_.on_accept = std::move(on_step); }
  /// Its x, then the follower's answer at the end of the path. The descent is not disturbed.
  [[nodiscard]] Table<double> exact_iterate() const {
    const ReducedObjective::Iterate& now = objective_.iterate;
    InteriorPoint follower(*follower_);
    follower.set_x(now.x.data());
    if (follower.solve_from(now.answer.y.data(), final_level)) follower.sharpen();
    return joined(now.x, follower.answer());
  }

  [[nodiscard]] double F() const { return objective_.iterate.F; }

  [[nodiscard]] bool is_smoothed() const { return objective_.is_smoothed(); }
  [[nodiscard]] std::int64_t work() const { return objective_.follower.work(); }

  /// The unit of x_j, for a descent from this value.
  [[nodiscard]] double length(int j, double start) const {
    return std::min(leader_->upper[j] - leader_->lower[j], std::max(1.0, std::abs(start)));
  }

  /// Levels to begin at. On the high one every inequality is slack, so that F has no plateaus, such as that of a toll
  /// too high for anyone to pay. On the low one a descent stays in the valley of its start.
  static constexpr double high_level = 1, low_level = 1e-4;

  /// From x and y. It gives up at a level where F is well above `cutoff`.
  End run(const Table<double>& start, double first_level, double cutoff = infinity) {
    constexpr double settled = 1e-8, horizon = 1e6;
    search_.x.assign(start.begin(), start.begin() + leader_->own.size());
    lengths_.clear();
    for (const int j : leader_->own) lengths_.push_back(length(j, search_.x[j] = leader_->clamp(j, start[j])));
    search_.forget();
    objective_.iterate.F = infinity;
    objective_.follower.is_rough = false;
    objective_.level = is_smoothed() ? first_level : final_level;
    if (!objective_.start(search_.x, start.data() + leader_->own.size(), lengths_)) return {};

    End end;
    objective_.follower.is_rough = true;
    for (double last = infinity;; objective_.level = lowered(objective_.level)) {
      confine(start);
      if (!descend(end)) break;
      const double change = std::abs(F() - std::exchange(last, F()));
      if (objective_.level <= final_level || (objective_.level < low_level / 10 && change <= settled * std::abs(F())))
        break;
      if (objective_.level < steep_from && F() - change > cutoff) return {};
    }
    if (!(F() < infinity)) return {};

    const ReducedObjective::Iterate& last = objective_.iterate;
    end.F = last.F;
    const auto has_run_off = [&](int j) {
      return !(std::abs(last.x[j] - start[j]) <= horizon * (1 + std::abs(start[j])));
    };
    end.may_gain_more = (is_smoothed() && last.spread > tie * (std::abs(last.F) + last.F_unit)) ||
                        std::ranges::any_of(leader_->own, has_run_off);
    end.is_minimum = end.is_minimum && !end.may_gain_more;
    objective_.follower.is_rough = false;
    objective_.follower.at = last.answer;
    objective_.follower.set_x(last.x.data());
    if (!objective_.follower.solve(final_level)) return {};
    end.point = sharpened(true);
    return end;
  }

  /// After a run: its point with y off the limits, as a pole on one of them demands.
  Table<double> sharpened(bool snaps) {
    objective_.follower.sharpen();
    return joined(objective_.iterate.x, objective_.follower.answer(snaps));
  }

 private:
  static constexpr double steep_from = 1e-2;
  static constexpr double tie = 1e-3;  // of F's size

  /// The minimum moves far between high levels, and a descent must keep up with it.
  static double lowered(double level) {
    const double next = level * (level > steep_from ? 0.3 : 0.01);
    return next < 10 * final_level ? final_level : next;
  }

  static Table<double> joined(Table<double> x, const Table<double>& y) {
    x.append(y.begin(), y.end());
    return x;
  }

  /// On a high level F may gain by fighting the barrier, with an x that grows without limit, far out on a plateau.
  void confine(const Table<double>& start) {
    constexpr double reach = 10;  // in lengths, at the level 1
    lower_ = leader_->lower;
    upper_ = leader_->upper;
    if (objective_.level <= steep_from) return;
    for (const int j : leader_->own) {
      const double middle = leader_->clamp(j, start[j]), radius = reach * lengths_[j] / objective_.level;
      lower_[j] = std::max(lower_[j], middle - radius);
      upper_[j] = std::min(upper_[j], middle + radius);
    }
  }

  /// At one level, by the method of multipliers. False if there is no use in going on.
  bool descend(End& end) {
    constexpr int most_rounds = 15, iterations = 2000;
    constexpr double smooth_tolerance = 1e-7, coarsest_tolerance = 1e-6, finest_tolerance = 1e-9, met = 1e-8;
    const double level = objective_.level;
    const double tolerance =
        is_smoothed() ? std::clamp(level / 10, finest_tolerance, coarsest_tolerance) : smooth_tolerance;
    for (int round = 0; round < most_rounds; ++round) {
      const QuasiNewton::End stop =
          search_.run(objective_, round == 0 ? tolerance : std::min(tolerance, std::max(level, 1e-13)), iterations);
      end.is_minimum = stop == QuasiNewton::End::converged;
      if (stop == QuasiNewton::End::undefined || stop == QuasiNewton::End::stopped) return false;
      const double defect = objective_.update_multipliers();
      if (defect <= std::max(level, met)) return true;
    }
    end.is_minimum = end.is_minimum && objective_.violation() <= 10 * met;
    return true;
  }

  const FlatLevel *leader_, *follower_;
  ReducedObjective objective_;
  Table<double> lower_, upper_, lengths_;
  QuasiNewton search_;
};

}  // namespace bilevel::detail
