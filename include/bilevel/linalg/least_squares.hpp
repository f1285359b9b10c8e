#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>

#include <bilevel/support/interruption.hpp>
#include <bilevel/support/numbers.hpp>
#include <bilevel/support/table.hpp>

namespace bilevel::detail {

/// The shortest minimiser of |A z - b| for a sparse A of any rank, by conjugate gradients on the normal equations.
/// It only proposes points and multipliers, so no proof rests on its accuracy.
///
/// The steps' solvers factorise, which pays only where a pattern repeats, and here each call has a new one. Eigen's
/// conjugate gradients cannot be interrupted, and take 2.6 times as long on the three rows that a box often has.
class LeastSquares {
 public:
  void reset(int columns) {
    entries_.clear();
    residual_.clear();
    solution_.fill(columns, 0);
  }

  int add_row(double right_side) {
    residual_.push_back(right_side);
    return residual_.count() - 1;
  }

  void add(int row, int column, double value) {
    if (value != 0 && std::isfinite(value)) entries_.push_back({row, column, value});
  }

  const Table<double>& solve() {
    normalise_rows();
    direction_.fill(solution_.count(), 0);
    const int iterations = std::min(2 * std::min(residual_.count(), solution_.count()) + 2, most_iterations);
    double previous = infinity, first = 0;
    for (int k = 0; k < iterations; ++k) {
      spend(5 * std::int64_t{entries_.count()});
      descent_.fill(solution_.count(), 0);
      for (const Entry& entry : entries_) descent_[entry.column] += entry.value * residual_[entry.row];
      const double steepness = squared_norm(descent_);
      if (k == 0) first = steepness;
      if (!(steepness > converged * first)) break;
      for (int j = 0; j < direction_.count(); ++j) direction_[j] = descent_[j] + steepness / previous * direction_[j];
      previous = steepness;

      image_.fill(residual_.count(), 0);
      for (const Entry& entry : entries_) image_[entry.row] += entry.value * direction_[entry.column];
      const double length = steepness / squared_norm(image_);
      if (!std::isfinite(length)) break;
      for (int j = 0; j < solution_.count(); ++j) solution_[j] += length * direction_[j];
      for (int i = 0; i < residual_.count(); ++i) residual_[i] -= length * image_[i];
    }
    return solution_;
  }

 private:
  static constexpr int most_iterations = 300;
  static constexpr double converged = 1e-22;  // of the squared gradient; beyond it rounding errors take over

  struct Entry {
    int row, column;
    double value;
  };

  static double squared_norm(const Table<double>& v) { return std::inner_product(v.begin(), v.end(), v.begin(), 0.0); }

  void normalise_rows() {
    image_.fill(residual_.count(), 0);
    for (const Entry& entry : entries_) image_[entry.row] = std::max(image_[entry.row], std::abs(entry.value));
    for (Entry& entry : entries_) entry.value /= image_[entry.row];
    for (int i = 0; i < residual_.count(); ++i) residual_[i] = image_[i] > 0 ? residual_[i] / image_[i] : 0;
  }

  Table<Entry> entries_;
  Table<double> residual_, solution_, direction_, descent_, image_;
};

}  // namespace bilevel::detail
