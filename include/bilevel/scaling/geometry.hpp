#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>

#include <bilevel/problem/evaluator.hpp>
#include <bilevel/reformulation/bounds.hpp>
#include <bilevel/scaling/lengths.hpp>
#include <bilevel/scaling/variation.hpp>
#include <bilevel/support/random.hpp>
#include <bilevel/support/thresholds.hpp>

namespace bilevel::detail {

/// Moves the evaluator to a point, and says whether all functions and derivatives are finite there.
inline bool is_defined(Evaluator<double>& evaluator, const Table<double>& point) {
  evaluator.evaluate(point.data(), Order::hessians);
  return evaluator.non_finite(Order::hessians).empty();
}

/// Where a problem lives and in what units, all read from the problem, so that other units give the same search.
class Geometry {
 public:
  /// `implied` holds every feasible point. It may be tighter than the bounds, or all of space.
  Geometry(Evaluator<double>& evaluator, Table<double> start, VariableLimits implied, double longest = infinity)
      : bounds(evaluator, start),
        stated_limits(bounds.joint),
        region(std::move(implied)),
        center(std::move(start)),
        length(center.count(), 1),
        short_length(length),
        scale(evaluator.pattern().functions.count(), 1),
        y_scale(scale),
        pole_margin(center.count()) {
    for (int j = 0; j < center.count(); ++j) {
      if (!(region.lower[j] <= region.upper[j])) {
        region.lower[j] = -infinity;
        region.upper[j] = infinity;
      }
      region.lower[j] = bounds.joint.clamp(j, region.lower[j]);
      region.upper[j] = bounds.joint.clamp(j, region.upper[j]);
    }
    // A start far outside the region would make every length as long as the way there.
    for (int j = 0; j < center.count(); ++j)
      if (const double inside = region.clamp(j, center[j]);
          std::abs(center[j] - inside) > far_outside * region.width(j))
        center[j] = inside;
    bounds.joint.clamp(center);

    if (!enter_domain(evaluator)) return;
    length = Lengths(evaluator, bounds, region).take();
    confirm_lengths(evaluator);
    for (int j = 0; j < center.count(); ++j) {
      length[j] = std::min(length[j], longest);
      short_length[j] = std::min(length[j], 1.0);
    }
    measure_scales(evaluator);
    for (const double side : {-1, 1}) avoid_poles(evaluator, side);
  }

  /// A random value of variable j in the region, within `reach` lengths of `middle`, and on a limit now and then.
  [[nodiscard]] double sample(const VariableLimits& box, int j, double middle, double reach, double fraction) const {
    const double radius = reach * length[j];
    const double lower = std::max(box.lower[j], std::min(middle, box.upper[j] - radius) - radius);
    const double upper = std::min(box.upper[j], std::max(middle, box.lower[j] + radius) + radius);
    return box.clamp(j, lower + (upper - lower) * (fraction + overhang * (2 * fraction - 1)));
  }

  /// Whether a variable's length was estimated, and not simply read from its limits.
  [[nodiscard]] bool is_estimated(int j) const { return length[j] < region.width(j) / 2; }

  /// Large numbers may mean large units, or only a far origin. Whether the latter would give far shorter lengths here.
  [[nodiscard]] bool may_be_far_origin(const Table<double>& point) const {
    constexpr double long_way = 30;
    for (int j = 0; j < point.count(); ++j)
      if (length_at(point, j) > long_way && (is_estimated(j) || length_at(point, j) > length[j])) return true;
    return false;
  }

  /// Far from the center, a variable needs longer strides.
  [[nodiscard]] double length_at(const Table<double>& point, int j) const {
    constexpr double strides = 10;  // from the center to there
    return std::max(length[j], std::abs(point[j] - center[j]) / strides);
  }

  /// The largest difference of two points, in lengths.
  [[nodiscard]] double distance(const Table<double>& a, const Table<double>& b) const {
    double largest = 0;
    for (int j = 0; j < a.count(); ++j) largest = std::max(largest, std::abs(a[j] - b[j]) / length[j]);
    return largest;
  }

  /// How much an objective varies when all of its variables move: for f, at fixed x.
  [[nodiscard]] double range_of(const Pattern& pattern, int objective) const {
    const FunctionPattern& function = pattern.functions[objective];
    return objective == Pattern::F ? scale[objective] * sharers(function.gradient)
                                   : y_scale[objective] * sharers(function.y_gradient);
  }

  /// A limit of variable j on one side (-1 or 1): its bound, or failing that `horizon` lengths from the center.
  [[nodiscard]] double limit(const VariableLimits& box, int j, double side, double horizon) const {
    const double bound = side < 0 ? box.lower[j] : box.upper[j];
    return std::isfinite(bound) ? bound : center[j] + side * horizon * length[j];
  }

