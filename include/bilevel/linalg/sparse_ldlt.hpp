#pragma once

#include <Eigen/Core>
#include <Eigen/OrderingMethods>
#include <Eigen/SparseCholesky>
#include <algorithm>
#include <concepts>
#include <cstdint>
#include <memory>
#include <numeric>
#include <span>

#include <bilevel/support/interruption.hpp>
#include <bilevel/support/size_limits.hpp>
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
  /// Returns the slot of each in `values()`. Refuses a pattern whose factor would be too large.
  Table<int> analyze(int size, std::span<const Position> positions) {
    Table<int> slots = lay_out(size, positions);
    afford(ordering_cost * static_cast<double>(matrix_.nonZeros()));
    Eigen::AMDOrdering<int>()(matrix_.template selfadjointView<Eigen::Lower>(), unorder_);
    order_ = unorder_.inverse();
    reorder();
    work_ = count_work();
    solver_ = std::make_unique<Solver>();
    solver_->analyzePattern(ordered_);
    return slots;
  }

  [[nodiscard]] int size() const { return static_cast<int>(matrix_.rows()); }
  [[nodiscard]] int diagonal_slot(int i) const { return matrix_.outerIndexPtr()[i]; }
  /// Of one factorisation, in nanoseconds, generously.
  [[nodiscard]] double work() const { return work_; }

  /// The lower triangle. Factorising leaves it as it is.
  [[nodiscard]] Scalar* values() { return matrix_.valuePtr(); }
  void set_zero() { std::fill_n(values(), matrix_.nonZeros(), Scalar{0}); }

  /// False if a pivot is zero or not finite.
  bool factorize() {
    afford(work_);
    reorder();
    solver_->factorize(ordered_);
    if (solver_->info() != Eigen::Success) return false;
    const Eigen::VectorX<Scalar> pivots = solver_->vectorD();
    negative_pivots_ = static_cast<int>((pivots.array() < 0).count());
    return pivots.allFinite();
  }

  /// After `factorize`: as many as the matrix has negative eigenvalues.
  [[nodiscard]] int negative_pivots() const { return negative_pivots_; }

  /// Replaces the right side by the solution.
  void solve(Scalar* vector) {
    Eigen::Map<Eigen::VectorX<Scalar>> entries(vector, size());
    right_side_ = order_ * entries;
    solution_ = solver_->solve(right_side_);
    entries = unorder_ * solution_;
  }

 private:
  // The ordering is made here, so that the factor's size is known before Eigen allocates it.
  using Solver = Eigen::SimplicialLDLT<Eigen::SparseMatrix<Scalar>, Eigen::Upper, Eigen::NaturalOrdering<int>>;

  static constexpr double ordering_cost = 400, entry_cost = 20;  // nanoseconds for each entry of the matrix

  void reorder() {
    ordered_.template selfadjointView<Eigen::Upper>() =
        matrix_.template selfadjointView<Eigen::Lower>().twistedBy(order_);
  }

  /// The nanoseconds of one factorisation, generously: a column of c entries takes c^2 / 2 multiplications. Row k of
  /// the factor holds the paths from its entries up to k in the elimination tree (Liu, 1990).
  [[nodiscard]] double count_work() const {
    Table<int> parent(size(), -1), last_row(size()), counts(size());
    std::int64_t entries = 0;
    for (int k = 0; k < size(); ++k) {
      const std::int64_t before = entries;
      last_row[k] = k;
      for (typename Eigen::SparseMatrix<Scalar>::InnerIterator entry(ordered_, k); entry; ++entry)
        for (int j = entry.index(); last_row[j] != k; j = parent[j]) {
          if (parent[j] < 0) parent[j] = k;
          last_row[j] = k;
          ++counts[j];
          ++entries;
        }
      factor_limit.enforce(entries, "the factor of a sparse matrix", "couple fewer variables, or use a coarser model");
      spend(5 * (entries - before));
    }
    double work = entry_cost * static_cast<double>(ordered_.nonZeros());
    for (const double count : counts) work += count * count;
    return work;
  }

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
      afford(20.0 * order.count());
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

  Eigen::SparseMatrix<Scalar> matrix_, ordered_;
  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> order_, unorder_;
  std::unique_ptr<Solver> solver_;  // Eigen's solvers cannot be moved
  Eigen::VectorX<Scalar> right_side_, solution_;
  double work_ = 0;
  int negative_pivots_ = 0;
};

}  // namespace bilevel::detail
