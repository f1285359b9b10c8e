#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>

#include <bilevel/linalg/short_vectors.hpp>
#include <bilevel/linalg/sparse_ldlt.hpp>
#include <bilevel/support/numbers.hpp>

namespace bilevel::detail {

/// A quasi-definite matrix with a fixed pattern, factorised densely or sparsely, for any number of right sides.
class SymmetricSystem {
 public:
  /// Of entries off the diagonal, in either triangle. Those at one position add up.
  void analyze(int size, Table<Position> positions) {
    constexpr int tiny = 16;
    constexpr double dense_share = 1.0 / 8;  // of the entries; from here a sparse factor fills in anyway
    positions_ = std::move(positions);
    entries.resize(positions_.count());
    diagonal.resize(size);
    if (size <= tiny || (positions_.count() >= dense_share * size * size && size <= dense_limit * 4)) {
      work_ = std::int64_t{size} * size * (size + 30) / 12;
      return;
    }
    sparse_ = std::make_unique<SparseLdlt<double>>();
    slots_ = sparse_->analyze(size, positions_);
    work_ = static_cast<std::int64_t>(sparse_->work());
  }

  Table<double> diagonal, entries;

  /// Of one factorisation, in nanoseconds, very roughly.
  [[nodiscard]] std::int64_t work() const { return work_; }

  /// With `shifts` added to the diagonal. False unless exactly so many pivots are negative.
  bool factorize(const Table<double>& shifts, int negative_pivots) {
    if (!sparse_) return factorize_dense(shifts) == negative_pivots;
    sparse_->set_zero();
    double* const values = sparse_->values();
    for (int k = 0; k < entries.count(); ++k) values[slots_[k]] += entries[k];
    for (int i = 0; i < size(); ++i) values[sparse_->diagonal_slot(i)] += diagonal[i] + shifts[i];
    return sparse_->factorize() && sparse_->negative_pivots() == negative_pivots;
  }

  /// Replaces the right side by the solution with the shifts.
  void solve(double* vector) {
    if (sparse_) {
      sparse_->solve(vector);
      return;
    }
    for (int i = 0; i < size(); ++i) vector[i] -= dot(i, row(i), vector);
    for (int i = 0; i < size(); ++i) vector[i] /= row(i)[i];
    for (int i = size() - 1; i > 0; --i) add_scaled(i, vector, -vector[i], row(i));
  }

  /// The same, and iterative refinement takes the shifts out again. `units` are those of the unknowns. Returns the
  /// residual over the right side.
  double solve_refined(Table<double>& vector, const Table<double>& units) {
    constexpr int most_rounds = 6;
    constexpr double enough = 1e-10, slow = 0.5;
    right_side_ = vector;
    const double first = norm(vector, units);
    solve(vector.data());
    double last = infinity;
    for (int round = 0;; ++round) {
      residual_ = right_side_;
      for (int i = 0; i < size(); ++i) residual_[i] -= diagonal[i] * vector[i];
      for (int k = 0; k < entries.count(); ++k) {
        residual_[positions_[k].row] -= entries[k] * vector[positions_[k].column];
        residual_[positions_[k].column] -= entries[k] * vector[positions_[k].row];
      }
      const double now = norm(residual_, units);
      if (now <= enough * first || !(now < slow * last) || round == most_rounds) return first > 0 ? now / first : 0;
      last = now;
      solve(residual_.data());
      add_scaled(size(), vector.data(), 1.0, residual_.data());
    }
  }

 private:
  [[nodiscard]] int size() const { return diagonal.count(); }
  double* row(int i) { return dense_.data() + std::ptrdiff_t{i} * (i + 1) / 2; }

  static double norm(const Table<double>& vector, const Table<double>& units) {
    double largest = 0;
    for (int i = 0; i < vector.count(); ++i) largest = std::max(largest, std::abs(vector[i]) * units[i]);
    return largest;
  }

  /// L D L' row by row, with D on the diagonal. Returns the number of negative pivots, or -1 if one is 0.
  int factorize_dense(const Table<double>& shifts) {
    dense_.fill(std::ptrdiff_t{size()} * (size() + 1) / 2, 0);
    for (int k = 0; k < entries.count(); ++k) {
      const auto [i, j] = positions_[k];
      row(std::max(i, j))[std::min(i, j)] += entries[k];
    }
    int negative = 0;
    for (int i = 0; i < size(); ++i) {
      spend(std::int64_t{i} * i / 4);
      double* const own = row(i);
      for (int j = 1; j < i; ++j) own[j] -= dot(j, own, row(j));
      own[i] = diagonal[i] + shifts[i];
      for (int j = 0; j < i; ++j) {
        const double scaled = own[j];
        own[j] /= row(j)[j];
        own[i] -= scaled * own[j];
      }
      if (!std::isnormal(own[i])) return -1;
      negative += own[i] < 0 ? 1 : 0;
    }
    return negative;
  }

  Table<Position> positions_;
  std::unique_ptr<SparseLdlt<double>> sparse_;
  Table<int> slots_;
  Table<double> dense_, right_side_, residual_;
  std::int64_t work_ = 0;
};

}  // namespace bilevel::detail