  [[nodiscard]] bool is_at_horizon(const Table<double>& point, double horizon) const {
    constexpr double nearly = 0.999;
    for (int j = 0; j < point.count(); ++j) {
      const double away = (point[j] - center[j]) / length[j];
      if (std::abs(away) > nearly * horizon && std::isinf(away < 0 ? bounds.joint.lower[j] : bounds.joint.upper[j]))
        return true;
    }
    return false;
  }

  Bounds bounds;                 // moved off the poles
  VariableLimits stated_limits;  // of both levels, where they were
  VariableLimits region;         // where starts are drawn
  Table<double> center;          // the start, moved into the region and the functions' domain
  Table<double> length;          // of each variable
  Table<double> short_length;    // at most 1, for tolerances: a long one may be only the way to a far origin
  Table<double> scale, y_scale;  // of each function: its typical variation, by all variables and by y alone
  Table<double> pole_margin;     // of each variable: how far a bound was moved off a pole
  std::string undefined;         // what was not finite at the start, if no point of the domain was found

 private:
  static constexpr double overhang = 0.05;   // of the samples' range, so that some fall on a limit
  static constexpr double far_outside = 10;  // widths of the region
  // Of a length. Beside a pole the Hessian is too steep for proofs; beside a root, F changes by the root of the margin.
  static constexpr double beside_pole = 1e-8, beside_root = 1e-10;
  static constexpr double last_digits = 1e-12;  // of a bound

  static constexpr int domain_attempts = 400;
  static constexpr double spread = 8.0 / domain_attempts;  // the last attempts reach from 1e-8 to 1e8 lengths
  static constexpr int scale_samples = 5;

  bool enter_domain(Evaluator<double>& evaluator) {
    if (is_defined(evaluator, center)) return true;
    const std::string at_start = evaluator.non_finite(Order::hessians);
    for (int j = 0; j < center.count(); ++j)
      length[j] = region.width(j) < infinity ? region.width(j) : std::max(1.0, std::abs(center[j]));
    Random random(0);
    Table<double> point = center;
    for (int attempt = 0; attempt < domain_attempts; ++attempt) {
      // Ever farther; every other attempt moves all variables one way, as many logarithms would need.
      const double reach = std::pow(10.0, random.uniform(-spread, spread) * attempt);
      const double shared = random.uniform();
      for (int j = 0; j < point.count(); ++j)
        point[j] = sample(region, j, center[j], reach, attempt % 2 == 0 ? shared : random.uniform());
      if (is_defined(evaluator, point)) {
        center = point;
        return true;
      }
    }
    undefined = at_start;
    return false;
  }

  /// A slope that cancels at the center by accident, as that of (x - y)^2 does, makes a length far too long. So they
  /// are read once more nearby.
  void confirm_lengths(Evaluator<double>& evaluator) {
    constexpr double nearest = 0.15, farthest = 0.3;  // of a length, or of the entry, so that no sign changes
    constexpr double implausible = 30;                // a ratio of the two readings
    Random random(2);
    Table<double> point = center;
    for (int j = 0; j < point.count(); ++j) {
      const double size = center[j] != 0 ? std::min(length[j], std::abs(center[j])) : length[j];
      point[j] = bounds.joint.clamp(
          j, center[j] + (random.uniform() < 0.5 ? -size : size) * random.uniform(nearest, farthest));
    }
    if (!is_defined(evaluator, point)) return;
    const Table<double> nearby = Lengths(evaluator, bounds, region).take();
    for (int j = 0; j < point.count(); ++j)
      if (length[j] > implausible * nearby[j]) length[j] = nearby[j];
  }

  /// The median over a few points, as a gradient may vanish or explode at any one of them.
  void measure_scales(Evaluator<double>& evaluator) {
    const Pattern& pattern = evaluator.pattern();
    const int functions = pattern.functions.count();
    Table<double> seen(2 * functions * scale_samples);
    Random random(1);
    Table<double> point = center;
    for (int k = 0; k < scale_samples; ++k) {
      evaluator.evaluate(point.data(), Order::hessians);
      for (int i = 0; i < 2 * functions; ++i) {
        const double value = variation(evaluator, i / 2, length, i % 2 == 0 ? 0 : pattern.sizes.x);
        seen[i * scale_samples + k] = value > 0 ? value : infinity;
      }
      for (int j = 0; j < point.count(); ++j) point[j] = sample(region, j, center[j], 0.5, random.uniform());
    }
    for (int i = 0; i < 2 * functions; ++i) {
      double* const first = &seen[i * scale_samples];
      std::sort(first, first + scale_samples);
      const auto finite = std::find(first, first + scale_samples, infinity) - first;
      if (finite > 0) (i % 2 == 0 ? scale : y_scale)[i / 2] = first[(finite - 1) / 2];
    }
  }

  /// Moves a bound inwards a little where a function has a pole on it, as 1 / x or log(x) at x = 0.
  void avoid_poles(Evaluator<double>& evaluator, double side) {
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
};

}  // namespace bilevel::detail
