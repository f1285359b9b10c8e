#pragma once

#include <initializer_list>

#include <bilevel/lp/sparse.hpp>
#include <bilevel/support/numbers.hpp>
#include <bilevel/support/table.hpp>

namespace bilevel::detail::lp {

/// The term value * x[first] * x[second] of an objective.
struct Product {
  int first = 0, second = 0;
  double value = 0;
};

/// Minimise offset + cost'x + the sum of the products, subject to row_lower <= rows x <= row_upper and
/// lower <= x <= upper. Bounds may be infinite or equal. The products must add up to a convex function.
struct Program {
  double offset = 0;
  Table<double> cost, lower, upper;
  Table<Product> products;
  SparseVectors rows;  ///< No row names a column twice.
  Table<double> row_lower, row_upper;
  bool is_scaled = false;  ///< The columns are of size 1 already, and the solver is to keep their units.

  [[nodiscard]] int column_count() const { return cost.count(); }
  [[nodiscard]] int row_count() const { return rows.count(); }

  /// Keeps the memory.
  void clear() {
    offset = 0;
    for (Table<double>* table : {&cost, &lower, &upper, &row_lower, &row_upper}) table->clear();
    products.clear();
    rows.truncate(0);
  }

  /// Returns the column's index.
  int add_column(double its_cost, double from, double to) {
    cost.push_back(its_cost);
    lower.push_back(from);
    upper.push_back(to);
    return column_count() - 1;
  }

  /// Returns the row's index.
  int add_row(Entries entries, double from, double to) {
    rows.add(entries);
    row_lower.push_back(from);
    row_upper.push_back(to);
    return row_count() - 1;
  }
  int add_row(std::initializer_list<Entry> entries, double from, double to) {
    return add_row(Entries(entries.begin(), entries.size()), from, to);
  }

  [[nodiscard]] double objective(const Table<double>& x) const {
    double sum = offset;
    for (int j = 0; j < column_count(); ++j) sum += cost[j] * x[j];
    for (const Product& product : products) sum += product.value * x[product.first] * x[product.second];
    return sum;
  }
};

}  // namespace bilevel::detail::lp
