// How finely the values of a linear form are told apart. A tolerance relative to the largest term will not do: beside a
// big-M it would span whole steps of the other terms.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include <bilevel/milp/model.hpp>

namespace bilevel::detail::milp {

inline constexpr double epsilon = std::numeric_limits<double>::epsilon();

/// The sum of the sizes of the terms at a point. The rounding error of their sum is in proportion to it.
inline double size_of(lp::Entries entries, const Table<double>& point) {
  double size = 0;
  for (const auto [j, value] : entries) size += std::abs(value * point[j]);
  return size;
}

/// The largest that `sign` times these terms can be, rounded up, where `most(j, way)` bounds `way` times column j.
template <class Most>
double upper_sum(lp::Entries entries, double sign, const Most& most) {
  double sum = 0, size = 0;
  for (const auto [j, value] : entries) {
    const double term = std::abs(value) * most(j, sign * value);
    sum += term, size += std::abs(term);
  }
  return sum + static_cast<double>(entries.size()) * epsilon * size;
}

/// The least multiple of `step` that is not below `value` by more than `slack`.
inline double round_up(double value, double step, double slack) {
  if (step == 0 || std::isinf(value)) return value;
  const double nearest = step * std::round(value / step);
  return nearest >= value - slack ? nearest : nearest + step;
}

/// The largest number of which all coefficients are multiples, or 0 if the multiples would be too close to tell.
inline double common_step(lp::Entries entries) {
  double smallest = infinity, largest = 0;
  for (const lp::Entry& entry : entries) {
    smallest = std::min(smallest, std::abs(entry.value));
    largest = std::max(largest, std::abs(entry.value));
  }
  if (!(smallest > 0 && largest > 0)) return 0;
  const auto euclid = [&](double negligible) {
    double step = 0;
    for (const lp::Entry& entry : entries) {
      double rest = std::abs(entry.value);
      while (rest > negligible) step = std::exchange(rest, std::abs(std::remainder(step, rest)));
    }
    return step;
  };
  const auto all_are_multiples = [&](double step, double error) {
    return std::ranges::all_of(entries, [&](const lp::Entry& entry) {
      return std::abs(std::remainder(entry.value, step)) <= error * std::abs(entry.value);
    });
  };

  // Whole numbers and short binary fractions have an exact divisor. Decimals have one to within their rounding.
  constexpr int fraction_bits = 10;
  constexpr double most_exact_steps = 1e15, finest_decimal = 1e-7, rounding = 1e-15;
  if (all_are_multiples(std::ldexp(1.0, std::min(std::ilogb(smallest), 0) - fraction_bits), 0)) {
    const double step = euclid(0);
    return largest <= most_exact_steps * step ? step : 0;
  }
  const double step = largest / std::round(largest / euclid(finest_decimal * largest));
  return smallest > step / 2 && all_are_multiples(step, rounding) ? step : 0;
}

struct Precision {
  double step = 0;              ///< The form is always a multiple of it, unless it is 0.
  double scale = 1;             ///< The size of its largest term.
  double continuous_scale = 0;  ///< The same, among the continuous ones.
  double least_tolerance = 1e-9, most_tolerance = infinity;
  bool is_lost_in_rounding = false;  ///< Whether the last digits of an integer's term outweigh some other term.

  /// Where its terms add up to this size, a smaller difference counts as none. Its users take up to 100 times this.
  [[nodiscard]] double tolerance(double size) const {
    return std::min(least_tolerance + std::min(1e-13 * size, 10 * least_tolerance) + epsilon * size, most_tolerance);
  }

  /// Whether the simplex method, whose tolerance goes by the largest term, may miss what matters.
  [[nodiscard]] bool is_badly_scaled() const {
    return tolerance(0) < std::max(1e-13 * scale, 1e-10 * continuous_scale);
  }
};

/// Of a sum of columns, whose sizes are `scales`. The side of a row may hold its finest part, as in M y <= M - 1, so a
/// row is also held to an absolute tolerance, as `check` holds it.
inline Precision precision_of(lp::Entries entries, const Model& model, const Table<double>& scales, bool is_row) {
  constexpr double relative = 1e-9, of_step = 2e-3, last_digits = 1e-14, seen_by_check = 1e-6;
  constexpr double integer_span = 10, continuous_span = 1000;  // of the terms that count, over the smallest
  double smallest = infinity, integer = 0, continuous = 0;
  for (const auto [j, value] : entries) {
    const bool is_integer = model.is_integer[j] != 0;
    double& largest = is_integer ? integer : continuous;
    largest = std::max(largest, std::abs(value) * scales[j]);
    const double reach = is_integer ? 1 : std::max(-model.program.lower[j], model.program.upper[j]);
    if (value != 0 && reach > 0) smallest = std::min(smallest, std::abs(value) * std::max(reach, scales[j]));
  }
  if (integer == 0 && continuous == 0) return {};

  Precision precision{.step = continuous == 0 ? common_step(entries) : 0,
                      .scale = std::max(integer, continuous),
                      .continuous_scale = continuous};
  if (is_row) smallest = std::min(smallest, 1.0);
  precision.least_tolerance =
      relative * std::max(std::min(integer, integer_span * smallest), std::min(continuous, continuous_span * smallest));
  const double finest = precision.step > 0 ? std::min(precision.step, smallest) : smallest;
  if (continuous == 0) precision.most_tolerance = of_step * finest;
  precision.is_lost_in_rounding = last_digits * integer > std::max(finest, seen_by_check);
  return precision;
}

}  // namespace bilevel::detail::milp
