#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <limits>
#include <numeric>
#include <utility>

#include <bilevel/linalg/short_vectors.hpp>
#include <bilevel/step/linear_model.hpp>
#include <bilevel/support/table.hpp>

namespace bilevel::detail {

/// Singular values below this share of the largest count as zero, as in MATLAB's and NumPy's pinv.
template <std::floating_point Scalar>
Scalar rank_cutoff(const Linearization<Scalar>& model) {
  return static_cast<Scalar>(std::max(model.rows(), model.columns())) * std::numeric_limits<Scalar>::epsilon();
}

/// d = -pinv(J) r, by orthogonal operations on the rows of [J -r], in memory that is kept.
///
/// Householder's QR with column pivoting comes first. If its R is provably of full rank, substitution gives the step.
/// Otherwise Jacobi rotations make the rows of R orthogonal, which is the SVD: row i becomes sigma_i v_i'.
///
/// Normal equations cannot tell a rank, since they square the condition number. Eigen's JacobiSVD can, but takes 2.5 to
/// 3 times as long on singular matrices of 6 to 40 columns.
template <std::floating_point Scalar>
class MinimumNorm {
 public:
  /// Takes the memory now, so that a run which first needs it late does not allocate then.
  void reserve(const Linearization<Scalar>& model) {
    columns_ = model.columns();
    rows_ = std::max(model.rows(), columns_);
    memory_.resize((rows_ + 3) * (columns_ + 1));
    order_.resize(columns_);
    solution_ = row(rows_);
    squares_ = row(rows_ + 1);
    work_ = row(rows_ + 2);
  }

  void solve(const Linearization<Scalar>& model, Scalar* d) {
    reserve(model);
    load(model);
    triangularize();
    const Scalar cutoff = rank_cutoff(model);
    if (!substitute(cutoff)) {
      orthogonalize();
      combine(cutoff);
    }
    for (int j = 0; j < columns_; ++j) d[order_[j]] = solution_[j];
  }

 private:
  static constexpr Scalar epsilon = std::numeric_limits<Scalar>::epsilon();
  static constexpr int max_sweeps = 30;  // LAPACK's limit; after a pivoted QR about five suffice

  Scalar* row(int i) { return memory_.data() + i * (columns_ + 1); }

  /// Scales J to entries of at most 1, so that no square overflows.
  void load(const Linearization<Scalar>& model) {
    std::fill(memory_.begin(), memory_.end(), 0);
    std::iota(order_.begin(), order_.end(), 0);

    Scalar largest = std::numeric_limits<Scalar>::min();
    model.for_each_entry([&](int, int, Scalar entry) { largest = std::max(largest, std::abs(entry)); });
    const Scalar scale = 1 / largest;
    model.for_each_entry([&](int i, int j, Scalar entry) { row(i)[j] += scale * entry; });
    for (int i = 0; i < model.rows(); ++i) row(i)[columns_] = -scale * model.residual[i];
  }

  /// Stops at `rank_` rows, where what remains is far below any cutoff.
  void triangularize() {
    for (rank_ = 0; rank_ < columns_; ++rank_) {
      const Scalar square = bring_largest_column_to(rank_);
      if (!(square > epsilon * epsilon / static_cast<Scalar>(columns_))) return;
      reflect(rank_, std::sqrt(square));
    }
  }

  /// Returns its squared norm from row k down.
  Scalar bring_largest_column_to(int k) {
    std::fill(squares_ + k, squares_ + columns_, 0);
    for (int i = k; i < rows_; ++i)
      for (int j = k; j < columns_; ++j) squares_[j] += row(i)[j] * row(i)[j];
    const auto best = std::max_element(squares_ + k, squares_ + columns_) - squares_;
    for (int i = 0; i < rows_; ++i) std::swap(row(i)[k], row(i)[best]);
    std::swap(order_[k], order_[best]);
    return squares_[best];
  }

