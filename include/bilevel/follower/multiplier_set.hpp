#pragma once

#include <algorithm>
#include <cmath>

#include <bilevel/lp/solver.hpp>
#include <bilevel/problem/evaluator.hpp>
#include <bilevel/scaling/scaling.hpp>
#include <bilevel/scaling/variation.hpp>

namespace bilevel::detail {

/// All multipliers w of the follower's rows at one point: grad_y (f + w'g) = 0, where w is 0 on a slack row and not
/// negative on an inequality. It is a polyhedron. A row whose slopes by y are all 0 gets none.
class MultiplierSet {
 public:
  MultiplierSet(const Scaling& scaling, double tolerance) : scaling_(&scaling), tolerance_(tolerance) {}

  /// At the evaluator's point, with its Hessians. Returns whether there are any, to within the tolerance.
  bool read(const Evaluator<double>& at) {
    const Pattern& pattern = at.pattern();
    if (!write_rows(at)) return false;
    lp::Program elastic = program_;
    elastic.rows.truncate(0);
    for (int j = 0; j < pattern.sizes.y; ++j) {
      for (const lp::Entry& entry : program_.rows[j]) elastic.rows.push(entry.index, entry.value);
      for (const double sign : {-1, 1})
        elastic.rows.push(elastic.add_column(scaling_->length[pattern.sizes.x + j], 0, infinity), sign);
      elastic.rows.finish();
    }
    solver_.assign(elastic);
    if (solver_.solve() != lp::Outcome::optimal) return false;
    nearest_.assign(solver_.values().begin(), solver_.values().begin() + program_.column_count());
    for (int k = 0; k < nearest_.count(); ++k)
      nearest_[k] = std::clamp(nearest_[k], program_.lower[k], program_.upper[k]);

    // The least residual stays as it is, so that no choice among the multipliers can gain from the tolerance.
    const Table<double> sizes = residual_sizes(at);
    bool fits = true;
    for (int j = 0; j < pattern.sizes.y; ++j) {
      const double reached = lp::dot(program_.rows[j], nearest_.data());
      fits = fits && std::abs(reached - program_.row_lower[j]) <= tolerance_ * sizes[j];
      program_.row_lower[j] = program_.row_upper[j] = reached;
    }
    return fits;
  }

  /// Its columns are the multipliers of g and h. It has no costs.
  [[nodiscard]] const lp::Program& program() const { return program_; }

  /// One of its points.
  [[nodiscard]] const Table<double>& member() const { return nearest_; }

 private:
  [[nodiscard]] bool is_active(const Evaluator<double>& at, int row) const {
    constexpr double rounding = 1e-13;
    const Pattern& pattern = at.pattern();
    double terms = 0;
    for (const int entry : pattern.functions[row].gradient)
      terms += std::abs(at.gradients()[entry] * at.point()[pattern.gradient_variables[entry]]);
    const double scale = std::min(1.0, variation(at, row, scaling_->short_length));
    return pattern.is_equality(row) || -at.values()[row] <= tolerance_ * scale + rounding * terms;
  }

  /// False if a slope is not finite.
  bool write_rows(const Evaluator<double>& at) {
    const Pattern& pattern = at.pattern();
    const auto y_of = [&](int entry) { return pattern.gradient_variables[entry] - pattern.sizes.x; };
    const auto is_finite = [&](int entry) { return std::isfinite(at.gradients()[entry]); };
    program_.clear();
    lp::SparseVectors slopes;
    for (const int row : pattern.follower_rows()) {
      const Range entries = is_active(at, row) ? pattern.functions[row].y_gradient : Range{};
      if (!std::ranges::all_of(entries, is_finite)) return false;
      for (const int entry : entries)
        if (at.gradients()[entry] != 0) slopes.push(y_of(entry), at.gradients()[entry]);
      slopes.finish();
      const double most = slopes.length(slopes.count() - 1) > 0 ? infinity : 0;
      program_.add_column(0, pattern.is_equality(row) ? -most : 0, most);
    }
    program_.rows.transpose(slopes, pattern.sizes.y);
    program_.row_lower.fill(pattern.sizes.y, 0);
    for (const int entry : pattern.functions[Pattern::f].y_gradient)
      program_.row_lower[y_of(entry)] = -at.gradients()[entry];
    program_.row_upper = program_.row_lower;
    return std::ranges::all_of(pattern.functions[Pattern::f].y_gradient, is_finite);
  }

  /// For each y: the terms of its stationarity, and how they change when the point moves.
  [[nodiscard]] Table<double> residual_sizes(const Evaluator<double>& at) const {
    const Pattern& pattern = at.pattern();
    Table<double> sizes(pattern.variables());
    const auto add = [&](int function, double weight) {
      for (const int entry : pattern.functions[function].y_gradient)
        sizes[pattern.gradient_variables[entry]] += std::abs(weight * at.gradients()[entry]);
      for (const int entry : pattern.functions[function].hessian) {
        const auto [i, j] = pattern.hessian_entries[entry];
        const double curvature = std::abs(weight * at.hessians()[entry]);
        if (!std::isfinite(curvature)) continue;
        sizes[i] += curvature * scaling_->short_length[j];
        if (i != j) sizes[j] += curvature * scaling_->short_length[i];
      }
    };
    add(Pattern::f, 1);
    for (int k = 0; k < nearest_.count(); ++k)
      if (nearest_[k] != 0) add(pattern.g().first + k, nearest_[k]);
    // A cost of 0.1 + 0.2 - 0.3 is what rounding has left of larger ones.
    constexpr double widest_ratio = 1e9;
    const Range y{pattern.sizes.x, pattern.variables()};
    double largest = 0;
    for (const int j : y) largest = std::max(largest, sizes[j] * scaling_->short_length[j]);
    for (const int j : y) sizes[j] = std::max(sizes[j], largest / widest_ratio / scaling_->short_length[j]);
    sizes.erase(sizes.begin(), sizes.begin() + pattern.sizes.x);
    return sizes;
  }

  const Scaling* scaling_;
  double tolerance_;
  lp::Program program_;
  lp::Solver solver_;
  Table<double> nearest_;
};

}  // namespace bilevel::detail
