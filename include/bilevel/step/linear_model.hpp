#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <concepts>
#include <string>
#include <string_view>

#include <bilevel/linalg/short_vectors.hpp>
#include <bilevel/linalg/sparse_ldlt.hpp>
#include <bilevel/support/require.hpp>
#include <bilevel/support/size_limits.hpp>
#include <bilevel/support/table.hpp>

namespace bilevel {
namespace detail {

inline void require_dense_size(std::string_view what, int unknowns) {
  if (unknowns > dense_limit)
    refuse(std::string(what) + " is dense and limited to " + std::to_string(dense_limit) +
           " unknowns, but this system has " + std::to_string(unknowns) +
           "; GaussNewton, LevenbergMarquardt and sparse_jacobian() have no limit");
}

/// The matrix U V', which is zero outside of some rows and columns.
template <std::floating_point Scalar>
struct LowRank {
  int rank = 0;
  Table<int> rows, columns;
  Table<Scalar> left, right;  // U and V, with `rank` entries for each of those

  /// out += U V' d, or V U' d.
  void add_product(const Scalar* d, Scalar* out, bool is_transposed = false) const {
    const Table<int>&from = is_transposed ? rows : columns, &to = is_transposed ? columns : rows;
    const Table<Scalar>&first = is_transposed ? left : right, &second = is_transposed ? right : left;
    for (int r = 0; r < rank; ++r) {
      Scalar sum = 0;
      for (int k = 0; k < from.count(); ++k) sum += first[k * rank + r] * d[from[k]];
      for (int k = 0; k < to.count(); ++k) out[to[k]] += second[k * rank + r] * sum;
    }
  }
};

/// A residual r and its Jacobian, in someone else's memory. The Jacobian has the form
///
///     J = [  A   B ]    A is top x narrow,
///         [ S C  D ]    S and D are diagonal,
///
/// and is stored either by these blocks or, if it is sparse, as a list of entries and a part of low rank.
template <std::floating_point Scalar>
struct Linearization {
  int top = 0, narrow = 0, diagonal = 0;
  const Scalar* residual = nullptr;

  const Scalar* top_columns = nullptr;  // [A B], column by column
  const Scalar* lower_rows = nullptr;   // C, row by row
  const Scalar* row_scales = nullptr;   // S, apart from C so that C can stay constant
  const Scalar* diagonal_entries = nullptr;

  const Table<Position>* positions = nullptr;  // if sparse; entries at the same position add up
  const Scalar* entries = nullptr;
  const LowRank<Scalar>* low_rank = nullptr;

  [[nodiscard]] int rows() const { return top + diagonal; }
  [[nodiscard]] int columns() const { return narrow + diagonal; }
  [[nodiscard]] bool is_sparse() const { return positions != nullptr; }

  /// Calls `visit(row, column, entry)`.
  template <class Visit>
  void for_each_entry(const Visit& visit) const {
    for_each_stored_entry(visit);
    if (low_rank == nullptr) return;
    const auto& [rank, its_rows, its_columns, left, right] = *low_rank;
    for (int j = 0; j < its_columns.count(); ++j)
      for (int i = 0; i < its_rows.count(); ++i)
        visit(its_rows[i], its_columns[j], dot(rank, left.data() + i * rank, right.data() + j * rank));
  }

  /// The same, without the part of low rank.
  template <class Visit>
  void for_each_stored_entry(const Visit& visit) const {
    if (is_sparse()) {
      const Scalar* entry = entries;
      for (const auto [row, column] : *positions) visit(row, column, *entry++);
      return;
    }
    for (int column = 0; column < columns(); ++column)
      for (int row = 0; row < top; ++row) visit(row, column, top_columns[column * top + row]);
    for (int j = 0; j < diagonal; ++j) {
      for (int column = 0; column < narrow; ++column)
        visit(top + j, column, row_scales[j] * lower_rows[j * narrow + column]);
      visit(top + j, narrow + j, diagonal_entries[j]);
    }
  }

  /// The derivative of |r|^2 along d, which is 2 r'J d.
  [[nodiscard]] Scalar slope(const Scalar* d) const {
    Scalar sum = 0;
    for_each_stored_entry([&](int row, int column, Scalar entry) { sum += residual[row] * entry * d[column]; });
    return 2 * (low_rank == nullptr ? sum : sum + low_rank_slope(d));
  }

  [[nodiscard, gnu::noinline]] Scalar low_rank_slope(const Scalar* d) const {
    Table<Scalar> change(rows(), 0);
    low_rank->add_product(d, change.data());
    return dot(rows(), residual, change.data());
  }
};

}  // namespace detail

/// What a step policy sees: the system near the current point is r + J d. It is valid only during the call.
template <std::floating_point Real = double>
class LinearModel {
 public:
  using Scalar = Real;

  explicit LinearModel(const detail::Linearization<Scalar>& parts) : parts_(parts) {}

  [[nodiscard]] Eigen::Index rows() const { return parts_.rows(); }
  [[nodiscard]] Eigen::Index cols() const { return parts_.columns(); }

  [[nodiscard]] Eigen::Map<const Eigen::VectorX<Scalar>> residual() const { return {parts_.residual, rows()}; }

  /// Written out at each call, into memory that is kept. Throws std::invalid_argument beyond 1,000 columns.
  [[nodiscard]] const Eigen::MatrixX<Scalar>& jacobian() const {
    detail::require_dense_size("jacobian()", parts_.columns());
    dense_.setZero(rows(), cols());
    parts_.for_each_entry([&](int row, int column, Scalar entry) { dense_(row, column) += entry; });
    return dense_;
  }

  /// Its pattern is the same throughout a run, so it may hold zeros.
  [[nodiscard]] Eigen::SparseMatrix<Scalar> sparse_jacobian() const {
    detail::Table<Eigen::Triplet<Scalar>> entries;
    parts_.for_each_entry([&](int row, int column, Scalar entry) { entries.push_back({row, column, entry}); });
    Eigen::SparseMatrix<Scalar> matrix(rows(), cols());
    matrix.setFromTriplets(entries.begin(), entries.end());
    return matrix;
  }

  friend const detail::Linearization<Scalar>& parts_of(const LinearModel& model) { return model.parts_; }
  friend detail::Linearization<Scalar>& parts_of(LinearModel& model) { return model.parts_; }

 private:
  detail::Linearization<Scalar> parts_;
  mutable Eigen::MatrixX<Scalar> dense_;
};

}  // namespace bilevel