  /// Clears column k below the diagonal.
  void reflect(int k, Scalar norm) {
    const int rest = columns_ - k;
    const Scalar diagonal = -std::copysign(norm, row(k)[k]);
    row(k)[k] -= diagonal;
    const Scalar factor = 1 / (diagonal * row(k)[k]);
    std::fill_n(work_, rest, 0);
    for (int i = k; i < rows_; ++i)
      if (row(i)[k] != 0) add_scaled(rest, work_, row(i)[k], row(i) + k + 1);
    for (int i = k; i < rows_; ++i)
      if (row(i)[k] != 0) add_scaled(rest, row(i) + k + 1, factor * std::exchange(row(i)[k], 0), work_);
    row(k)[k] = diagonal;
  }

  /// False unless |R| |inv(R)|, in Frobenius norms that bound the condition number, shows full rank.
  bool substitute(Scalar cutoff) {
    if (rank_ < columns_) return false;
    Scalar square = 0, inverse_square = 0;
    for (int k = 0; k < columns_; ++k) {
      std::fill(work_ + k, work_ + columns_, 0);  // becomes row k of the inverse
      work_[k] = 1;
      for (int i = k; i < columns_; ++i) {
        const Scalar entry = work_[i] / row(i)[i];
        add_scaled(columns_ - i - 1, &work_[i + 1], -entry, row(i) + i + 1);
        inverse_square += entry * entry;
      }
      square += dot(columns_ - k, row(k) + k, row(k) + k);
    }
    if (!(square * inverse_square * cutoff * cutoff < 1)) return false;
    for (int i = columns_ - 1; i >= 0; --i)
      solution_[i] = (row(i)[columns_] - dot(columns_ - i - 1, row(i) + i + 1, &solution_[i + 1])) / row(i)[i];
    return true;
  }

  /// Hestenes's one-sided Jacobi method. Leaves each row's squared norm in `squares_`.
  void orthogonalize() {
    bool rotated = true;
    for (int sweep = 0;; ++sweep) {
      for (int i = 0; i < rank_; ++i) squares_[i] = dot(columns_, row(i), row(i));
      if (!std::exchange(rotated, false) || sweep == max_sweeps) return;
      for (int i = 0; i < rank_; ++i)
        for (int j = i + 1; j < rank_; ++j) rotated = rotate(i, j) || rotated;
    }
  }

  /// Makes two rows orthogonal. False if they already are.
  bool rotate(int i, int j) {
    Scalar* const a = row(i);
    Scalar* const b = row(j);
    const Scalar product = dot(columns_, a, b);
    const Scalar noise = static_cast<Scalar>(columns_) * epsilon * epsilon;
    if (!(product * product > noise * std::abs(squares_[i] * squares_[j]))) return false;
    const Scalar gap = (squares_[j] - squares_[i]) / 2;
    const Scalar tangent = product / (gap + std::copysign(std::sqrt(gap * gap + product * product), gap));
    const Scalar cosine = 1 / std::sqrt(1 + tangent * tangent);
    const Scalar sine = cosine * tangent;
    for (int k = 0; k <= columns_; ++k) {
      const Scalar old = a[k];
      a[k] = cosine * old - sine * b[k];
      b[k] = sine * old + cosine * b[k];
    }
    squares_[i] -= tangent * product;
    squares_[j] += tangent * product;
    return true;
  }

  /// The sum of v_i (u_i' rhs) / sigma_i over the singular values that count.
  void combine(Scalar cutoff) {
    std::fill(solution_, solution_ + columns_, 0);
    if (rank_ == 0) return;
    const Scalar least = cutoff * cutoff * *std::max_element(squares_, squares_ + rank_);
    for (int i = 0; i < rank_; ++i)
      if (squares_[i] > least) add_scaled(columns_, solution_, row(i)[columns_] / squares_[i], row(i));
  }

  int rows_ = 0, columns_ = 0, rank_ = 0;
  Table<Scalar> memory_;  // the matrix row by row, then these three vectors
  Scalar *solution_ = nullptr, *squares_ = nullptr, *work_ = nullptr;
  Table<int> order_;  // the original number of each column
};

}  // namespace bilevel::detail
