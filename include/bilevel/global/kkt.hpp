#pragma once

#include <algorithm>
#include <cmath>

#include <bilevel/lp/program.hpp>
#include <bilevel/reformulation/matrix_form.hpp>
#include <bilevel/support/index_range.hpp>

// The single-level problem behind a MatrixForm. Its variables are numbered as in lp::Solver: the columns, then the
// values of the rows. A point has an entry for each.

namespace bilevel::detail::global {

/// In the equilibrated problem, a slack or a multiplier up to this is zero.
inline constexpr double zero_tolerance = 1e-9;

/// A limit on one variable.
struct Bound {
  int variable = 0;
  bool is_upper = false;
  double value = 0;

  [[nodiscard]] double slack(double at) const { return is_upper ? value - at : at - value; }
  [[nodiscard]] double slack(const Table<double>& point) const { return slack(point[variable]); }

  /// The bound that leaves this one no slack.
  [[nodiscard]] Bound tight() const { return {variable, !is_upper, value}; }

  /// Two statements of one limit may round this far apart.
  [[nodiscard]] double rounding() const { return zero_tolerance / 10 * (1 + std::abs(value)); }

  /// This bound, or the opposite end of its variable's range if only rounding puts it beyond that.
  [[nodiscard]] Bound not_beyond(double end) const {
    return slack(end) < 0 && slack(end) >= -rounding() ? Bound{variable, is_upper, end} : *this;
  }

  bool operator==(const Bound&) const = default;
};

/// An inequality of the follower's and the sign of its multiplier. One of the two has no slack.
struct Pair {
  Bound constraint, multiplier;
  int block = 0;

  /// The pairs whose constraints are parallel in y, with this one. Their multipliers can stand in for each other, so
  /// at most one needs to be positive.
  Range parallel{};

  [[nodiscard]] bool is_violated(const Table<double>& point) const {
    return std::min(constraint.slack(point), multiplier.slack(point)) > zero_tolerance;
  }
};

/// A column that stands for the product of two others.
struct ProductColumn {
  int column = 0, first = 0, second = 0;
};

/// Strong duality of one block: y' grad f + w'(b - A x) = 0, where its rows are A x + B y <= b or = b.
struct Duality {
  /// The term -sign * multiplier * (the row's part in x).
  struct Shift {
    int multiplier = 0, row = 0;
    double sign = 1;
  };

  Table<lp::Entry> linear;
  Table<lp::Product> bilinear;   ///< Of x and y.
  Table<lp::Product> curvature;  ///< Of y and y.
  Table<Shift> shifts;
  double weight_in_F = 0;  ///< This multiple of the left side was added to F, to cancel its products.
};

struct Kkt {
  /// A convex relaxation: all but the pairs and the meaning of the product columns. Its columns are those of the form,
  /// the multipliers and the products. Its rows are those of the form, the stationarity of each y with the links of the
  /// prices, and valid rows.
  lp::Program program;
  Range multipliers, stationarity;
  Table<Pair> pairs;
  Table<ProductColumn> products;
  Table<Duality> dualities;
  Table<double> steps;  ///< By column, up to the products: if positive, only its multiples are needed.
  Table<int> integers;  ///< The columns that must be such a multiple.

  /// Tighter bounds on the variables, which hold at some optimum. The linear programs do not see them.
  Table<double> implied_lower, implied_upper;

  [[nodiscard]] int variable_count() const { return program.column_count() + program.row_count(); }
  [[nodiscard]] int variable_of_row(int row) const { return program.column_count() + row; }
  [[nodiscard]] double step(int variable) const { return variable < steps.count() ? steps[variable] : 0; }

  [[nodiscard]] bool is_binary(int variable) const {
    return step(variable) > 0 && program.lower[variable] >= 0 && program.upper[variable] <= step(variable);
  }

  /// The nearest multiple of a column's step.
  [[nodiscard]] double rounded(int column, double value) const {
    return steps[column] * std::round(value / steps[column]);
  }

  [[nodiscard]] bool is_whole(const Table<double>& point, int column) const {
    return std::abs(point[column] - rounded(column, point[column])) <= zero_tolerance * std::min(1.0, steps[column]);
  }
  [[nodiscard]] bool is_whole(const Table<double>& point) const {
    return std::ranges::all_of(integers, [&](int column) { return is_whole(point, column); });
  }

  [[nodiscard]] double bound(int variable, bool is_upper) const {
    const int row = variable - program.column_count();
    if (row < 0) return (is_upper ? program.upper : program.lower)[variable];
    return (is_upper ? program.row_upper : program.row_lower)[row];
  }

  void set(const Bound& bound) {
    const int row = bound.variable - program.column_count();
    if (row < 0)
      (bound.is_upper ? program.upper : program.lower)[bound.variable] = bound.value;
    else
      (bound.is_upper ? program.row_upper : program.row_lower)[row] = bound.value;
  }

  /// What is left of two costs that cancel is a rounding error. On a column without bounds it would cost the proof.
  void add_cost(int column, double value) {
    constexpr double rounding = 1e-14;
    double& cost = program.cost[column];
    cost = std::abs(cost + value) <= rounding * std::abs(value) ? 0 : cost + value;
  }

  [[nodiscard]] bool is_in_F(const ProductColumn& product) const { return program.cost[product.column] != 0; }

  /// Whether the program's objective is F wherever the pairs hold.
  [[nodiscard]] bool has_convex_F() const {
    return std::ranges::none_of(products, [&](const ProductColumn& product) { return is_in_F(product); });
  }

  [[nodiscard]] bool is_complementary(const Table<double>& point) const {
    return std::ranges::none_of(pairs, [&](const Pair& pair) { return pair.is_violated(point); });
  }
};

}  // namespace bilevel::detail::global
