#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <utility>

#include <bilevel/support/table.hpp>

namespace bilevel::detail {

/// Gaussian elimination with partial pivoting, for the few unknowns of a border. Eigen's takes seconds to compile.
template <std::floating_point Scalar>
class SmallLu {
 public:
  /// A matrix of zeros.
  void reset(int size) {
    swaps_.resize(size);
    entries_.fill(size * size, 0);
  }

  Scalar& operator()(int i, int j) { return entries_[i * swaps_.count() + j]; }

  /// False if a pivot is zero or not finite.
  bool factorize() {
    SmallLu& a = *this;
    const int size = swaps_.count();
    for (int k = 0; k < size; ++k) {
      int& pivot = swaps_[k] = k;
      for (int i = k + 1; i < size; ++i)
        if (std::abs(a(i, k)) > std::abs(a(pivot, k))) pivot = i;
      for (int j = 0; j < size; ++j) std::swap(a(k, j), a(pivot, j));
      if (!std::isnormal(a(k, k))) return false;
      for (int i = k + 1; i < size; ++i) {
        const Scalar factor = a(i, k) /= a(k, k);
        for (int j = k + 1; j < size; ++j) a(i, j) -= factor * a(k, j);
      }
    }
    return true;
  }

  /// Replaces the right side by the solution.
  void solve(Scalar* b) {
    SmallLu& a = *this;
    const int size = swaps_.count();
    for (int k = 0; k < size; ++k) std::swap(b[k], b[swaps_[k]]);
    for (int i = 0; i < size; ++i)
      for (int j = 0; j < i; ++j) b[i] -= a(i, j) * b[j];
    for (int i = size - 1; i >= 0; --i) {
      for (int j = i + 1; j < size; ++j) b[i] -= a(i, j) * b[j];
      b[i] /= a(i, i);
    }
  }

 private:
  Table<Scalar> entries_;
  Table<int> swaps_;
};

}  // namespace bilevel::detail
