#pragma once

#include <algorithm>
#include <cmath>

#include <bilevel/reformulation/matrix_form.hpp>

namespace bilevel::detail::global {

/// The size against which a gap counts, for this value of the form's objective and in its units. It is 1 + |F|, unless
/// that is mostly a constant, or F's units are tiny.
inline double size_of_F(const MatrixForm& form, double objective) {
  constexpr double resolved = 1e-9;  // a smaller part of F would drown in its rounding
  const double F = std::abs(form.F_origin + form.F_unit * objective);
  return std::max(std::min((1 + F) / form.F_unit, 1 + std::abs(objective)), resolved * F / form.F_unit);
}

/// The best point of the KKT program that meets all pairs.
class BestPoint {
 public:
  explicit BestPoint(const MatrixForm& form) : form_(&form) {}

  [[nodiscard]] bool exists() const { return value_ < infinity; }
  [[nodiscard]] double value() const { return value_; }
  [[nodiscard]] const Table<double>& point() const { return point_; }

  /// Whether a ray of such points starts here, along which F falls without limit.
  [[nodiscard]] bool is_unbounded() const { return cutoff_ == -infinity; }

  /// A node that cannot get below it is within the tolerance. It never rises.
  [[nodiscard]] double cutoff() const { return cutoff_; }

  void set_tolerance(double tolerance) {
    tolerance_ = tolerance;
    if (exists()) cutoff_ = std::min(cutoff_, value_ - tolerance_ * size_of_F(*form_, value_));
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

  void offer_ray_from(const Table<double>& point) {
    if (is_unbounded()) return;
    value_ = form_->program.objective(point);
    point_ = point;
    cutoff_ = -infinity;
  }

  bool offer(const BestPoint& other) {
    if (other.is_unbounded()) offer_ray_from(other.point_);
    return other.exists() && offer(other.point_);
  }

 private:
  const MatrixForm* form_;
  Table<double> point_;
  double value_ = infinity, cutoff_ = infinity, tolerance_ = 0;
};

}  // namespace bilevel::detail::global
