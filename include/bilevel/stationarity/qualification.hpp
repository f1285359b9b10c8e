#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <concepts>
#include <limits>
#include <utility>
#include <vector>

#include <bilevel/linalg/spectrum.hpp>
#include <bilevel/step/linear_model.hpp>
#include <bilevel/step/minimum_norm.hpp>

namespace bilevel::detail {

/// The distance from the origin to the convex hull of some points of length at most 1.
///
/// With the points as the columns of P, Lawson and Hanson's active-set method minimises |P t|^2 + (sum t - 1)^2 over
/// t >= 0. The nearest point is then P t / sum t.
template <std::floating_point Scalar>
class HullDistance {
 public:
  explicit HullDistance(const Eigen::MatrixX<Scalar>& points)
      : columns_(points.rows() + 1, points.cols()), target_(Vector::Zero(columns_.rows())) {
    columns_.topRows(points.rows()) = points;
    columns_.row(points.rows()).setOnes();
    target_[points.rows()] = 1;
    for (Eigen::Index j = 0; j < points.cols(); ++j) support_.push_back({j, 1 / static_cast<Scalar>(points.cols())});
  }

  Scalar compute() {
    Vector sum;
    for (Eigen::Index round = 0; round <= rounds_per_point * columns_.cols(); ++round) {
      while (!move_to_least_squares()) continue;
      sum.setZero(columns_.rows());
      for (const auto& [column, weight] : support_) sum += weight * columns_.col(column);
      if (!admit_best_column(target_ - sum)) break;
    }
    const Eigen::Index last = sum.size() - 1;
    return sum.head(last).norm() / sum[last];
  }

 private:
  using Vector = Eigen::VectorX<Scalar>;
  static constexpr int rounds_per_point = 3;  // Lawson and Hanson's guard against cycling on rounding error

  struct Member {
    Eigen::Index column;
    Scalar weight;
  };

  /// Moves the weights towards the best on the support. False if one falls to zero on the way, and so leaves.
  bool move_to_least_squares() {
    Eigen::MatrixX<Scalar> chosen(columns_.rows(), std::ssize(support_));
    Eigen::Index next = 0;
    for (const Member& member : support_) chosen.col(next++) = columns_.col(member.column);
    const Vector residual = -target_;
    Vector best(chosen.cols());
    solver_.solve({.top = static_cast<int>(chosen.rows()),
                   .narrow = static_cast<int>(chosen.cols()),
                   .residual = residual.data(),
                   .top_columns = chosen.data()},
                  best.data());

    Scalar length = 1;
    Member* blocking = nullptr;
    const Scalar* goal = best.data();
    for (Member& member : support_) {
      const Scalar fall = member.weight - *goal++;
      if (length * fall <= member.weight) continue;
      length = member.weight / fall;
      blocking = &member;
    }
    goal = best.data();
    for (Member& member : support_)
      member.weight = std::max<Scalar>(0, member.weight + length * (*goal++ - member.weight));
    if (blocking == nullptr) return true;
    support_.erase(support_.begin() + (blocking - support_.data()));
    return false;
  }

  /// False if no column would shrink the residual.
  bool admit_best_column(const Vector& residual) {
    Vector gains(columns_.cols());
    for (Eigen::Index j = 0; j < gains.size(); ++j) gains[j] = columns_.col(j).dot(residual);
    for (const Member& member : support_) gains[member.column] = 0;
    Eigen::Index best = 0;
    if (gains.maxCoeff(&best) <= static_cast<Scalar>(residual.size()) * std::numeric_limits<Scalar>::epsilon())
      return false;
    support_.push_back({best, 0});
    return true;
  }

  Eigen::MatrixX<Scalar> columns_;  // each point, with a 1 below it
  Vector target_;
  std::vector<Member> support_;
  MinimumNorm<Scalar> solver_;
};

/// The gradients of the active rows, and the margins by which they meet the constraint qualifications.
/// A margin is at most 1 and is zero where the condition fails. With no row to test it is infinite.
template <std::floating_point Scalar>
class ActiveGradients {
 public:
  /// A long gradient is cut to length 1. A short one is not stretched: it may be on its way to zero.
  void add(Eigen::VectorX<Scalar> gradient, bool equality) {
    gradient /= std::max<Scalar>(1, gradient.cwiseAbs().maxCoeff());  // so that its square does not overflow
    gradient /= std::max<Scalar>(1, gradient.norm());
    (equality ? equalities_ : inequalities_).push_back(std::move(gradient));
  }

  /// (3.5): their least singular value.
  [[nodiscard]] Scalar independence() const {
    Vectors all = equalities_;
    all.insert(all.end(), inequalities_.begin(), inequalities_.end());
    return independence_of(all);
  }

  [[nodiscard]] Scalar independence_of_equalities() const { return independence_of(equalities_); }

  /// (2.1) and (2.2): how fast the best unit direction along the equalities lowers every inequality. By duality that is
  /// the distance from the origin to the hull of their gradients. The equalities must be independent as well.
  [[nodiscard]] Scalar regularity() const {
    const Scalar margin = independence_of_equalities();
    if (inequalities_.empty() || margin == 0) return margin;
    Vectors normals;
    for (const Vector& gradient : equalities_) normals.push_back(without(normals, gradient).normalized());
    Vectors projected;
    for (const Vector& gradient : inequalities_) projected.push_back(without(normals, gradient));
    const Eigen::MatrixX<Scalar> points = as_columns(projected);
    const Scalar distance = HullDistance<Scalar>(points).compute();
    const Scalar noise = 4 * static_cast<Scalar>(points.rows() + points.cols()) * Limits::epsilon();
    return distance > noise ? std::min(margin, distance) : 0;
  }

 private:
  using Limits = std::numeric_limits<Scalar>;
  using Vector = Eigen::VectorX<Scalar>;
  using Vectors = std::vector<Vector>;

  static Eigen::MatrixX<Scalar> as_columns(const Vectors& vectors) {
    Eigen::MatrixX<Scalar> matrix(vectors.front().size(), std::ssize(vectors));
    Eigen::Index next = 0;
    for (const Vector& vector : vectors) matrix.col(next++) = vector;
    return matrix;
  }

  static Scalar independence_of(const Vectors& vectors) {
    if (vectors.empty()) return Limits::infinity();
    const SingularValues<Scalar> values(as_columns(vectors));
    return values.rank() == std::ssize(vectors) ? values.least() : 0;
  }

  /// Gram-Schmidt. A second pass removes what rounding left of the first.
  static Vector without(const Vectors& normals, Vector vector) {
    for (int pass = 0; pass < 2; ++pass)
      for (const Vector& normal : normals) vector -= normal.dot(vector) * normal;
    return vector;
  }

  Vectors inequalities_, equalities_;
};

}  // namespace bilevel::detail
