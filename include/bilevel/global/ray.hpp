#pragma once

#include <algorithm>
#include <cmath>

#include <bilevel/global/kkt.hpp>
#include <bilevel/lp/safe_bound.hpp>

// Whether a ray that the simplex method has found proves that F has no limit. Each sum is judged beside its own terms,
// so neither the solver's units nor its tolerances enter.

namespace bilevel::detail::global {

/// Whether the rows, bounds and pairs that hold at `start` go on holding in a direction, which is given by column.
inline bool stays_feasible(const Kkt& kkt, const Table<double>& start, Table<double> direction) {
  direction.resize(kkt.variable_count());
  for (int i = 0; i < kkt.program.row_count(); ++i) {
    lp::RoundedSum rate;
    if (i < kkt.stationarity.last)  // the valid rows follow from these
      for (const auto [j, value] : kkt.program.rows[i]) rate.add(value * direction[j]);
    direction[kkt.variable_of_row(i)] = rate.cancels() ? 0 : rate.sum;
  }
  for (int k = 0; k < direction.count(); ++k)
    if (direction[k] != 0 && std::isfinite(kkt.bound(k, direction[k] > 0))) return false;
  const auto moves = [&](const Bound& side) { return direction[side.variable] != 0; };
  const auto stays_tight = [&](const Bound& side, const Bound& other) {
    return !moves(side) && (!moves(other) || side.slack(start) <= zero_tolerance * (1 + std::abs(side.value)));
  };
  return std::ranges::all_of(kkt.pairs, [&](const Pair& pair) {
    return stays_tight(pair.constraint, pair.multiplier) || stays_tight(pair.multiplier, pair.constraint);
  });
}

/// Whether a program's objective, convex or not, falls without limit from `start` in a direction.
inline bool falls_without_limit(const lp::Program& program, const Table<double>& start,
                                const Table<double>& direction) {
  constexpr double clearly = 1e-9;
  lp::RoundedSum slope, curvature;
  for (int j = 0; j < program.column_count(); ++j) slope.add(program.cost[j] * direction[j]);
  for (const auto [i, j, value] : program.products) {
    // The start is known only to the solver's tolerance.
    const auto at = [&](int k) { return std::abs(start[k]) > zero_tolerance ? start[k] : 0; };
    slope.add(value * at(i) * direction[j]);
    slope.add(value * direction[i] * at(j));
    curvature.add(value * direction[i] * direction[j]);
  }
  const lp::RoundedSum& leading = curvature.cancels() ? slope : curvature;
  return leading.sum < -clearly * leading.size;
}

}  // namespace bilevel::detail::global
