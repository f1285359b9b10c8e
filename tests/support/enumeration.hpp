// The optimum of a small bilevel problem by trying every active set. It shares no code with the library.
#pragma once

#include <Eigen/Core>
#include <Eigen/LU>
#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <vector>

namespace enumeration {

using Eigen::MatrixXd, Eigen::VectorXd;

inline constexpr double infinity = std::numeric_limits<double>::infinity();

/// c't + t'Qt / 2, subject to `rows` (t, 1) <= 0.
struct Level {
  MatrixXd Q;
  VectorXd c;
  MatrixXd rows;

  [[nodiscard]] double value(const VectorXd& t) const { return t.dot(c + Q * t / 2); }
};

inline MatrixXd stacked(const MatrixXd& top, const MatrixXd& bottom) {
  MatrixXd both(top.rows() + bottom.rows(), top.cols());
  both.topRows(top.rows()) = top;
  both.bottomRows(bottom.rows()) = bottom;
  return both;
}

inline Eigen::FullPivLU<MatrixXd> factors_of(const MatrixXd& matrix) {
  constexpr double noise = 1e-11;
  Eigen::FullPivLU<MatrixXd> factors((matrix.array().abs() < noise).select(0, matrix));
  factors.setThreshold(1e-10);
  return factors;
}

/// Calls `visit` with each set of at most `most` out of `count` rows.
template <class Visit>
void for_each_subset(Eigen::Index count, Eigen::Index most, const Visit& visit, std::vector<int> chosen = {}) {
  visit(chosen);
  if (std::ssize(chosen) == most) return;
  for (int i = chosen.empty() ? 0 : chosen.back() + 1; i < count; ++i) {
    chosen.push_back(i);
    for_each_subset(count, most, visit, chosen);
    chosen.pop_back();
  }
}

/// Of any quadratic on the part of a bounded set where `equalities` (t, 1) = 0, or infinity if that is empty. Some
/// minimum is the only stationary point of its face.
inline double least_value(const Level& level, const MatrixXd& equalities) {
  constexpr double slack = 1e-8;
  const Eigen::Index n = level.c.size();
  const MatrixXd system = stacked(equalities, MatrixXd::Zero(1, n + 1));
  const auto plane = factors_of(system.leftCols(n));
  const VectorXd base = plane.solve(-system.col(n));
  if ((system.leftCols(n) * base + system.col(n)).norm() > slack) return infinity;
  const Eigen::Index free = plane.dimensionOfKernel();
  const MatrixXd along = free > 0 ? MatrixXd(plane.kernel()) : MatrixXd(n, 0);

  const MatrixXd A = level.rows.leftCols(n) * along, Q = along.transpose() * level.Q * along;
  const VectorXd b = -level.rows.leftCols(n) * base - level.rows.col(n);
  const VectorXd c = along.transpose() * (level.c + level.Q * base);
  if (free == 0) return b.minCoeff() < -slack ? infinity : level.value(base);
  std::vector<int> moving;
  for (int i = 0; i < b.size(); ++i) {
    if (!A.row(i).isZero(1e-10))
      moving.push_back(i);
    else if (b[i] < -slack)
      return infinity;
  }

  double least = infinity;
  for_each_subset(std::ssize(moving), free, [&](const std::vector<int>& chosen) {
    if (Q.isZero() && std::ssize(chosen) < free) return;
    MatrixXd stationarity = MatrixXd::Zero(free + std::ssize(chosen), free + std::ssize(chosen));
    VectorXd right(stationarity.rows());
    stationarity.topLeftCorner(free, free) = Q;
    right.head(free) = -c;
    for (Eigen::Index k = free; const int choice : chosen) {
      const int i = moving[static_cast<unsigned>(choice)];
      stationarity.col(k).head(free) = stationarity.row(k).head(free) = A.row(i);
      right[k++] = b[i];
    }
    const auto factors = factors_of(stationarity);
    if (!factors.isInvertible()) return;
    const VectorXd step = factors.solve(right).head(free);
    if ((A * step - b).maxCoeff() < slack) least = std::min(least, level.value(base + along * step));
  });
  return least;
}

/// Both levels are over t = (x, y). The follower's objective is convex in y.
struct Bilevel {
  int n = 0, m = 0;
  Level leader, follower;

  /// Infinity if no point is feasible, and -infinity if F has no limit. Whole numbers as small as ours put every
  /// optimum within the first box.
  [[nodiscard]] double optimum() const {
    constexpr double box = 2e4;
    const double inner = optimum_within(box);
    return inner < -box / 1000 && optimum_within(2 * box) < inner - 1e-3 * (1 + std::abs(inner)) ? -infinity : inner;
  }

  /// Some multipliers of each answer belong to independent rows. For each such set, they are linear in t.
  [[nodiscard]] double optimum_within(double box) const {
    const int size = n + m;
    MatrixXd sides(2 * size, size + 1), gradient(m, size + 1);
    sides << MatrixXd::Identity(size, size), VectorXd::Constant(size, -box), -MatrixXd::Identity(size, size),
        VectorXd::Constant(size, -box);
    gradient << follower.Q.bottomRows(m), follower.c.tail(m);
    const MatrixXd all_rows = stacked(stacked(leader.rows, follower.rows), sides);

    double least = infinity;
    for_each_subset(follower.rows.rows(), m, [&](const std::vector<int>& chosen) {
      const MatrixXd active = follower.rows(chosen, Eigen::all), B = active.middleCols(n, m);
      MatrixXd w(0, size + 1);
      if (!chosen.empty()) {
        const auto normal = factors_of(B * B.transpose());
        if (!normal.isInvertible()) return;
        w = normal.solve(-B * gradient);
      }
      const Level face{leader.Q, leader.c, stacked(all_rows, -w)};
      least = std::min(least, least_value(face, stacked(active, gradient + B.transpose() * w)));
    });
    return least;
  }
};

}  // namespace enumeration
