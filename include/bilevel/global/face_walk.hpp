#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include <bilevel/global/best_point.hpp>
#include <bilevel/global/subprogram.hpp>

namespace bilevel::detail::global {

/// All of the KKT conditions but the pairs.
inline constexpr Parts kkt_rows{true, true, true, true, true, false};

/// F's costs by variable, with each product that is not convex replaced by its tangent at a point.
inline Table<double> tangent_costs(const Kkt& kkt, const Table<double>& point) {
  Table<double> costs = kkt.program.cost;
  costs.resize(kkt.variable_count(), 0);
  for (const auto [column, a, b] : kkt.products) {
    costs[a] += costs[column] * point[b];
    costs[b] += costs[column] * point[a];
  }
  return costs;
}

/// A local search. With one side of each pair held at zero, the feasible points form a polyhedron, a *face*. The walk
/// minimises F on one, and goes on to another through that minimum. Integers stay as they are.
class FaceWalk {
 public:
  FaceWalk(const MatrixForm& form, const Kkt& kkt)
      : form_(&form),
        kkt_(&kkt),
        follower_(form, kkt, {.y = true, .follower_rows = true}, form.follower_products()),
        face_(form, kkt, kkt_rows, kkt.program.products),
        is_active_(kkt.pairs.count()) {
    for (const int j : form.ys()) follower_.set_bounds(j, form.columns[j].own_lower, form.columns[j].own_upper);
  }

  [[nodiscard]] std::int64_t work() const { return work_ + follower_.solver().work() + face_.solver().work(); }

  /// Replaces y by the follower's answer to x. Returns how that ended.
  lp::Outcome respond(Table<double>& point, const lp::Limits& limits) {
    point.resize(std::max(point.count(), kkt_->variable_count()), 0);
    for (const int j : form_->xs())
      point[j] = std::min(std::max(point[j], form_->program.lower[j]), form_->program.upper[j]);
    for (const int j : kkt_->integers) point[j] = kkt_->rounded(j, point[j]);
    Table<double> costs(point.count(), 0);
    for (const int j : form_->ys()) {
      costs[j] = form_->columns[j].slope;
      for (const auto [i, value] : form_->couplings[j]) costs[j] += form_->is_x(i) ? value * point[i] : 0;
    }
    follower_.set_costs(costs);
    follower_.hold(point);
    const lp::Outcome outcome = follower_.solver().solve(limits);
    if (outcome == lp::Outcome::optimal) follower_.read(point);
    return outcome;
  }

  /// From the follower's answer to the x of a point. Returns the end of the walk, if there is one.
  BestPoint from_x(Table<double> point, const lp::Limits& limits) {
    BestPoint best(*form_);
    if (respond(point, limits) != lp::Outcome::optimal) return best;
    // The answer may miss the leader's rows on y, and the wider face is the likelier to meet them.
    for (int p = 0; p < is_active_.count(); ++p) {
      const Bound& constraint = kkt_->pairs[p].constraint;
      const double price = follower_.reduced_cost(constraint.variable);
      is_active_[p] = static_cast<char>((constraint.is_upper ? -price : price) > zero_tolerance);
    }
    return walk(point, limits);
  }

  /// From a point of the KKT program that meets all pairs, or nearly.
  BestPoint from(const Table<double>& point, const lp::Limits& limits) {
    for (int p = 0; p < is_active_.count(); ++p) {
      const Pair& pair = kkt_->pairs[p];
      is_active_[p] = static_cast<char>(pair.constraint.slack(point) < pair.multiplier.slack(point));
    }
    return walk(point, limits);
  }

 private:
  /// Where both sides of a pair are zero, it holds all constraints in one step, and all multipliers in the next.
  BestPoint walk(Table<double> point, const lp::Limits& limits) {
    constexpr int most_steps = 50, patience = 2;
    BestPoint best(*form_);
    for (int step = 0, failures = 0; step < most_steps && failures < patience && minimize(point, limits); ++step) {
      failures = best.offer(point) ? 0 : failures + 1;
      for (int p = 0; p < is_active_.count(); ++p) {
        const Pair& pair = kkt_->pairs[p];
        if (std::max(pair.constraint.slack(point), pair.multiplier.slack(point)) <= zero_tolerance)
          is_active_[p] = static_cast<char>(step % 2 == 0);
      }
    }
    return best;
  }

  bool minimize(Table<double>& point, const lp::Limits& limits) {
    constexpr int work_per_variable = 30;
    work_ += work_per_variable * kkt_->variable_count();
    lower_.resize(kkt_->variable_count());
    upper_.resize(kkt_->variable_count());
    for (const int k : face_.variables()) {
      lower_[k] = kkt_->bound(k, false);
      upper_[k] = kkt_->bound(k, true);
    }
    for (int p = 0; p < is_active_.count(); ++p) {
      const Bound held = (is_active_[p] != 0 ? kkt_->pairs[p].constraint : kkt_->pairs[p].multiplier).tight();
      double& end = (held.is_upper ? upper_ : lower_)[held.variable];
      if (held.slack(end) < 0) end = held.not_beyond((held.is_upper ? lower_ : upper_)[held.variable]).value;
    }
    for (const int j : kkt_->integers) lower_[j] = upper_[j] = kkt_->rounded(j, point[j]);
    for (const int k : face_.variables()) face_.set_bounds(k, lower_[k], upper_[k]);
    if (!kkt_->has_convex_F()) face_.set_costs(tangent_costs(*kkt_, point));
    const lp::Outcome outcome = face_.solver().solve(limits);
    if (outcome != lp::Outcome::optimal && outcome != lp::Outcome::unbounded) return false;
    face_.read(point);
    return true;
  }

  const MatrixForm* form_;
  const Kkt* kkt_;
  Subprogram follower_, face_;
  Table<char> is_active_;  // by pair: whether its constraint is held, or its multiplier
  Table<double> lower_, upper_;
  std::int64_t work_ = 0;
};

}  // namespace bilevel::detail::global
