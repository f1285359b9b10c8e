#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include <bilevel/linalg/dense_ldlt.hpp>
#include <bilevel/linalg/short_vectors.hpp>

namespace bilevel::detail {

/// The BFGS matrix of the last few steps s and changes y of a gradient, as B = D^-1 + sum of (b b' - a a'). The
/// diagonal D is updated too (Gilbert and Lemarechal, 1989), which suits variables whose curvatures differ widely.
class LimitedBfgs {
 public:
  [[nodiscard]] bool is_empty() const { return pairs_.empty(); }

  void reset(Table<double> diagonal) {
    diagonal_ = std::move(diagonal);
    pairs_.clear();
  }

  /// Of a step in which the variables `free` could move. A pair that shows no curvature is left out.
  void add(Table<double> s, Table<double> y, const Table<int>& free) {
    if (!update_diagonal(s, y, free)) return;
    if (pairs_.count() >= memory()) pairs_.erase(pairs_.begin());
    const double root = std::sqrt(dot(size(), s.data(), y.data()));
    for (double& entry : y) entry /= root;
    pairs_.push_back({std::move(s), std::move(y), {}});
    is_unrolled_ = false;
  }

  /// Newton's step in the variables `free` alone, by the formula of Sherman, Morrison and Woodbury.
  void step(const Table<double>& gradient, const Table<int>& free, Table<double>& direction) {
    const int count = 2 * pairs_.count(), width = free.count();
    spend(std::int64_t{size()} * (count + 2) * (count + 2));
    if (!std::exchange(is_unrolled_, true)) unroll();
    // The rows b, then a, and the gradient, each on the free variables and times sqrt(D).
    rows_.resize(std::ptrdiff_t{count + 1} * width);
    const auto row = [&](int k) { return rows_.data() + std::ptrdiff_t{k} * width; };
    for (int i = 0; i < width; ++i) {
      const double root = std::sqrt(diagonal_[free[i]]);
      for (int k = 0; k < pairs_.count(); ++k) {
        row(k)[i] = root * pairs_[k].b[free[i]];
        row(pairs_.count() + k)[i] = root * pairs_[k].a[free[i]];
      }
      row(count)[i] = root * gradient[free[i]];
    }
    const DenseLdlt<double> system = zero_system(count, memory_);
    for (int k = 0; k < count; ++k) {
      for (int l = k; l < count; ++l) system.row(k)[l] = dot(width, row(k), row(l));
      system.row(k)[k] += k < pairs_.count() ? 1 : -1;
      system.vector()[k] = dot(width, row(k), row(count));
    }
    if (system.solve(count, count))
      for (int k = 0; k < count; ++k) add_scaled(width, row(count), system.vector()[k], row(k));
    direction.fill(size(), 0);
    for (int i = 0; i < width; ++i) direction[free[i]] = -std::sqrt(diagonal_[free[i]]) * row(count)[i];
  }

 private:
  struct Pair {
    Table<double> s, b, a;
  };

  [[nodiscard]] int size() const { return diagonal_.count(); }
  /// Older steps than there are variables would only mislead.
  [[nodiscard]] int memory() const { return std::clamp(size(), 1, 10); }

  /// a = B s / sqrt(s'B s), with the B of the earlier pairs.
  void unroll() {
    for (int k = 0; k < pairs_.count(); ++k) {
      auto& [s, b, a] = pairs_[k];
      a.resize(size());
      for (int j = 0; j < size(); ++j) a[j] = s[j] / diagonal_[j];
      for (int l = 0; l < k; ++l) {
        add_scaled(size(), a.data(), dot(size(), pairs_[l].b.data(), s.data()), pairs_[l].b.data());
        add_scaled(size(), a.data(), -dot(size(), pairs_[l].a.data(), s.data()), pairs_[l].a.data());
      }
      const double bend = dot(size(), s.data(), a.data()), factor = bend > 0 ? 1 / std::sqrt(bend) : 0;
      for (double& entry : a) entry *= factor;
    }
  }

  bool update_diagonal(const Table<double>& s, const Table<double>& y, const Table<int>& free) {
    constexpr double least_angle = 1e-10;
    double sy = 0, y_norm = 0, s_norm = 0;  // squared, in the diagonal and in its inverse
    for (const int j : free) {
      sy += s[j] * y[j];
      y_norm += y[j] * y[j] * diagonal_[j];
      s_norm += s[j] * s[j] / diagonal_[j];
    }
    if (!(sy > least_angle * std::sqrt(y_norm * s_norm))) return false;
    for (double& entry : diagonal_) entry *= sy / y_norm;
    s_norm *= y_norm / sy;
    if (free.count() == 1) return true;
    for (const int j : free) {
      const double bend = 1 / diagonal_[j], pushed = bend * s[j];
      const double updated = bend + y[j] * y[j] / sy - pushed * pushed / s_norm;
      if (updated > least_angle * bend) diagonal_[j] = 1 / updated;
    }
    return true;
  }

  Table<double> diagonal_, rows_, memory_;
  Table<Pair> pairs_;
  bool is_unrolled_ = true;
};

}  // namespace bilevel::detail
