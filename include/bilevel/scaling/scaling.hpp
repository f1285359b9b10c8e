#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <bilevel/problem/evaluator.hpp>
#include <bilevel/scaling/domain.hpp>
#include <bilevel/scaling/lengths.hpp>
#include <bilevel/scaling/variation.hpp>
#include <bilevel/support/random.hpp>

namespace bilevel::detail {

/// A domain with the units of its variables and functions. All are read from the problem, so that other units give the
/// same search.
class Scaling : public ProblemDomain {
 public:
  /// No length exceeds `longest`.
  Scaling(Evaluator<double>& evaluator, Table<double> start, VariableLimits implied, double longest = infinity)
      : ProblemDomain(evaluator, std::move(start), std::move(implied)),
        length(center.count(), 1),
        short_length(length),
        scale(evaluator.pattern().functions.count(), 1),
        y_scale(scale) {
    if (!undefined.empty()) return;
    length = Lengths(evaluator, bounds, region).take();
    confirm_lengths(evaluator);
    for (int j = 0; j < center.count(); ++j) {
      length[j] = std::min(length[j], longest);
      short_length[j] = std::min(length[j], 1.0);
    }
    measure_scales(evaluator);
    for (const double side : {-1, 1}) avoid_poles(evaluator, length, side);
  }

  /// A random value of variable j in the region, within `reach` lengths of `middle`, and on a limit now and then.
  [[nodiscard]] double sample(const VariableLimits& box, int j, double middle, double reach, double fraction) const {
    return sample_within(box, j, middle, reach * length[j], fraction);
  }

  /// Whether a variable's length was estimated, and not simply read from its limits.
  [[nodiscard]] bool is_estimated(int j) const { return length[j] < region.width(j) / 2; }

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

  Table<double> length;          // of each variable
  Table<double> short_length;    // at most 1, for tolerances: a long one may be only the way to a far origin
  Table<double> scale, y_scale;  // of each function: its typical variation, by all variables and by y alone

 private:
  static constexpr int scale_samples = 5;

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
};

}  // namespace bilevel::detail
