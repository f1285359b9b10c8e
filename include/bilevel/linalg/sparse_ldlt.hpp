#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCholesky>
#include <algorithm>
#include <cmath>
#include <concepts>
#include <memory>
#include <numeric>
#include <span>

#include <bilevel/support/table.hpp>

namespace bilevel::detail {

/// A place in a sparse matrix.
struct Position {
  int row, column;

  bool operator==(const Position&) const = default;
};

/// L D L' of a sparse symmetric matrix, ordered by approximate minimum degree, which leaves dense rows to the end.
/// There is no numerical pivoting, so the matrix should be definite or quasi-definite.
template <std::floating_point Scalar>
class SparseLdlt {
 public:
  /// Fixes the pattern: the diagonal and these positions, in either triangle and perhaps repeated.
  /// Returns the slot of each in `values()`.
  Table<int> analyze(int size, std::span<const Position> positions) {
    Table<int> slots = lay_out(size, positions);
    solver_ = std::make_unique<Solver>();
    solver_->analyzePattern(matrix_);
    permuted_.resize(size);
    return slots;
  }

  [[nodiscard]] int size() const { return static_cast<int>(matrix_.rows()); }
  [[nodiscard]] int diagonal_slot(int i) const { return matrix_.outerIndexPtr()[i]; }

  /// The lower triangle. Factorising leaves it as it is.
  [[nodiscard]] Scalar* values() { return matrix_.valuePtr(); }
  void set_zero() { std::fill_n(values(), matrix_.nonZeros(), Scalar{0}); }

  /// False if a pivot is zero or not finite.
  bool factorize() {
    solver_->factorize(matrix_);
    if (solver_->info() != Eigen::Success) return false;
    negative_pivots_ = 0;
    const Eigen::VectorX<Scalar> diagonal = solver_->vectorD();
    pivots_.assign(diagonal.data(), diagonal.data() + size());
    for (const Scalar pivot : pivots_) {
      if (!std::isfinite(pivot)) return false;
      if (pivot < 0) ++negative_pivots_;
    }
    return true;
  }

  /// After `factorize`: as many as the matrix has negative eigenvalues.
  [[nodiscard]] int negative_pivots() const { return negative_pivots_; }

  /// Replaces the right side by the solution.
  void solve(Scalar* vector) {
    // Eigen's own solve does the same, and takes a second longer to compile.
    const auto& L = solver_->matrixL().nestedExpression();
    const int *const starts = L.outerIndexPtr(), *const rows = L.innerIndexPtr();
    const int* const place = solver_->permutationP().indices().data();
    Scalar* const x = permuted_.data();
    for (int i = 0; i < size(); ++i) x[place[i]] = vector[i];
    for (int j = 0; j < size(); ++j)
      for (int k = starts[j]; k < starts[j + 1]; ++k) x[rows[k]] -= L.valuePtr()[k] * x[j];
    for (int j = size() - 1; j >= 0; --j) {
      Scalar sum = x[j] / pivots_[j];
      for (int k = starts[j]; k < starts[j + 1]; ++k) sum -= L.valuePtr()[k] * x[rows[k]];
      x[j] = sum;
    }
    for (int i = 0; i < size(); ++i) vector[i] = x[place[i]];
  }

 private:
  using Solver = Eigen::SimplicialLDLT<Eigen::SparseMatrix<Scalar>, Eigen::Lower>;

  /// Builds the compressed columns by two counting sorts, in linear time.
  Table<int> lay_out(int size, std::span<const Position> positions) {
    const int given = static_cast<int>(positions.size());
    const auto lower = [&](int k) -> Position {
      if (k >= given) return {k - given, k - given};
      const auto [row, column] = positions.data()[k];
      return {std::max(row, column), std::min(row, column)};
    };
    Table<int> order(given + size);
    std::iota(order.begin(), order.end(), 0);
    for (const auto key : {&Position::row, &Position::column}) {
      Table<int> next(size + 1, 0), sorted(order.count());
      for (const int k : order) ++next[lower(k).*key + 1];
      std::partial_sum(next.begin(), next.end(), next.begin());
      for (const int k : order) sorted[next[lower(k).*key]++] = k;
      order.swap(sorted);
    }

    matrix_.resize(size, size);
    matrix_.resizeNonZeros(order.count());
    Table<int> slots(order.count());
    int count = 0;
    Position last{-1, -1};
    for (const int k : order) {
      if (lower(k) != last) {
        last = lower(k);
        matrix_.innerIndexPtr()[count++] = last.row;
        matrix_.outerIndexPtr()[last.column + 1] = count;
      }
      slots[k] = count - 1;
    }
    matrix_.resizeNonZeros(count);
    set_zero();
    slots.resize(given);
    return slots;
  }

  Eigen::SparseMatrix<Scalar> matrix_;
  std::unique_ptr<Solver> solver_;  // Eigen's solvers cannot be moved
  Table<Scalar> pivots_, permuted_;
  int negative_pivots_ = 0;
};

}  // namespace bilevel::detail
