#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include <bilevel/global/face_walk.hpp>
#include <bilevel/global/subprogram.hpp>

namespace bilevel::detail::global {

/// Minimises F plus a growing penalty on the duality gap, the sum of slack times multiplier. The gap is linear in
/// either with the other fixed, so the two take turns (Kleinert and Schmidt 2021; on tolls, Brotcorne, Labbé, Marcotte
/// and Savard 2001).
class PenaltyAlternation {
 public:
  PenaltyAlternation(const MatrixForm& form, const Kkt& kkt)
      : kkt_(&kkt), program_(form, kkt, kkt_rows, kkt.program.products) {}

  [[nodiscard]] std::int64_t work() const { return work_ + program_.solver().work(); }

  /// From the slacks of `point`, with a first penalty for each block. Returns whether it ends with all pairs met.
  bool run(Table<double>& point, Table<double> penalties, const lp::Limits& limits) {
    constexpr int most_rounds = 40;
    constexpr double growth = 1.5;
    const std::int64_t start = work();
    for (int round = 0; round < most_rounds && work() - start < limits.work; ++round) {
      slacks_ = point;
      if (round == 0) multipliers_ = point;
      if (!minimize(point, penalties, limits)) return false;
      multipliers_ = point;
      if (!minimize(point, penalties, limits)) return false;
      if (kkt_->is_complementary(point)) return true;
      for (double& penalty : penalties) penalty *= growth;
    }
    return false;
  }

 private:
  bool minimize(Table<double>& point, const Table<double>& penalties, const lp::Limits& limits) {
    constexpr int work_per_variable = 30;
    work_ += work_per_variable * kkt_->variable_count();
    Table<double> costs = tangent_costs(*kkt_, point);
    for (const Pair& pair : kkt_->pairs) {
      // Where F has been given a block's gap, that is the gap's natural weight.
      const double in_F = std::abs(kkt_->dualities[pair.block].weight_in_F);
      const double weight = penalties[pair.block] * (in_F > 0 ? in_F : 1);
      const auto charge = [&](const Bound& side, double other_slack) {
        if (other_slack > zero_tolerance) costs[side.variable] += (side.is_upper ? -weight : weight) * other_slack;
      };
      charge(pair.constraint, pair.multiplier.slack(multipliers_));
      charge(pair.multiplier, pair.constraint.slack(slacks_));
    }
    program_.set_costs(costs);
    const lp::Outcome outcome = program_.solver().solve(limits);
    if (outcome != lp::Outcome::optimal && outcome != lp::Outcome::unbounded) return false;
    program_.read(point);
    return true;
  }

  const Kkt* kkt_;
  Subprogram program_;
  Table<double> slacks_, multipliers_;  // the points from which each is taken
  std::int64_t work_ = 0;
};

}  // namespace bilevel::detail::global
