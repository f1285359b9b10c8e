// The square of a sum of N variables puts a block of N^2 entries, and of rank one, into Upsilon's Jacobian. Give the
// sum to the follower as a variable s with the row s = sum, and that system is sparse. It has three more unknowns: s
// and the row's u and w. Three of its equations fix them, and with those eliminated it is the stated system again:
//
//     [ J0  U ]
//     [ R   E ]   becomes   J = J0 - U E^-1 R.

#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <limits>
#include <memory>

#include <bilevel/linalg/small_lu.hpp>
#include <bilevel/reformulation/wide_sums.hpp>
#include <bilevel/stationarity/jacobian_store.hpp>
#include <bilevel/stationarity/upsilon.hpp>

namespace bilevel::detail {

/// The stated Upsilon and its Jacobian, from those of the problem with named sums.
class Border {
 public:
  /// The evaluator to use for a problem. If it is one with named sums, `border` is set.
  static Evaluator<double> evaluator_of(std::shared_ptr<const Snapshot> snapshot, std::unique_ptr<Border>& border) {
    const Recording& recording = snapshot->recording;
    if (recording.sizes.x + recording.sizes.y > threshold::dense_step)
      if (std::optional<Lifting> lifting = name_few_wide_sums(recording)) {
        Evaluator<double> lifted(
            std::make_shared<const Snapshot>(std::move(lifting->recording), snapshot->senses, Eigen::VectorXd()));
        if (has_sparse_jacobian(lifted.pattern())) {
          border = std::make_unique<Border>(std::move(lifting->added), lifted.pattern().sizes);
          return lifted;
        }
      }
    return Evaluator<double>(std::move(snapshot));
  }

  Border(AddedVariables sums, const Sizes& sizes)
      : stated(sums.before), sums_(std::move(sums)), lifted_(sizes), count_(sums_.followers.count()) {
    z_.resize(lifted_.count());
    residual_.resize(lifted_.rows());
    room_.resize(2 * (lifted_.count() - lifted_.variables()));
    int extra = 0;
    const auto append = [&](Table<int>& places, int next, int kept, int added) {
      for (int i = 0; i < kept; ++i) places.push_back(next + i);
      for (int k = 0; k < added; ++k) places.push_back(-1 - extra++);
    };
    append(column_of_, 0, stated.variables(), count_);
    append(column_of_, stated.u.first, stated.u.size(), count_);
    append(column_of_, stated.v.first, stated.v.size() + stated.w.size(), count_);
    extra = 0;
    append(row_of_, 0, stated.variables(), count_);
    append(row_of_, stated.variables(), stated.y.size(), count_);
    append(row_of_, stated.row_of(stated.u.first), stated.u.size(), count_);
    append(row_of_, stated.row_of(stated.v.first), stated.v.size() + stated.w.size(), count_);
  }

  const Unknowns stated;

  [[nodiscard]] int sums() const { return count_; }

  /// The point at which to evaluate, for the x and y that z begins with.
  [[gnu::noinline]] const double* lift(const double* z) {
    point_.fill(lifted_.variables(), std::numeric_limits<double>::quiet_NaN());
    std::copy_n(z, stated.variables(), point_.data());
    sums_.define(point_, stated.x.size());
    return point_.data();
  }

  // For each of these the evaluator stands at `lift(z)`. As templates, they cost no compile time until they are used.

  template <std::same_as<double> Scalar>
  [[gnu::noinline]] void start_multipliers(const Upsilon<Scalar>& upsilon, double* z) {
    upsilon.start_multipliers(z_.data());
    for (int j = lifted_.variables(); j < z_.count(); ++j)
      if (column_of_[j] >= 0) z[column_of_[j]] = z_[j];
  }

  template <std::same_as<double> Scalar>
  [[gnu::noinline]] void residual(const Upsilon<Scalar>& upsilon, const double* z, double lambda, double* rows) {
    complete(upsilon, z, lambda);
    for (int i = 0; i < residual_.count(); ++i)
      if (row_of_[i] >= 0) rows[row_of_[i]] = residual_[i];
  }

