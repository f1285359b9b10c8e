#pragma once

#include <algorithm>

#include <bilevel/lp/program.hpp>
#include <bilevel/support/disjoint_sets.hpp>
#include <bilevel/support/index_range.hpp>

namespace bilevel::detail {

/// A problem with linear rows, a quadratic F, and a follower whose objective is a convex quadratic in y, with slopes
/// that are linear in x. Its columns are x, then y.
struct MatrixForm {
  /// The block of the leader's columns and rows. The follower's blocks, from 0 up, share no y.
  static constexpr int leader = -1;

  struct Column {
    int block = leader;
    double own_lower = -infinity, own_upper = infinity;  ///< The follower's bounds, less those that others imply.
    double slope = 0;                                    ///< Of f, where all columns are 0.
    double step = 0;    ///< If positive, only its multiples are needed: of an integer, or at any x of a flow on a path.
    int variable = 0;   ///< The problem's variable, if it has one, which is its origin plus...
    double length = 1;  ///< ...this times the column.

    /// At every x, some multipliers leave the column a reduced cost of at most this size; and perhaps only this or 0.
    double largest_reduced_cost = infinity;
    bool has_binary_reduced_cost = false;

    bool is_integer = false;  ///< The problem's variable is whole, and so is its origin.
  };

  /// In every feasible point where y is positive, x is at most `value`.
  struct Ceiling {
    int y = 0, x = 0;
    double value = 0;
  };

  /// The column is `offset` plus `factor` times the multiplier of a row, which is an equality or has no lower limit.
  struct PriceLink {
    int column = 0, row = 0;
    double factor = 1, offset = 0;
  };

  lp::Program program;  ///< F, which need not be convex, and the rows and bounds of both levels.
  Table<Column> columns;
  Table<int> row_blocks;
  lp::SparseVectors couplings;  ///< The slope of f by column j is its `slope` plus couplings[j] times the columns.
  Table<Ceiling> ceilings;
  Table<PriceLink> prices;  ///< By rising row.
  int x_count = 0, block_count = 0;

  Table<double> origin;
  double F_origin = 0, F_unit = 1;  ///< The problem's F is the first plus the second times the program's objective.

  [[nodiscard]] Range xs() const { return {0, x_count}; }
  [[nodiscard]] Range ys() const { return {x_count, columns.count()}; }
  [[nodiscard]] bool is_x(int column) const { return column < x_count; }

  /// Null if the row has no price.
  [[nodiscard]] const PriceLink* price_of(int row) const {
    const auto found = std::ranges::lower_bound(prices, row, {}, &PriceLink::row);
    return found != prices.end() && found->row == row ? &*found : nullptr;
  }

  /// Of a row that has some.
  [[nodiscard]] bool has_one_y(lp::Entries row) const { return row.size() == 1 || is_x(row[row.size() - 2].index); }

  [[nodiscard]] double F_of(double objective) const { return F_origin + F_unit * objective; }

  /// From values of the columns to the problem's variables, and back.
  [[nodiscard]] Table<double> point_of(const Table<double>& values) const {
    Table<double> point = origin;
    for (int j = 0; j < columns.count(); ++j)
      if (columns[j].variable >= 0) point[columns[j].variable] += columns[j].length * values[j];
    return point;
  }
  [[nodiscard]] Table<double> values_of(const Table<double>& point) const {
    Table<double> values;
    for (const Column& column : columns)
      values.push_back(column.variable < 0 ? 0 : (point[column.variable] - origin[column.variable]) / column.length);
    return values;
  }

  /// The part of f that is quadratic in y.
  [[nodiscard]] Table<lp::Product> follower_products() const {
    Table<lp::Product> products;
    for (const int j : ys())
      for (const auto [i, value] : couplings[j])
        if (!is_x(i) && i <= j) products.push_back({i, j, i == j ? value / 2 : value});
    return products;
  }

  /// Numbers the blocks. A row of the follower's that has no y only limits the leader, and becomes its row.
  void find_blocks() {
    DisjointSets sets(columns.count());
    Table<int> last_y(row_blocks.count(), -1);
    for (int i = 0; i < row_blocks.count(); ++i)
      for (const auto [j, value] : program.rows[i]) {
        if (row_blocks[i] == leader || is_x(j)) continue;
        if (last_y[i] >= 0) sets.join(last_y[i], j);
        last_y[i] = j;
      }
    for (const lp::Product& product : follower_products()) sets.join(product.first, product.second);

    block_count = 0;
    for (const int j : ys())
      if (sets.root(j) == j) columns[j].block = block_count++;
    for (const int j : ys()) columns[j].block = columns[sets.root(j)].block;
    for (int i = 0; i < row_blocks.count(); ++i) row_blocks[i] = last_y[i] < 0 ? leader : columns[last_y[i]].block;
  }
};

}  // namespace bilevel::detail
