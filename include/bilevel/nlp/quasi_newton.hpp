#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include <bilevel/nlp/limited_bfgs.hpp>
#include <bilevel/support/interruption.hpp>
#include <bilevel/support/numbers.hpp>

namespace bilevel::detail {

/// A function of which only values and gradients are known.
class FirstOrderFunction {
 public:
  FirstOrderFunction() = default;
  FirstOrderFunction(const FirstOrderFunction&) = delete;
  FirstOrderFunction& operator=(const FirstOrderFunction&) = delete;
  virtual ~FirstOrderFunction() = default;

  /// Infinity where it has no value.
  virtual double evaluate(const Table<double>& x, Table<double>& gradient) = 0;
  /// The last point evaluated is the new iterate. Returns whether to go on.
  virtual bool accept() = 0;
};

/// Limited-memory BFGS within bounds. The variables that a bound holds stay, the others take Newton's step, and the
/// search follows its projection. Its weak Wolfe rule also copes with kinks (Lewis and Overton, 2013).
class QuasiNewton {
 public:
  enum class End : std::uint8_t { converged, unfinished, stopped, undefined };

  /// The tables must outlive it. `length` is the unit of each variable.
  QuasiNewton(const Table<double>& lower, const Table<double>& upper, const Table<double>& length)
      : lower_(&lower), upper_(&upper), length_(&length) {}

  Table<double> x, gradient;
  double value = infinity;

  /// Forgets the curvature, which otherwise serves the next run too.
  void forget() { is_fresh_ = true; }

  /// From `x`, until several steps together gain less than `tolerance` times |value| or times the gain so far.
  /// `blocked` means that the way on leads where the function has no value.
  End run(FirstOrderFunction& function, double tolerance, int iterations) {
    size_ = x.count();
    for (int j = 0; j < size_; ++j) x[j] = clamp(j, x[j]);
    gradient.resize(size_);
    trial_gradient_.resize(size_);
    value = function.evaluate(x, gradient);
    if (!(value < infinity)) return End::undefined;
    if (!function.accept()) return End::stopped;
    Table<double> history(1, value);
    for (int k = 0; k < iterations; ++k) {
      const double promise = find_direction();
      const double size = std::max(std::abs(value), std::min(history[0] - value, 1.0));
      if (!(promise >= 0) && !matrix_.is_empty()) {
        forget();
        continue;
      }
      if (!(promise > (matrix_.is_empty() ? 0 : certain * tolerance * size))) return End::converged;
      if (!search(function, tolerance * size)) {
        if (matrix_.is_empty() || promise < tolerance * size) return met_undefined_ ? End::unfinished : End::converged;
        forget();
        continue;
      }
      if (!function.accept()) return End::stopped;
      history.push_back(value);
      if (history.count() > window && history[history.count() - 1 - window] - value <= tolerance * size)
        return met_undefined_ ? End::unfinished : End::converged;
    }
    return End::unfinished;
  }

 private:
  static constexpr int window = 5;         // steps
  static constexpr double certain = 1e-3;  // of the tolerance: a model that promises no more is believed at once

  [[nodiscard]] double clamp(int j, double entry) const {
    return std::min(std::max(entry, (*lower_)[j]), (*upper_)[j]);
  }

  [[nodiscard]] bool is_held(int j, double move) const {
    return (move <= 0 && x[j] <= (*lower_)[j]) || (move >= 0 && x[j] >= (*upper_)[j]);
  }

  /// Returns the gain that its slope promises.
  double find_direction() {
    constexpr int most_rounds = 3;
    free_.clear();
    for (int j = 0; j < size_; ++j)
      if (!is_held(j, -gradient[j])) free_.push_back(j);
    if (is_fresh_ || matrix_.is_empty()) begin();
    if (free_.empty()) return 0;
    for (int round = 1;; ++round) {
      matrix_.step(gradient, free_, direction_);
      const auto is_pushed_out = [&](int j) { return direction_[j] != 0 && is_held(j, direction_[j]); };
      if (round == most_rounds || std::erase_if(free_, is_pushed_out) == 0) break;
    }
    return -dot(size_, gradient.data(), direction_.data());
  }

  /// So that the first step moves no variable by more than its length.
  void begin() {
    double steepest = 0;
    for (const int j : free_) steepest = std::max(steepest, std::abs(gradient[j]) * (*length_)[j]);
    Table<double> diagonal;
    for (const double length : *length_) diagonal.push_back(length > 0 ? length * length / steepest : 1);
    if (!std::isnormal(steepest)) free_.clear();
    matrix_.reset(std::move(diagonal));
    is_fresh_ = false;
  }

  /// False if no point gains. Otherwise the function was last evaluated at the new x.
  bool search(FirstOrderFunction& function, double negligible) {
    constexpr double sufficient = 1e-4, flattened = 0.9, growth = 4, longest_move = 1, least_gain = 1e-2;
    constexpr int most_trials = 30;
    double largest = 0;
    for (const int j : free_) largest = std::max(largest, std::abs(direction_[j]) / ((*length_)[j] + std::abs(x[j])));
    double length = std::min(1.0, longest_move / largest), gaining = 0, failing = infinity, lowest = value;
    met_undefined_ = false;
    trial_.resize(size_);
    const auto move = [&](double by) {
      for (int j = 0; j < size_; ++j) trial_[j] = clamp(j, x[j] + by * direction_[j]);
      return function.evaluate(trial_, trial_gradient_);
    };
    for (int trials = 0; trials < most_trials; ++trials) {
      const double there = move(length);
      double slope = 0, slope_there = 0;
      for (const int j : free_) {
        slope += gradient[j] * (trial_[j] - x[j]);
        if (!is_at_bound(j)) slope_there += trial_gradient_[j] * (trial_[j] - x[j]);
      }
      met_undefined_ = met_undefined_ || !(there < infinity);
      if (there < lowest && there <= value + sufficient * slope) {
        if (slope_there >= flattened * slope || length * largest >= longest_move) return step_to(there);
        gaining = length;
        lowest = there;
      } else {
        failing = length;
      }
      if (slope < 0 && -slope * (failing - gaining) / length < least_gain * negligible) break;
      if (failing == infinity)
        length *= growth;
      else if (gaining == 0 && there < infinity && slope < 0)
        length *= std::clamp(-slope / (2 * (there - value - slope)), 0.1, 0.5);
      else
        length = (gaining + failing) / 2;
    }
    if (gaining == 0) return false;
    const double there = move(gaining);
    return there < value && step_to(there);
  }

  [[nodiscard]] bool is_at_bound(int j) const { return trial_[j] <= (*lower_)[j] || trial_[j] >= (*upper_)[j]; }

  bool step_to(double there) {
    Table<double> s = trial_, y = trial_gradient_;
    add_scaled(size_, s.data(), -1.0, x.data());
    add_scaled(size_, y.data(), -1.0, gradient.data());
    x.swap(trial_);
    gradient.swap(trial_gradient_);
    value = there;
    matrix_.add(std::move(s), std::move(y), free_);
    return true;
  }

  const Table<double>*lower_, *upper_, *length_;
  int size_ = 0;
  LimitedBfgs matrix_;
  Table<double> direction_, trial_, trial_gradient_;
  Table<int> free_;
  bool is_fresh_ = true, met_undefined_ = false;
};

}  // namespace bilevel::detail