  /// False if a Hessian is not finite.
  template <std::same_as<double> Scalar>
  [[gnu::noinline]] bool linearize(const Upsilon<Scalar>& upsilon, const double* z, double lambda, double mu,
                                   Linearization<double>& parts) {
    const int rank = 3 * count_;
    const bool is_first = positions_.empty();
    complete(upsilon, z, lambda);
    entries_.clear();
    corner_.reset(rank);
    low_rank_.rank = rank;
    std::fill(low_rank_.left.begin(), low_rank_.left.end(), 0.0);
    std::fill(low_rank_.right.begin(), low_rank_.right.end(), 0.0);
    row_places_.resize(stated.rows(), -1);
    column_places_.resize(stated.count(), -1);
    const auto factors_of = [rank](int i, Table<int>& places, Table<int>& list, Table<double>& factors) {
      if (places[i] < 0) {
        places[i] = list.count();
        list.push_back(i);
        factors.resize(list.count() * rank);
      }
      return factors.data() + places[i] * rank;
    };
    upsilon.jacobian(z_.data(), lambda, mu, room_.data(), [&](int row, int column, double entry) {
      const int i = row_of_[row], j = column_of_[column];
      if (i < -rank) return;  // s = sum comes twice, for u and for w
      if (i >= 0 && j >= 0) {
        if (is_first) positions_.push_back({i, j});
        entries_.push_back(entry);
      } else if (i >= 0) {
        factors_of(i, row_places_, low_rank_.rows, low_rank_.left)[-1 - j] += entry;
      } else if (j >= 0) {
        factors_of(j, column_places_, low_rank_.columns, low_rank_.right)[-1 - i] -= entry;
      } else {
        corner_(-1 - i, -1 - j) += entry;
      }
    });
    if (!corner_.factorize()) return false;
    for (int k = 0; k < low_rank_.columns.count(); ++k) corner_.solve(low_rank_.right.data() + k * rank);
    parts.positions = &positions_;
    parts.entries = entries_.data();
    parts.low_rank = &low_rank_;
    return all_finite(entries_) && all_finite(low_rank_.left) && all_finite(low_rank_.right);
  }

 private:
  /// Finds the added multipliers, at which both Lagrangians are flat in each s. That of a sum inside another is right
  /// one round after the other's.
  template <std::same_as<double> Scalar>
  void complete(const Upsilon<Scalar>& upsilon, const double* z, double lambda) {
    constexpr double rounding = 1e-15;
    for (int j = 0; j < z_.count(); ++j) z_[j] = column_of_[j] >= 0 ? z[column_of_[j]] : 0;
    bool has_changed = true;
    for (int round = 0; round <= count_ && std::exchange(has_changed, false); ++round) {
      upsilon.residual(z_.data(), lambda, 0, residual_.data());
      for (int k = 0; k < count_; ++k) {
        const int s = stated.variables() + k;
        double &u = z_[lifted_.u.last - count_ + k], &w = z_[lifted_.w.last - count_ + k];
        const double w_step = -residual_[lifted_.row_of(s)], u_step = lambda * w_step - residual_[s];
        has_changed = has_changed || !(std::abs(w_step) + std::abs(u_step) <= rounding * (std::abs(w) + std::abs(u)));
        w += w_step;
        u += u_step;
      }
    }
  }

  AddedVariables sums_;
  Unknowns lifted_;
  int count_;                      // of the sums
  Table<int> column_of_, row_of_;  // the stated ones; -1, -2 and so on for the added ones
  Table<double> point_, z_, residual_, room_;

  Table<Position> positions_;
  Table<double> entries_;
  LowRank<double> low_rank_;
  Table<int> row_places_, column_places_;  // in that
  SmallLu<double> corner_;
};

}  // namespace bilevel::detail
