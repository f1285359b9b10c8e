#pragma once

#include <cmath>
#include <concepts>
#include <cstdint>

#include <bilevel/lp/markowitz.hpp>
#include <bilevel/lp/sparse.hpp>

namespace bilevel::detail::lp {

/// The LU decomposition of some columns of a matrix. Most of a basis is triangular, and is only put in order:
/// first the columns with one entry left, then the rows with one. The nucleus that remains is eliminated.
class Elimination {
 public:
  /// Finds as many pivots as the `chosen` columns have rank. Returns the work.
  [[gnu::flatten]] std::int64_t run(const SparseVectors& matrix, int rows, const Table<int>& chosen, double threshold) {
    pivots_.clear();
    step_of_row_.fill(rows, unpivoted);
    gather_kernel(matrix, chosen);
    take_singletons();
    triangular_ = pivots_.count();
    return 4 * chosen.count() + 15 * columns_.nonzeros() + eliminate_nucleus(threshold);
  }

  /// In order, by the matrix's own indices.
  [[nodiscard]] const Table<Pivot>& pivots() const { return pivots_; }
  [[nodiscard]] const Table<int>& step_of_row() const { return step_of_row_; }
  [[nodiscard]] bool has_pivot(int row) const { return step_of_row_[row] != unpivoted; }

  /// Visits the column of a pivot, by the steps of its rows: U before `step`, and L times the pivot from there on.
  void for_each_entry(const SparseVectors& matrix, int step, const std::invocable<int, double> auto& visit) const {
    const bool in_nucleus = step >= triangular_;
    for (const auto [i, value] : matrix[pivots_[step].column])
      if (!in_nucleus || step_of_row_[i] < triangular_) visit(step_of_row_[i], value);
    if (!in_nucleus) return;
    for (const auto [i, value] : nucleus_.column(nucleus_pivots_[step - triangular_].column))
      if (value != 0) visit(step_of_row_[nucleus_rows_[i]], value);
  }

 private:
  static constexpr int unpivoted = -1;

  void take(int row, int column) {
    step_of_row_[row] = pivots_.count();
    pivots_.push_back({row, column});
  }

  /// Pivots on the unit columns. The kernel is the other columns, in the other rows.
  void gather_kernel(const SparseVectors& matrix, const Table<int>& chosen) {
    kernel_.clear();
    for (int c = chosen.count() - 1; c >= 0; --c) {  // the rows' own variables come last, and are preferred
      const Entries column = matrix[chosen[c]];
      if (column.size() == 1 && !has_pivot(column[0].index) && std::abs(column[0].value) >= singular_pivot)
        take(column[0].index, chosen[c]);
      else
        kernel_.push_back(chosen[c]);
    }
    columns_.truncate(0);
    for (const int k : kernel_) {
      for (const auto [i, value] : matrix[k]) columns_.push_if(!has_pivot(i), i, value);
      columns_.finish();
    }
    rows_.transpose(columns_, step_of_row_.count());
  }

  void take_singletons() {
    column_left_.resize(columns_.count());
    for (int j = 0; j < columns_.count(); ++j) column_left_[j] = columns_.length(j);
    row_left_.resize(rows_.count());
    for (int i = 0; i < rows_.count(); ++i) row_left_[i] = rows_.length(i);
    peel(columns_, rows_, column_left_, row_left_, [&](int j, int i) { take(i, kernel_[j]); });
    peel(rows_, columns_, row_left_, column_left_, [&](int i, int j) { take(i, kernel_[j]); });
  }

  /// Pivots on each line that has one entry left, which takes an entry from the lines that cross it there.
  /// A pivoted line has a negative count.
  void peel(const SparseVectors& lines, const SparseVectors& crossing, Table<int>& left, Table<int>& crossing_left,
            const std::invocable<int, int> auto& pivot) {
    queue_.clear();
    for (int line = 0; line < lines.count(); ++line)
      if (left[line] == 1) queue_.push_back(line);
    for (int next = 0; next < queue_.count(); ++next) {
      const int line = queue_[next];
      if (left[line] != 1) continue;
      const Entry* entry = lines[line].data();
      while (crossing_left[entry->index] < 0) ++entry;
      if (std::abs(entry->value) < singular_pivot) continue;
      pivot(line, entry->index);
      left[line] = crossing_left[entry->index] = -1;
      for (const Entry& other : crossing[entry->index])
        if (--left[other.index] == 1) queue_.push_back(other.index);
    }
  }

  std::int64_t eliminate_nucleus(double threshold) {
    nucleus_rows_.clear();
    nucleus_columns_.clear();
    for (int i = 0; i < rows_.count(); ++i)
      if (row_left_[i] > 0) nucleus_rows_.push_back(i);
    for (int j = 0; j < columns_.count(); ++j) {
      if (column_left_[j] < 0) continue;
      column_left_[j] = nucleus_columns_.count();  // from here on, its number in the nucleus
      nucleus_columns_.push_back(kernel_[j]);
    }
    nucleus_.reset(nucleus_rows_.count(), nucleus_columns_.count());
    for (int i = 0; i < nucleus_rows_.count(); ++i)
      for (const auto [j, value] : rows_[nucleus_rows_[i]])
        if (column_left_[j] >= 0) nucleus_.add(i, column_left_[j], value);
    const std::int64_t work = nucleus_.eliminate(threshold, nucleus_pivots_);
    for (const Pivot pivot : nucleus_pivots_) take(nucleus_rows_[pivot.row], nucleus_columns_[pivot.column]);
    return work;
  }

  Table<Pivot> pivots_, nucleus_pivots_;
  Table<int> step_of_row_;
  int triangular_ = 0;  // the pivots before the nucleus

  Table<int> kernel_;
  SparseVectors columns_, rows_;  // of the kernel
  Table<int> column_left_, row_left_, queue_;

  Table<int> nucleus_rows_, nucleus_columns_;
  Markowitz nucleus_;
};

}  // namespace bilevel::detail::lp
