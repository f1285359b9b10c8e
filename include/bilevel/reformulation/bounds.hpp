#pragma once

#include <algorithm>
#include <cmath>

#include <bilevel/problem/evaluator.hpp>
#include <bilevel/support/numbers.hpp>

namespace bilevel::detail {

/// Limits on x, then y.
struct VariableLimits {
  VariableLimits() = default;
  explicit VariableLimits(int variables) : lower(variables, -infinity), upper(variables, infinity) {}

  [[nodiscard]] double clamp(int j, double value) const { return std::min(std::max(value, lower[j]), upper[j]); }
  [[nodiscard]] double width(int j) const { return upper[j] - lower[j]; }

  void clamp(Table<double>& point) const {
    for (int j = 0; j < point.count(); ++j) point[j] = clamp(j, point[j]);
  }

  Table<double> lower, upper;
};

/// The rows that are linear in a single variable, however they were written. They are kept exactly, not penalised.
class Bounds {
 public:
  Bounds(Evaluator<double>& evaluator, const Table<double>& start)
      : joint(start.count()), followers(start.count()), entry_(evaluator.pattern().functions.count(), -1) {
    const Pattern& pattern = evaluator.pattern();
    if (evaluator.compiled() == nullptr)
      find_by_probing(evaluator, start);
    else
      for (const int row : pattern.rows())
        if (const auto& function = pattern.functions[row];
            function.degree == Degree::linear && function.gradient.size() == 1)
          entry_[row] = function.gradient.first;
    evaluator.evaluate(start.data(), Order::gradients);
    for (const int row : pattern.rows())
      if (is_bound(row) && !std::isfinite(evaluator.values()[row] / evaluator.gradients()[entry_[row]]))
        entry_[row] = -1;
    for (const double side : {-1, 1}) {
      place(evaluator, start, pattern.rows(), side, joint);
      place(evaluator, start, pattern.follower_rows(), side, followers);
    }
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

  VariableLimits joint;      // from the rows of both levels
  VariableLimits followers;  // from the follower's rows alone
  int crossed_variable = -1;

 private:
  static constexpr double rounding = 1e-14;
  static constexpr int corrections = 4;  // the root, its refinement, and two steps in the last digit
  static constexpr int probes = 3;
  static constexpr double probe_step = 1e-3;  // small, so as to stay in the domain

  /// Without a graph, a row counts as a bound if it looks like one at several points.
  void find_by_probing(Evaluator<double>& evaluator, Table<double> point) {
    const Pattern& pattern = evaluator.pattern();
    const auto nonzero = [](double value) { return value != 0; };
    Table<double> slope(entry_.count());
    for (int probe = 0; probe < probes; ++probe) {
      evaluator.evaluate(point.data(), Order::hessians);
      for (const int row : pattern.rows()) {
        const FunctionPattern& function = pattern.functions[row];
        const double* const first = evaluator.gradients() + function.gradient.first;
        const double* const last = first + function.gradient.size();
        const double* const found = std::find_if(first, last, nonzero);
        const bool single = std::count_if(first, last, nonzero) == 1 &&
                            std::none_of(evaluator.hessians() + function.hessian.first,
                                         evaluator.hessians() + function.hessian.last, nonzero);
        const int entry = static_cast<int>(found - evaluator.gradients());
        entry_[row] = single && (probe == 0 || (entry_[row] == entry && slope[row] == *found)) ? entry : -1;
        if (single) slope[row] = *found;
      }
      for (int j = 0; j < point.count(); ++j) point[j] += probe_step * (1 + std::abs(point[j])) / (j + probe + 1);
    }
  }

  /// Sets the lower (side -1) or upper (+1) limits, and corrects them until the rows hold there as computed.
  void place(Evaluator<double>& evaluator, Table<double> point, Range rows, double side, VariableLimits& box) const {
    const Pattern& pattern = evaluator.pattern();
    Table<double>& limit = side < 0 ? box.lower : box.upper;
    for (int pass = 0; pass < corrections; ++pass) {
      evaluator.evaluate(point.data(), Order::gradients);
      if (pass == 1) limit.fill(limit.count(), side * infinity);
      bool moved = false;
      for (const int row : rows) {
        if (!is_bound(row)) continue;
        const int j = pattern.gradient_variables[entry_[row]];
        const double slope = evaluator.gradients()[entry_[row]];
        const double value = evaluator.values()[row];
        if (pattern.is_equality(row) ? pass > 1 : side * slope < 0 || (pass > 1 && value <= 0)) continue;
        double root = point[j] - value / slope;
        if (pass > 1 && root == point[j]) root = std::nextafter(root, -side * infinity);
        if (side * root < side * limit[j]) limit[j] = root;
        moved = moved || value != 0;
      }
      if (pass > 0 && !moved) return;
      for (int j = 0; j < point.count(); ++j)
        if (std::isfinite(limit[j])) point[j] = limit[j];
    }
  }

  Table<int> entry_;
};

}  // namespace bilevel::detail
