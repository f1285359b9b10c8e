// Restatements of a small problem that keep its optimum, to within rounding, but bring numbers of extreme sizes.
#pragma once

#include <bilevel/support/random.hpp>
#include <cmath>
#include <cstdint>

#include "support/enumeration.hpp"

namespace enumeration {

enum class Disguise : std::uint8_t { noisy_limits, noisy_coefficients, tiny_range, huge_bounds, parallel_rows, count };

/// Writes the problem in s, where (t, 1) = `map` (s, 1).
inline void substitute(Bilevel& problem, const MatrixXd& map) {
  const MatrixXd linear = map.topLeftCorner(map.rows() - 1, map.cols() - 1);
  const VectorXd shift = map.col(map.cols() - 1).head(map.rows() - 1);
  for (Level* level : {&problem.leader, &problem.follower}) {
    level->c = linear.transpose() * (level->c + level->Q * shift);
    level->Q = linear.transpose() * level->Q * linear;
    level->rows = level->rows * map;
  }
}

/// Returns false if this disguise could change the optimum of this problem.
inline bool disguise(Bilevel& problem, Disguise kind, double optimum, int seed) {
  bilevel::detail::Random random(static_cast<std::uint64_t>(seed), 1);
  const int size = problem.n + problem.m;
  const auto noise = [&] { return random.uniform(-2e-16, 2e-16); };
  const auto power = [&](int least, int most) { return std::pow(10.0, least + random.below(most - least + 1)); };
  const auto add_bound = [](Level& level, int j, double sign, double limit) {
    MatrixXd row = MatrixXd::Zero(1, level.rows.cols());
    row(0, j) = sign;
    row(0, row.cols() - 1) = -limit;
    level.rows = stacked(level.rows, row);
  };
  MatrixXd map = MatrixXd::Identity(size + 1, size + 1);

  if (kind == Disguise::noisy_limits) {
    for (int j = 0; j < size; ++j) map(j, size) = noise();
    substitute(problem, map);
  } else if (kind == Disguise::noisy_coefficients) {
    // Along a ray, a rounding error of a coefficient may grow into anything.
    if (!std::isfinite(optimum)) return false;
    for (int i = 0; i < size; ++i)
      for (int j = 0; j < (i < problem.n ? problem.n : size); ++j) map(i, j) += random.below(2) * noise();
    substitute(problem, map);
  } else if (kind == Disguise::tiny_range) {
    // The first x becomes the sum of two, of which one can hardly move.
    map = MatrixXd::Zero(size + 1, size + 2);
    map.rightCols(size + 1).setIdentity();
    map(0, 0) = 1;
    substitute(problem, map);
    ++problem.n;
    add_bound(problem.leader, 0, -1, 0);
    add_bound(problem.leader, 0, 1, power(-18, -10));
  } else if (kind == Disguise::huge_bounds) {
    // A strictly convex follower, or one in a box, has no answer out there.
    if (!std::isfinite(optimum)) return false;
    const auto is_bounded = [&](int j, double sign) {
      for (int i = 0; i < problem.follower.rows.rows(); ++i)
        if (problem.follower.rows.row(i).head(size) == sign * VectorXd::Unit(size, j).transpose()) return true;
      return false;
    };
    bool is_boxed = true;
    for (int j = problem.n; j < size; ++j) is_boxed = is_boxed && is_bounded(j, 1) && is_bounded(j, -1);
    const bool is_followers =
        is_boxed || factors_of(problem.follower.Q.bottomRightCorner(problem.m, problem.m)).isInvertible();
    const double huge = power(9, 20);
    for (int j = 0; j < size; ++j)
      for (const double sign : {-1, 1})
        add_bound(j >= problem.n && is_followers ? problem.follower : problem.leader, j, sign, huge);
  } else {
    // A row plus a tiny multiple of another follows from the two. A power of two keeps that exact.
    for (Level* level : {&problem.leader, &problem.follower})
      for (int count = static_cast<int>(level->rows.rows()), added = 0; count > 1 && added < 2; ++added) {
        const MatrixXd row = level->rows.row(random.below(count));
        const double tilt = std::exp2(-20 - random.below(20));
        level->rows = stacked(level->rows, row + tilt * level->rows.row(random.below(count)));
      }
  }
  return true;
}

}  // namespace enumeration
