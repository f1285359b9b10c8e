#pragma once

#include <algorithm>
#include <cmath>

#include <bilevel/support/table.hpp>

namespace bilevel::detail::lp {

/// The Cholesky factor R of Z'HZ, where each column of Z moves one superbasic variable and the basic ones with it.
/// Only the last diagonal entry may be 0.
class ReducedHessian {
 public:
  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] bool is_singular() const { return size_ > 0 && columns_[size_ - 1][size_ - 1] == 0; }
  void clear() { size_ = 0; }

  /// Appends a column z to Z, given Z'Hz and z'Hz. `scale` is the size of the terms of z'Hz.
  void append(Table<double>& cross, double curvature, double scale) {
    solve_transposed(cross);
    for (const double entry : cross) curvature -= entry * entry;
    if (columns_.count() == size_) columns_.emplace_back();
    columns_[size_] = cross;
    columns_[size_++].push_back(0);
    set_least_curvature(curvature, scale);
  }

  /// Takes column q out of Z, after subtracting multiples[j] times it from each column j. Without multiples, it is
  /// only taken out.
  void remove(int q, const Table<double>& multiples = {}) {
    for (int j = 0; j < size_; ++j) columns_[j].resize(size_, 0);
    if (!multiples.empty()) {
      // Rotate column q into the first row, where subtracting it keeps the others of Hessenberg form.
      for (int i = q; i > 0; --i) rotate(i - 1, q, i - 1);
      for (int j = 0; j < size_; ++j)
        if (j != q) columns_[j][0] -= multiples[j] * columns_[q][0];
    }
    std::rotate(columns_.begin() + q, columns_.begin() + q + 1, columns_.begin() + size_);
    --size_;
    for (int j = multiples.empty() ? q : 0; j < size_; ++j) rotate(j, j, j);
  }

  /// Whether the last diagonal entry is what cancellation has left of far larger ones.
  [[nodiscard]] bool is_doubtful() const {
    constexpr double cancelled = 1e-7;
    if (size_ == 0) return false;
    const Table<double>& last = columns_[size_ - 1];
    double squares = 0;
    for (int i = 0; i < size_; ++i) squares += last[i] * last[i];
    return last[size_ - 1] * last[size_ - 1] < cancelled * squares;
  }

  /// Sets the curvature along `find_flattest`'s direction, from terms of the size `scale`.
  void set_least_curvature(double curvature, double scale) {
    constexpr double flat = 1e-13;  // a smaller share of the terms is their rounding error
    columns_[size_ - 1][size_ - 1] = curvature > flat * scale ? std::sqrt(curvature) : 0;
  }

  /// The direction of least curvature among those whose last entry is -1.
  void find_flattest(Table<double>& direction) const {
    direction.assign(columns_[size_ - 1].begin(), columns_[size_ - 1].begin() + size_);
    solve(direction, size_ - 1);
    direction.back() = -1;
  }

  /// Whether rounding errors have left a zero on the diagonal before its end.
  [[nodiscard]] bool is_broken() const {
    for (int j = 0; j + 1 < size_; ++j)
      if (columns_[j][j] == 0) return true;
    return false;
  }

  /// Replaces the reduced gradient by Newton's step, or if R is singular by a direction without curvature that does
  /// not rise.
  void find_direction(Table<double>& vector) {
    if (!is_singular()) {
      solve_transposed(vector);
      solve(vector, size_);
      for (double& entry : vector) entry = -entry;
      return;
    }
    find_flattest(null_);
    double slope = 0;
    for (int j = 0; j < size_; ++j) slope += vector[j] * null_[j];
    for (int j = 0; j < size_; ++j) vector[j] = slope > 0 ? -null_[j] : null_[j];
  }

 private:
  void solve_transposed(Table<double>& vector) const {
    for (int j = 0; j < size_; ++j) {
      double rest = vector[j];
      for (int i = 0; i < j; ++i) rest -= columns_[j][i] * vector[i];
      vector[j] = rest / columns_[j][j];
    }
  }

  /// With the leading `count` rows and columns.
  void solve(Table<double>& vector, int count) const {
    for (int j = count - 1; j >= 0; --j) {
      const double value = vector[j] /= columns_[j][j];
      for (int i = 0; i < j; ++i) vector[i] -= columns_[j][i] * value;
    }
  }

  /// Givens's rotation of rows i and i + 1, from column `first` on, that zeroes the lower one in column `target`.
  void rotate(int i, int target, int first) {
    const double a = columns_[target][i], b = columns_[target][i + 1];
    if (b == 0) return;
    const double length = std::sqrt(a * a + b * b), cosine = a / length, sine = b / length;
    for (int j = first; j < size_; ++j) {
      const double top = columns_[j][i], bottom = columns_[j][i + 1];
      columns_[j][i] = cosine * top + sine * bottom;
      columns_[j][i + 1] = cosine * bottom - sine * top;
    }
    columns_[target][i + 1] = 0;
  }

  int size_ = 0;
  Table<Table<double>> columns_;
  Table<double> null_;
};

}  // namespace bilevel::detail::lp
