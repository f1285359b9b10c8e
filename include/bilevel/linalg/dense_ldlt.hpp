#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <limits>

#include <bilevel/linalg/short_vectors.hpp>
#include <bilevel/support/interruption.hpp>
#include <bilevel/support/size_limits.hpp>
#include <bilevel/support/table.hpp>

namespace bilevel::detail {

/// A symmetric system K s = -b, solved in place by L D L' without pivoting, in someone else's memory.
///
/// The caller writes the upper triangle by rows, and b. Rows are worked on in whole pairs, so the entry before the
/// diagonal must be initialised too, though its value does not matter. `Stride` is int or Fixed.
///
/// Eigen's LLT would not do: it takes no quasi-definite matrix, and cannot skip zeros or be interrupted.
template <std::floating_point Scalar, class Stride = int>
class DenseLdlt {
 public:
  /// The stride is even, and at least the size. The memory holds `extra_rows` rows more than the size.
  DenseLdlt(Scalar* memory, Stride stride) : memory_(memory), stride_(stride) {}
  static constexpr int extra_rows = 4;  // three vectors, and one to make the size even

  /// b, and then s.
  [[nodiscard]] Scalar* vector() const { return memory_; }
  /// For each positive pivot, the size of the squares that its diagonal entry comes from.
  [[nodiscard]] Scalar* pivot_scales() const { return memory_ + stride_; }
  [[nodiscard]] Scalar* row(int i) const { return memory_ + (i + 3) * stride_; }

  /// False if a pivot from `first_positive` on is no more than rounding error. `Size` is int or Fixed.
  template <class Size>
  [[nodiscard, gnu::flatten]] bool solve(Size size, int first_positive) const {
    const DenseLdlt self = *this;  // a vector store may alias anything, and would have the members read again
    if constexpr (std::same_as<Size, int>)
      if (size % 2 != 0) self.pad(size);
    bool regular = true;
    for_each_index(size, [&](int i) {
      if (i == first_positive) self.estimate_noise(i, size);
      if (i >= first_positive) regular &= self.row(i)[i] > self.noise()[i];
      self.negated_inverses()[i] = -1 / self.row(i)[i];
      self.eliminate(i, size);
    });
    self.substitute_back(size);
    return regular;
  }

  /// The same for a matrix that should be positive definite, with early news that it is not: false at the first pivot
  /// that is not positive.
  [[nodiscard]] bool solve_definite(int size) const {
    const DenseLdlt self = *this;
    if (size % 2 != 0) self.pad(size);
    for (int i = 0; i < size; ++i) {
      if (!(self.row(i)[i] > 0)) return false;
      spend(std::int64_t{size - i} * (size - i) / 4);
      self.negated_inverses()[i] = -1 / self.row(i)[i];
      self.eliminate(i, size);
    }
    self.substitute_back(size);
    return true;
  }

  /// After `solve`: entry (i, i) of the inverse, where the pivots from i on are positive. Overwrites s.
  [[nodiscard]] Scalar inverse_diagonal(int size, int i) const {
    Scalar* const x = vector();
    Scalar sum = -negated_inverses()[i];
    for (int c = i + 1; c < size; ++c) x[c] = negated_inverses()[i] * row(i)[c];
    for (int l = i + 1; l < size; ++l) {
      const Scalar factor = x[l] * negated_inverses()[l];
      sum -= factor * x[l];
      for (int c = l + 1; c < size; ++c) x[c] += factor * row(l)[c];
    }
    return sum;
  }

 private:
  [[nodiscard]] Scalar* negated_inverses() const { return memory_ + 2 * stride_; }  // of the pivots

  [[nodiscard]] Scalar* noise() const { return negated_inverses(); }  // until the pivot is taken

  /// Each elimination still to come may err by epsilon times the diagonal as it now stands. That diagonal is a sum of
  /// squares, so where it has itself cancelled, its error is of second order: epsilon^1.5 is safely above it.
  template <class Size>
  void estimate_noise(int first, Size size) const {
    constexpr Scalar epsilon = std::numeric_limits<Scalar>::epsilon();
    const auto steps = static_cast<Scalar>(size);
    for_each_index(first, size,
                   [&](int i) { noise()[i] = epsilon * (steps * row(i)[i] + std::sqrt(epsilon) * pivot_scales()[i]); });
  }

  template <class Size>
  [[gnu::always_inline]] void substitute_back(Size size) const {
    Scalar* const s = vector();
    for_each_index(size, [&](int from_end) {
      const int i = size - 1 - from_end;
      Scalar sum = s[i];
      for_each_index(i + 1, size, [&](int l) { sum += row(i)[size + i - l] * s[size + i - l]; });  // newest last
      s[i] = sum * negated_inverses()[i];
    });
  }

  /// Completes the last pair of rows and of columns with zeros.
  void pad(int size) const {
    for (int i = 0; i <= size; ++i) row(i)[size] = 0;
    row(size)[size - 1] = vector()[size] = 0;
  }

  /// Clears the column below pivot i. Unrolled, this runs in registers.
  template <int Size>
  void eliminate(int i, Fixed<Size> size) const {
    for_each_index(i + 1, size, [&](int l) {
      const Scalar factor = row(i)[l] * negated_inverses()[i];
      add_scaled(size, row(l), factor, row(i), l);
      vector()[l] += factor * vector()[i];
    });
  }

  /// The same in loops, two rows at a time, which halves their overhead.
  [[gnu::always_inline]] void eliminate(int i, int size) const {
    const Scalar* const from = row(i);
    const Scalar inverse = negated_inverses()[i], right_side = vector()[i];
    for (int l = (i + 1) & ~1; l < size; l += 2) {
      const Scalar upper = l > i ? from[l] : 0, lower = from[l + 1];
      if (is_zero(upper) && is_zero(lower)) continue;
      const Scalar first = upper * inverse, second = lower * inverse;
      Scalar *const first_row = row(l), *const second_row = row(l + 1);
      for (Eigen::Index c = l; c < size; c += 2) {
        const Lanes<Scalar> entries = lanes_at(from + c);
        lanes_at(first_row + c) += first * entries;
        lanes_at(second_row + c) += second * entries;
      }
      vector()[l] += first * right_side;
      vector()[l + 1] += second * right_side;
    }
  }

  Scalar* memory_;
  Stride stride_;
};

/// A system of this size, all zero, in `memory`.
inline DenseLdlt<double> zero_system(int size, Table<double>& memory) {
  const int stride = size + size % 2;
  factor_limit.enforce(std::int64_t{size} * size, "a dense matrix", "state the problem with sparser rows and Hessians");
  const std::int64_t entries = std::int64_t{stride + DenseLdlt<double>::extra_rows} * stride;
  afford(4.0 * static_cast<double>(entries));
  memory.resize(entries);
  std::fill(memory.begin(), memory.end(), 0.0);  // a memset, which Table::fill is not
  return {memory.data(), stride};
}

}  // namespace bilevel::detail
