#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>

#include <bilevel/problem/evaluator.hpp>
#include <bilevel/reformulation/bounds.hpp>
#include <bilevel/support/random.hpp>
#include <bilevel/support/thresholds.hpp>

namespace bilevel::detail {

/// Moves the evaluator to a point, and says whether all functions and derivatives are finite there.
inline bool is_defined(Evaluator<double>& evaluator, const Table<double>& point) {
  evaluator.evaluate(point.data(), Order::hessians);
  return evaluator.non_finite(Order::hessians).empty();
}

/// The value of variable j at a fraction of the way through its range near `middle`. The ends fall on the limits.
inline double sample_within(const VariableLimits& box, int j, double middle, double radius, double fraction) {
  constexpr double overhang = 0.05;
  const double lower = std::max(box.lower[j], std::min(middle, box.upper[j] - radius) - radius);
  const double upper = std::min(box.upper[j], std::max(middle, box.lower[j] + radius) + radius);
  return box.clamp(j, lower + (upper - lower) * (fraction + overhang * (2 * fraction - 1)));
}

/// Where a problem lives: its bounds, and a point at which all its functions are finite.
class ProblemDomain {
 public:
  /// `implied` holds every feasible point. It may be tighter than the bounds, or all of space.
  ProblemDomain(Evaluator<double>& evaluator, Table<double> start, VariableLimits implied)
      : bounds(evaluator, start),
        stated_limits(bounds.joint),
        region(std::move(implied)),
        center(std::move(start)),
        pole_margin(center.count()) {
    constexpr double far_outside = 10;  // widths of the region
    for (int j = 0; j < center.count(); ++j) {
      const bool is_empty = !(region.lower[j] <= region.upper[j]);
      region.lower[j] = bounds.joint.clamp(j, is_empty ? -infinity : region.lower[j]);
      region.upper[j] = bounds.joint.clamp(j, is_empty ? infinity : region.upper[j]);
      // A start far outside the region would make every length as long as the way there.
      const double inside = region.clamp(j, center[j]);
      if (std::abs(center[j] - inside) > far_outside * region.width(j)) center[j] = inside;
    }
    bounds.joint.clamp(center);
    if (has_exploded(evaluator)) center = origin();
    if (!is_defined(evaluator, center)) look_for_defined_point(evaluator);
  }

  Bounds bounds;                 // moved off the poles
  VariableLimits stated_limits;  // of both levels, where they were
  VariableLimits region;         // where starts are drawn
  Table<double> center;          // the start, moved into the region and the functions' domain
  Table<double> pole_margin;     // of each variable: how far a bound was moved off a pole
  std::string undefined;         // what was not finite at the start, if no point of the domain was found

 protected:
  /// Moves a bound inwards a little where a function has a pole on it, as 1 / x or log(x) at x = 0.
  void avoid_poles(Evaluator<double>& evaluator, const Table<double>& length, double side) {
    // Of a length. Beside a pole the Hessian is too steep for proofs; beside a root, F changes by the margin's root.
    constexpr double beside_pole = 1e-8, beside_root = 1e-10;
    constexpr double last_digits = 1e-12;  // of a bound
    Table<double> point = center;
    for (VariableLimits* box : {&bounds.joint, &bounds.followers}) {
      Table<double>& limit = side < 0 ? box->lower : box->upper;
      const auto has_limit = [&](int j) { return std::isfinite(limit[j]) && box->width(j) > 0; };
      for (int j = 0; j < point.count(); ++j) point[j] = has_limit(j) ? limit[j] : center[j];
      if (is_defined(evaluator, point)) continue;
      const double share = evaluator.non_finite(Order::values).empty() ? beside_root : beside_pole;
      point = center;
      for (int j = 0; j < point.count(); ++j) {
        if (!has_limit(j)) continue;
        point[j] = limit[j];
        if (point.count() > threshold::single_probes || !is_defined(evaluator, point)) {
          const double room = center[j] != limit[j] ? std::abs(center[j] - limit[j]) : infinity;
          point[j] -= side * std::max(share * std::min(length[j], room), last_digits * std::abs(limit[j]));
          if (point.count() > threshold::single_probes || is_defined(evaluator, point)) {
            pole_margin[j] = std::abs(limit[j] - point[j]);
            limit[j] = point[j];
          }
        }
        point[j] = center[j];
      }
    }
    bounds.joint.clamp(center);
  }

 private:
  [[nodiscard]] Table<double> origin() const {
    Table<double> point(center.count(), 0);
    region.clamp(point);
    return point;
  }

  /// The exponential of large data, as in a Poisson fit, is astronomical or overflows at all ones, but not at 0.
  bool has_exploded(Evaluator<double>& evaluator) const {
    constexpr double astronomical = 1e20;
    const auto size_at = [&](const Table<double>& point) {
      evaluator.evaluate(point.data(), Order::values);
      return std::abs(evaluator.values()[Pattern::F]) + std::abs(evaluator.values()[Pattern::f]);
    };
    const double size = size_at(center);
    return size > astronomical && size > astronomical * (1 + size_at(origin()));
  }

  void look_for_defined_point(Evaluator<double>& evaluator) {
    constexpr int attempts = 400;
    constexpr double spread = 8.0 / attempts;  // the last attempts reach from 1e-8 to 1e8 times a variable's size
    const std::string at_start = evaluator.non_finite(Order::hessians);
    Random random(0);
    Table<double> point = center;
    for (int attempt = 0; attempt < attempts; ++attempt) {
      // Ever farther; every other attempt moves all variables one way, as many logarithms would need.
      const double reach = std::pow(10.0, random.uniform(-spread, spread) * attempt);
      const double shared = random.uniform();
      for (int j = 0; j < point.count(); ++j) {
        const double size = region.width(j) < infinity ? region.width(j) : std::max(1.0, std::abs(center[j]));
        point[j] = sample_within(region, j, center[j], reach * size, attempt % 2 == 0 ? shared : random.uniform());
      }
      if (is_defined(evaluator, point)) {
        center = point;
        return;
      }
    }
    undefined = at_start;
  }
};

}  // namespace bilevel::detail
