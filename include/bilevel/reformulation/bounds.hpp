#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <bilevel/problem/evaluator.hpp>
#include <bilevel/reformulation/bound_rows.hpp>
#include <bilevel/support/numbers.hpp>

namespace bilevel::detail {

/// Limits on x, then y.
struct VariableLimits {
  VariableLimits() = default;
  explicit VariableLimits(int variables) : lower(variables, -infinity), upper(variables, infinity) {}

  /// The tightest of the bounds that are among these rows.
  VariableLimits(const Pattern& pattern, const Table<Bound>& bounds, Range rows) : VariableLimits(pattern.variables()) {
    for (const auto& [row, j, slope, limit] : bounds) {
      if (!rows.contains(row)) continue;
      if (slope < 0 || pattern.is_equality(row)) lower[j] = std::max(lower[j], limit);
      if (slope > 0 || pattern.is_equality(row)) upper[j] = std::min(upper[j], limit);
    }
  }

  [[nodiscard]] double clamp(int j, double value) const { return std::min(std::max(value, lower[j]), upper[j]); }
  [[nodiscard]] double lowest_whole(int j) const { return whole_from(lower[j]); }
  [[nodiscard]] double highest_whole(int j) const { return whole_up_to(upper[j]); }
  [[nodiscard]] double nearest_whole(int j, double value) const {
    return std::min(std::max(std::round(value), lowest_whole(j)), highest_whole(j)) + 0.0;
  }
  [[nodiscard]] double width(int j) const { return upper[j] - lower[j]; }

  void clamp(Table<double>& point) const {
    for (int j = 0; j < point.count(); ++j) point[j] = clamp(j, point[j]);
  }

  Table<double> lower, upper;
};

/// The rows that are bounds, and the limits that they set. They are kept exactly, not penalised.
class Bounds {
 public:
  Bounds(Evaluator<double>& evaluator, const Table<double>& start) : entry_(evaluator.pattern().functions.count(), -1) {
    const Pattern& pattern = evaluator.pattern();
    const Table<Bound> bounds = bound_rows(evaluator, start);
    const int* const variables = pattern.gradient_variables.data();
    for (const Bound& bound : bounds) {
      const auto [first, last] = pattern.functions[bound.row].gradient;
      const int* const found = std::find(variables + first, variables + last, bound.variable);
      if (found != variables + last) entry_[bound.row] = static_cast<int>(found - variables);
    }
    if (evaluator.compiled() == nullptr) probed_ = bounds;
    joint = limits_of(evaluator, start, bounds, pattern.rows());
    followers = limits_of(evaluator, start, bounds, pattern.follower_rows());
    for (VariableLimits* box : {&joint, &followers})
      for (int j = 0; j < start.count(); ++j) {
        // Two rows that state one equality may round apart.
        if (box->lower[j] - box->upper[j] > rounding * std::abs(box->upper[j])) crossed_variable = j;
        box->lower[j] = std::min(box->lower[j], box->upper[j]);
      }
  }

  [[nodiscard]] bool is_bound(int function) const { return entry_[function] >= 0; }

  /// The one gradient entry of a bound.
  [[nodiscard]] int entry(int function) const { return entry_[function]; }

  [[nodiscard]] bool involves_y(const Pattern& pattern, int function) const {
    return is_bound(function) ? pattern.gradient_variables[entry_[function]] >= pattern.sizes.x
                              : pattern.functions[function].y_gradient.size() > 0;
  }

  /// Without a graph they were only probed near the start. Whether they are the same bounds at this point.
  [[nodiscard]] bool hold_at(Evaluator<double>& evaluator, const Table<double>& point) const {
    constexpr double same = 1e-9;
    if (probed_.empty()) return true;
    evaluator.evaluate(point.data(), Order::values);
    return std::ranges::none_of(probed_, [&](const Bound& bound) {
      const auto [row, j, slope, limit] = bound;
      const double root = point[j] - evaluator.values()[row] / slope;
      return std::abs(root - limit) > same * (1 + std::abs(limit) + std::abs(point[j]));
    });
  }

  VariableLimits joint;      // from the rows of both levels
  VariableLimits followers;  // from the follower's rows alone
  int crossed_variable = -1;

 private:
  static constexpr double rounding = 1e-14;
  static constexpr int corrections = 3;  // a Newton step, and two steps in the last digit

  static VariableLimits limits_of(Evaluator<double>& evaluator, const Table<double>& start, const Table<Bound>& bounds,
                                  Range rows) {
    VariableLimits box(evaluator.pattern(), bounds, rows);
    if (bounds.count() == evaluator.pattern().bounds.count()) return box;  // those that `within` states are exact
    correct(evaluator, start, bounds, rows, -1, box.lower);
    correct(evaluator, start, bounds, rows, 1, box.upper);
    return box;
  }

  /// Corrects the lower (side -1) or upper (+1) limits, until the rows hold there as computed.
  static void correct(Evaluator<double>& evaluator, Table<double> point, const Table<Bound>& bounds, Range rows,
                      double side, Table<double>& limit) {
    const Pattern& pattern = evaluator.pattern();
    bool moved = true;
    for (int pass = 0; pass < corrections && std::exchange(moved, false); ++pass) {
      for (int j = 0; j < point.count(); ++j)
        if (std::isfinite(limit[j])) point[j] = limit[j];
      evaluator.evaluate(point.data(), Order::values);
      if (pass == 0) limit.fill(limit.count(), side * infinity);
      for (const auto& [row, j, slope, rough_limit] : bounds) {
        const double value = evaluator.values()[row];
        if (!rows.contains(row) || (pattern.is_equality(row) ? pass > 0 : side * slope < 0 || (pass > 0 && value <= 0)))
          continue;
        double root = std::isfinite(value) ? point[j] - value / slope : rough_limit;
        if (pass > 0 && root == point[j]) root = std::nextafter(root, -side * infinity);
        if (side * root < side * limit[j]) limit[j] = root;
        moved = moved || value != 0;
      }
    }
  }

  Table<int> entry_;
  Table<Bound> probed_;
};

}  // namespace bilevel::detail
