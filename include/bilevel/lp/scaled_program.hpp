#pragma once

#include <cmath>

#include <bilevel/lp/program.hpp>
#include <bilevel/lp/units.hpp>
#include <bilevel/support/require.hpp>

namespace bilevel::detail::lp {

/// Whether no number lies within the bounds.
inline bool is_empty(double lower, double upper) { return lower > upper || lower == infinity || upper == -infinity; }

/// A program as the simplex method sees it: minimise cost'x + x' hessian x / 2 subject to matrix x = 0 and bounds.
/// The variables are the columns and then the rows' activities, each in its unit, so the matrix is [-A I].
class ScaledProgram {
 public:
  int n = 0;  ///< The number of the program's own columns.
  Table<double> unit, lower, upper, cost;
  double cost_unit = 1;
  int empty_ranges = 0;
  SparseVectors rows;     ///< Without the identity.
  SparseVectors columns;  ///< With it.
  SparseVectors hessian;  ///< Both triangles. An entry may be listed in parts.

  /// `sizes` may be empty, or say how large the columns' values are.
  void assign(const Program& program, const Table<double>& sizes) {
    n = program.column_count();
    validate(program);
    if (program.is_scaled)
      unit.fill(program.column_count(), 1);
    else
      column_units_.choose(program, sizes, unit);
    rows.truncate(0);
    empty_ranges = 0;
    lower.fill(n, 0);
    upper.fill(n, 0);
    for (int j = 0; j < n; ++j) set_bounds(j, program.lower[j], program.upper[j]);
    append_rows(program);
    index_columns();
    read_objective(program);
  }

  [[nodiscard]] int row_count() const { return rows.count(); }
  [[nodiscard]] int variables() const { return unit.count(); }
  [[nodiscard]] bool is_quadratic() const { return hessian.nonzeros() > 0; }

  void set_bounds(int k, double from, double to) {
    require(!std::isunordered(from, to), "a bound of a linear program is NaN");
    empty_ranges -= static_cast<int>(is_empty(lower[k], upper[k]));
    lower[k] = from / unit[k];
    upper[k] = to / unit[k];
    empty_ranges += static_cast<int>(is_empty(lower[k], upper[k]));
  }

  /// Takes the program's rows beyond those that it has. The columns are then out of date.
  void append_rows(const Program& program) {
    for (int i = row_count(); i < program.row_count(); ++i) {
      unit.push_back(row_unit(program.rows[i], unit));
      const double factor = -1 / unit.back();
      for (const auto [j, value] : program.rows[i])
        if (value != 0) rows.push(j, value * unit[j] * factor);
      rows.finish();
      lower.push_back(0);
      upper.push_back(0);
      cost.push_back(0);
      set_bounds(n + i, program.row_lower[i], program.row_upper[i]);
    }
  }

  /// Keeps the first rows only. The columns are then out of date.
  void truncate_rows(int kept) {
    for (int k = n + kept; k < variables(); ++k) set_bounds(k, 0, 0);
    for (Table<double>* table : {&unit, &lower, &upper, &cost}) table->resize(n + kept);
    rows.truncate(kept);
  }

  void index_columns() {
    columns.transpose(rows, n);
    for (int i = 0; i < row_count(); ++i) {
      columns.push(i, 1);
      columns.finish();
    }
  }

  void read_objective(const Program& program) {
    require(all_finite(program.cost), "a cost of a linear program is not finite");
    cost_unit = objective_unit(program, unit);
    const double factor = 1 / cost_unit;
    cost.fill(variables(), 0);
    for (int j = 0; j < n; ++j) cost[j] = program.cost[j] * unit[j] * factor;
    hessian.truncate(0);
    if (program.products.empty()) return;

    halves_.truncate(0);
    for (const auto [i, j, value] : program.products)
      for (const int k : {i, j}) {
        if (value != 0) halves_.push(k, value * unit[i] * unit[j] * factor);
        halves_.finish();
      }
    hessian.transpose(halves_, n);
    for (int j = 0; j < n; ++j)
      for (Entry& entry : hessian.edit(j)) {
        const Product& product = program.products[entry.index / 2];
        entry.index = product.first + product.second - j;
      }
  }

  void validate(Entries row) {
    for (const auto [j, value] : row) {
      require(0 <= j && j < n, "a row of a linear program names a column that does not exist");
      require(std::isfinite(value), "a coefficient of a linear program is not finite");
    }
    int repeats = 0;
    for (const Entry& entry : row) repeats += named_[entry.index]++;
    for (const Entry& entry : row) named_[entry.index] = 0;
    require(repeats == 0, "a row of a linear program names a column twice");
  }

 private:
  void validate(const Program& program) {
    require_size("a linear program's lower", program.lower.count(), n);
    require_size("a linear program's upper", program.upper.count(), n);
    require_size("a linear program's row_lower", program.row_lower.count(), program.row_count());
    require_size("a linear program's row_upper", program.row_upper.count(), program.row_count());
    named_.fill(n, 0);
    for (int i = 0; i < program.row_count(); ++i) validate(program.rows[i]);
    for (const auto [i, j, value] : program.products) {
      require(0 <= i && i < n && 0 <= j && j < n, "a product names a column that does not exist");
      require(std::isfinite(value), "a coefficient of a quadratic objective is not finite");
    }
  }

  ColumnUnits column_units_;
  SparseVectors halves_;  // one vector for each half of a product
  Table<int> named_;      // how often the row at hand names each column
};

}  // namespace bilevel::detail::lp
