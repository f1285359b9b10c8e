#pragma once

#include <bilevel/linalg/sparse_ldlt.hpp>
#include <bilevel/support/index_range.hpp>
#include <bilevel/support/table.hpp>

namespace bilevel::detail {

/// The sparsity of a constrained minimisation.
struct Shape {
  int variables = 0;
  Table<Range> rows;        // of the Jacobian's entries
  Table<int> columns;       // of each entry, rising within a row
  Table<char> equality;     // of each row; the others mean <= 0
  Table<Position> hessian;  // row >= column; entries at one position add up
};

/// The problem of one step d, in units where the variables and the objective are of order 1:
///
///     min  g'd + d'Hd / 2 + |(r + Ad)+|^2 / 2   s.t.  lower <= d <= upper,  |d_j| <= radius,
///
/// where (.)+ drops the inequality rows that are negative.
struct PenaltyModel {
  using Scalar = double;

  const Shape* shape = nullptr;
  Table<double> g, H, r, A;
  Table<double> lower, upper;
  double radius = 1;

  [[nodiscard]] bool counts(int row, double residual) const { return residual > 0 || shape->equality[row] != 0; }

  /// (A d)_row.
  [[nodiscard]] double row_times(int row, const double* d) const {
    double sum = 0;
    for (const int entry : shape->rows[row]) sum += A[entry] * d[shape->columns[entry]];
    return sum;
  }

  /// out += factor * A_row'.
  void add_row(int row, double factor, double* out) const {
    for (const int entry : shape->rows[row]) out[shape->columns[entry]] += factor * A[entry];
  }

  /// out += H d.
  void add_hessian_times(const double* d, double* out) const {
    for (int entry = 0; entry < H.count(); ++entry) {
      const auto [i, j] = shape->hessian[entry];
      out[i] += H[entry] * d[j];
      if (i != j) out[j] += H[entry] * d[i];
    }
  }
};

}  // namespace bilevel::detail
