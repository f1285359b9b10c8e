#pragma once

#include <algorithm>
#include <cmath>

#include <bilevel/reformulation/matrix_form.hpp>
#include <bilevel/tree/gap.hpp>

namespace bilevel::detail::global {

/// The size against which a gap in F counts. It is 1 + |F|, unless that is mostly a constant, or F's units are tiny.
class GapScale {
 public:
  /// A linear F that cancels to 0 is known only to some digits of its terms. The unit of a quadratic one says less:
  /// that of (y - 1e4)^2 is 1e8.
  explicit GapScale(const MatrixForm& form)
      : origin_(form.F_origin), unit_(form.F_unit), floor_(form.program.products.empty() ? resolved * unit_ : 0) {}

  [[nodiscard]] double size_at(double F) const {
    return std::max({std::min(1 + std::abs(F), unit_ + std::abs(F - origin_)), resolved * std::abs(F), floor_});
  }

 private:
  static constexpr double resolved = 1e-7;  // a gap in a smaller part of a number would drown in its rounding

  double origin_, unit_, floor_;
};

/// The best point of the KKT program that meets all pairs.
class BestPoint {
 public:
  explicit BestPoint(const MatrixForm& form) : form_(&form) {}

  [[nodiscard]] bool exists() const { return value_ < infinity; }
  [[nodiscard]] double value() const { return value_; }
  [[nodiscard]] const Table<double>& point() const { return point_; }

  /// Whether a ray of such points starts here, along which F falls without limit.
  [[nodiscard]] bool is_unbounded() const { return cutoff_ == -infinity; }
  [[nodiscard]] const Table<double>& ray() const { return ray_; }

  /// A node that cannot get below it is within the tolerance. It never rises.
  [[nodiscard]] double cutoff() const { return cutoff_; }

  void set_tolerance(double tolerance) {
    tolerance_ = tolerance;
    if (!exists()) return;
    const double size = GapScale(*form_).size_at(form_->F_of(value_));
    cutoff_ = std::min(cutoff_, gap_cutoff(value_, tolerance_, size / form_->F_unit));
  }

  /// Returns whether it is a gain.
  bool offer(const Table<double>& point) {
    constexpr double least_gain = 1e-12;
    const double value = form_->program.objective(point);
    if (is_unbounded() || !(value + least_gain * (1 + std::abs(value)) < value_)) return false;
    value_ = value;
    point_ = point;
    set_tolerance(tolerance_);
    return true;
  }

  void offer_ray(const Table<double>& point, const Table<double>& direction) {
    if (is_unbounded()) return;
    value_ = form_->program.objective(point);
    point_ = point;
    ray_ = direction;
    cutoff_ = -infinity;
  }

  bool offer(const BestPoint& other) {
    if (other.is_unbounded()) offer_ray(other.point_, other.ray_);
    return other.exists() && offer(other.point_);
  }

 private:
  const MatrixForm* form_;
  Table<double> point_, ray_;
  double value_ = infinity, cutoff_ = infinity, tolerance_ = 0;
};

}  // namespace bilevel::detail::global
