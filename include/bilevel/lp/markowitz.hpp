#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>

#include <bilevel/lp/sparse.hpp>

namespace bilevel::detail::lp {

/// A pivot below this in a scaled basis counts as zero.
inline constexpr double singular_pivot = 1e-11;

struct Pivot {
  int row = -1, column = -1;
};

/// Rows or columns, in a doubly linked list for each number of nonzeros.
class CountLists {
 public:
  void reset(int items, int most) {
    items_ = items;
    next_.fill(items + most + 1, -1);
    previous_.resize(items);
  }

  [[nodiscard]] int first(int count) const { return next_[items_ + count]; }
  [[nodiscard]] int next(int item) const { return next_[item]; }

  void insert(int item, int count) {
    const int head = items_ + count;
    next_[item] = next_[head];
    previous_[item] = head;
    if (next_[head] >= 0) previous_[next_[head]] = item;
    next_[head] = item;
  }

  void erase(int item) {
    next_[previous_[item]] = next_[item];
    if (next_[item] >= 0) previous_[next_[item]] = previous_[item];
  }

 private:
  int items_ = 0;
  Table<int> next_, previous_;  // the lists' heads follow the items
};

/// Gaussian elimination with Markowitz's rule and threshold pivoting, searched as by Suhl and Suhl (1990).
class Markowitz {
 public:
  void reset(int rows, int columns) {
    row_count_ = rows;
    column_count_ = columns;
    clear(rows_, rows);
    clear(active_, columns);
    clear(eliminated_, columns);
    position_.fill(rows, 0);
  }

  void add(int row, int column, double value) {
    active_[column].push_back({row, value});
    rows_[row].push_back(column);
  }

  /// Pivots until the rest is singular. A pivot is at least `threshold` times the largest entry of its column.
  /// Returns the work.
  std::int64_t eliminate(double threshold, Table<Pivot>& pivots) {
    work_ = 0;
    threshold_ = threshold;
    const int most = std::max(row_count_, column_count_);
    row_lists_.reset(row_count_, most);
    column_lists_.reset(column_count_, most);
    for (int i = 0; i < row_count_; ++i) row_lists_.insert(i, rows_[i].count());
    for (int j = 0; j < column_count_; ++j) column_lists_.insert(j, active_[j].count());
    pivots.clear();
    while (pivots.count() < std::min(row_count_, column_count_)) {
      const Pivot pivot = search(most);
      if (pivot.row < 0) break;
      pivots.push_back(pivot);
      eliminate(pivot);
    }
    return work_;
  }

  /// A pivot's column: that of U in the rows of earlier pivots, and that of L times the pivot in the others.
  [[nodiscard]] Entries column(int j) const { return eliminated_[j]; }

 private:
  static constexpr int searched_lines = 4;  // more hardly lessen the fill

  template <class T>
  static void clear(Table<Table<T>>& lists, int count) {
    if (lists.count() < count) lists.resize(count);
    for (int i = 0; i < count; ++i) lists[i].clear();
  }

  [[nodiscard]] double least_pivot(int j) {
    double largest = 0;
    for (const Entry& entry : active_[j]) largest = std::max(largest, std::abs(entry.value));
    work_ += 2 * active_[j].count();
    return std::max(threshold_ * largest, singular_pivot);
  }

  Pivot search(int most) {
    Pivot best;
    std::int64_t least_fill = std::numeric_limits<std::int64_t>::max();
    const auto fill = [&](int i, int j) { return std::int64_t{rows_[i].count() - 1} * (active_[j].count() - 1); };
    const auto consider = [&](int j, const auto& is_wanted) {
      const double least = least_pivot(j);
      for (const auto [i, value] : active_[j]) {
        if (!is_wanted(i) || std::abs(value) < least) continue;
        best = {i, j};
        least_fill = fill(i, j);
      }
    };
    int searched = 0;
    for (int count = 1; count <= most; ++count) {
      const auto suffices = [&] {
        return best.row >= 0 && (++searched >= searched_lines || least_fill <= std::int64_t{count - 1} * (count - 1));
      };
      for (int j = column_lists_.first(count); j >= 0; j = column_lists_.next(j)) {
        consider(j, [&](int i) { return fill(i, j) < least_fill; });
        if (suffices()) return best;
      }
      for (int i = row_lists_.first(count); i >= 0; i = row_lists_.next(i)) {
        for (const int j : rows_[i])
          if (fill(i, j) < least_fill) consider(j, [&](int row) { return row == i; });
        if (suffices()) return best;
      }
    }
    return best;
  }

  /// Moves the entry of `row` out of the active part of column j, and returns it. Notes the others' positions.
  double retire(int row, int j) {
    Table<Entry>& column = active_[j];
    for (int at = 0; at < column.count(); ++at) position_[column[at].index] = at;
    const int at = position_[row];
    eliminated_[j].push_back(column[at]);
    column[at] = column.back();
    position_[column[at].index] = at;
    column.pop_back();
    return eliminated_[j].back().value;
  }

  void eliminate(Pivot pivot) {
    const double inverse = 1 / retire(pivot.row, pivot.column);
    const Table<Entry>& below = active_[pivot.column];
    row_lists_.erase(pivot.row);
    column_lists_.erase(pivot.column);
    for (const Entry& entry : below) {
      Table<int>& row = rows_[entry.index];
      *std::ranges::find(row, pivot.column) = row.back();
      row.pop_back();
    }
    for (const int j : rows_[pivot.row]) {
      if (j == pivot.column) continue;
      const double factor = -retire(pivot.row, j) * inverse;
      Table<Entry>& column = active_[j];
      const int length = column.count();
      for (const auto [i, value] : below) {
        const int at = position_[i];
        if (at < length && column[at].index == i)
          column[at].value += factor * value;
        else
          add(i, j, factor * value);
      }
      column_lists_.erase(j);
      column_lists_.insert(j, column.count());
      work_ += 20 + length + 2 * below.count();
    }
    for (const Entry& entry : below) {
      row_lists_.erase(entry.index);
      row_lists_.insert(entry.index, rows_[entry.index].count());
    }
    eliminated_[pivot.column].append(below.begin(), below.end());
    work_ += 60 + 20 * below.count();
  }

  int row_count_ = 0, column_count_ = 0;
  double threshold_ = 0;
  std::int64_t work_ = 0;
  Table<Table<Entry>> active_, eliminated_;  // the two parts of each column
  Table<Table<int>> rows_;                   // the active columns of each row
  Table<int> position_;                      // of each row in the column at hand; stale for rows that it lacks
  CountLists row_lists_, column_lists_;
};

}  // namespace bilevel::detail::lp
