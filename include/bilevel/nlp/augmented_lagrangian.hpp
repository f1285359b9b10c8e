#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <utility>

#include <bilevel/nlp/penalty_model.hpp>
#include <bilevel/nlp/smooth_program.hpp>

namespace bilevel::detail {

/// A SmoothProgram's augmented Lagrangian, as a System for the loop:
///
///     objective / sigma + |r+|^2 / 2,   r_i = weight_i row_i + multiplier_i / (sigma weight_i),
///
/// with weight_i = sqrt(penalty) / |gradient of row i|, so that it does not depend on anybody's units.
class AugmentedLagrangian {
 public:
  using Scalar = double;
  using Model = PenaltyModel;

  explicit AugmentedLagrangian(SmoothProgram& program) : program_(&program), direction_(program.shape.variables) {
    const Shape& shape = program.shape;
    model_.shape = &shape;
    for (Table<double>* table : {&z_, &trial_, &slopes_, &model_.g, &model_.lower, &model_.upper})
      table->resize(shape.variables);
    for (Table<double>* table : {&multipliers_, &estimates_, &norms_, &weights_, &shifts_, &model_.r})
      table->resize(shape.rows.count());
    model_.A.resize(shape.columns.count());
    model_.H.resize(shape.hessian.count());
  }

  /// Starts at z, moved into the bounds, with multipliers of zero. False if the functions are not finite there.
  bool start(const double* z) {
    for (int j = 0; j < z_.count(); ++j) z_[j] = std::clamp(z[j], program_->lower[j], program_->upper[j]);
    std::fill(estimates_.begin(), estimates_.end(), 0.0);
    norms_ = program_->typical_row;
    sigma_ = 0;
    owes_step_ = false;
    model_.radius = 1;
    away_ = true;
    return return_to_point();
  }

  /// Begins a subproblem, with the latest estimates as its multipliers unless it is to keep the old ones.
  void begin_round(double penalty, bool keep_multipliers) {
    if (!keep_multipliers) multipliers_ = estimates_;
    rescale();
    const double root = std::sqrt(penalty);
    for (int i = 0; i < norms_.count(); ++i) {
      weights_[i] = root / norms_[i];
      shifts_[i] = multipliers_[i] / (sigma_ * weights_[i]);
    }
    root_penalty_ = root;
    round_start_ = z_;
    round_objective_ = program_->objective;
    merit_ = merit_of_program();
    stationarity_ = infinity;
    measure();
    runaway_violation_ = std::max(runaway_factor * violation_, runaway_factor);
  }

  /// A failed line search leaves the program at a trial point.
  bool return_to_point() {
    if (!std::exchange(away_, false)) return true;
    program_->evaluate(z_.data());
    return std::isfinite(program_->objective) && all_finite(program_->rows) && program_->differentiate();
  }

  /// Estimates from the rows' values carry their rounding errors times the penalty. Those after the Newton step in
  /// `direction()` do not.
  void refine_estimates() {
    for (int i = 0; i < estimates_.count(); ++i)
      estimates_[i] = estimate(i, model_.r[i] + model_.row_times(i, direction_.data()));
  }

  [[nodiscard]] const Table<double>& point() const { return z_; }
  [[nodiscard]] Table<double>& estimates() { return estimates_; }
  /// For a start with a huge penalty: the gradient is then mostly rounding error, and only a full Newton step tells
  /// whether the point is a solution.
  void insist_on_step() {
    model_.radius = wide_radius;
    owes_step_ = true;
  }

  [[nodiscard]] double radius() const { return model_.radius; }
  [[nodiscard]] double sigma() const { return sigma_; }
  [[nodiscard]] double stationarity() const { return stationarity_; }
  [[nodiscard]] double violation() const { return violation_; }

  /// The violation, and the slack of rows that still have a multiplier.
  [[nodiscard]] double defect() const { return defect_; }

  /// The augmented Lagrangian's value. At its minimum it is a lower bound on the objective, locally.
  [[nodiscard]] double dual_value() const {
    double sum = 0;
    for (const double shift : shifts_) sum += shift * shift;
    return sigma_ * (merit_ - sum / 2);
  }

  /// The penalty is too weak to hold a nonconvex objective near the feasible set.
  [[nodiscard]] bool runs_away() const {
    const bool plunges = program_->objective_scale > runaway_factor * sigma_ && program_->objective < round_objective_;
    return violation_ > runaway_violation_ || (plunges && violation_ > clear_violation);
  }

  /// Undoes the round.
  void go_back() {
    z_ = round_start_;
    model_.radius = 1;
    away_ = true;
    return_to_point();
  }

  // The System concept.

  /// A subproblem need only be solved to a fraction of what the next multiplier update changes.
  [[nodiscard]] double error() const {
    if (owes_step_) return infinity;
    return runs_away()
               ? 0
               : stationarity_ - std::min(inexactness * root_penalty_ * root_penalty_ * defect_, coarsest_stationarity);
  }
  [[nodiscard]] double merit() const { return merit_; }
  Eigen::VectorXd& direction() { return direction_; }

  const Model* linearize(int /*iteration*/) {
    const Table<double>& length = program_->length;
    const Shape& shape = program_->shape;
    program_->curve(estimates_, model_.H);
    const double inverse_sigma = 1 / sigma_;
    for (int entry = 0; entry < model_.H.count(); ++entry)
      model_.H[entry] *= inverse_sigma * length[shape.hessian[entry].row] * length[shape.hessian[entry].column];
    for (int j = 0; j < z_.count(); ++j) {
      model_.lower[j] = (program_->lower[j] - z_[j]) / length[j];
      model_.upper[j] = (program_->upper[j] - z_[j]) / length[j];
    }
    return all_finite(model_.H) ? &model_ : nullptr;
  }

  [[nodiscard]] double slope() const {
    double sum = 0;
    for (int j = 0; j < z_.count(); ++j) sum += slopes_[j] * direction_[j];
    return sum;
  }

  /// Below the merit's rounding error, steps go on only while they bring the gradient down.
  [[nodiscard]] bool is_negligible(double length) const {
    if (length < shortest_length) return true;
    return !(-slope() * length > noise()) && (length < 1 || !improving_);
  }

  double try_step(double length) {
    move_trial(length);
    if (length == 1) stretch();
    const bool promising =
        std::isfinite(trial_merit_) && trial_merit_ - noise() <= merit_ && all_finite(program_->rows);
    return promising && program_->differentiate() ? trial_merit_ - noise() : infinity;
  }

  void accept() {
    double size = 0;
    for (const double entry : direction_) size = std::max(size, std::abs(entry));
    model_.radius = trial_length_ < 1 ? 2 * trial_length_ * size : std::max(model_.radius, radius_growth * size);
    z_.swap(trial_);
    owes_step_ = false;
    merit_ = trial_merit_;
    away_ = false;
    measure();
  }

 private:
  static constexpr double inexactness = 0.1, coarsest_stationarity = 1e-2;  // see error()
  static constexpr double runaway_factor = 3, clear_violation = 1e-3;       // see runs_away()
  static constexpr double radius_growth = 4, wide_radius = 1e4;             // the latter is as good as none
  static constexpr double shortest_length = 1e-9, longest_stretch = 64;     // in Newton steps
  static constexpr double slowest_shrink = 0.1;  // of a row's norm in a round: a vanishing gradient is not trusted
  static constexpr double progress = 0.9;        // a smaller fall in the gradient is rounding error

  [[nodiscard]] double noise() const {
    constexpr double rounding = 1e-15;
    return rounding * (1 + std::abs(merit_));
  }
  [[nodiscard]] double residual(int i) const { return weights_[i] * program_->rows[i] + shifts_[i]; }
  [[nodiscard]] double estimate(int i, double r) const { return model_.counts(i, r) ? sigma_ * weights_[i] * r : 0; }

  [[nodiscard]] double merit_of_program() const {
    double sum = 0;
    for (int i = 0; i < weights_.count(); ++i)
      if (const double r = residual(i); model_.counts(i, r)) sum += r * r;
    return program_->objective / sigma_ + sum / 2;
  }

  void move_trial(double length) {
    for (int j = 0; j < z_.count(); ++j) {
      const double move = length * direction_[j];
      if (move <= model_.lower[j])
        trial_[j] = program_->lower[j];
      else if (move >= model_.upper[j])
        trial_[j] = program_->upper[j];
      else
        trial_[j] = std::clamp(z_[j] + move * program_->length[j], program_->lower[j], program_->upper[j]);
    }
    away_ = true;
    trial_length_ = length;
    program_->evaluate(trial_.data());
    trial_merit_ = merit_of_program();
  }

  /// Newton's step falls short on functions such as y^4 and exp(y), where it gains more than half of the slope.
  void stretch() {
    constexpr double least_gain = 0.58, most_gain = 0.7;  // y^4 gains 0.60, exp(y) 0.63 and 1 / y 0.67
    constexpr double clear_fall = 1e3;                    // times the noise, so that the gain has three digits

    const double gain = (trial_merit_ - merit_) / slope();
    if (!(gain > least_gain && gain < most_gain) || merit_ - trial_merit_ < clear_fall * noise()) return;
    for (double best = trial_merit_; trial_length_ < longest_stretch; best = trial_merit_) {
      move_trial(2 * trial_length_);
      if (trial_merit_ < best) continue;
      move_trial(trial_length_ / 2);
      break;
    }
  }

  /// Units are rounded, so that they seldom change and a large factorisation can serve again.
  static double power_of_two(double value) {
    constexpr std::uint64_t exponent_bits = 0x7FF0000000000000;
    return std::bit_cast<double>(std::bit_cast<std::uint64_t>(std::max(value * std::numbers::sqrt2, 1e-300)) &
                                 exponent_bits);
  }

  void rescale() {
    constexpr double lag = 1e-2;          // how far sigma may fall below the multipliers
    constexpr double vanishing = 1e-200;  // dividing by less could overflow
    const Shape& shape = program_->shape;

    // Where the objective flattens, sigma follows it no faster than the multipliers do.
    double force = 0;
    for (int i = 0; i < norms_.count(); ++i) force = std::max(force, lag * std::abs(multipliers_[i]) * norms_[i]);
    if (program_->objective_scale > 0)
      sigma_ = power_of_two(std::max(program_->objective_scale, std::min(force, sigma_)));
    if (!(sigma_ > vanishing)) sigma_ = 1;
    for (int i = 0; i < norms_.count(); ++i) {
      double largest = 0;
      double sum = 0;
      for (const int entry : shape.rows[i]) {
        const int j = shape.columns[entry];
        const double term =
            program_->lower[j] < program_->upper[j] ? std::abs(program_->jacobian[entry]) * program_->length[j] : 0;
        largest = std::max(largest, term);
        sum += term;
      }
      norms_[i] = power_of_two(std::max(std::sqrt(largest) * std::sqrt(sum), slowest_shrink * norms_[i]));
    }
  }

  /// The first-order part of the model at the point, and how far from a solution that is.
  void measure() {
    const Shape& shape = program_->shape;
    const Table<double>& length = program_->length;
    const double inverse_sigma = 1 / sigma_;
    for (int j = 0; j < z_.count(); ++j) slopes_[j] = model_.g[j] = inverse_sigma * length[j] * program_->gradient[j];
    violation_ = defect_ = 0;
    for (int i = 0; i < norms_.count(); ++i) {
      for (const int entry : shape.rows[i])
        model_.A[entry] = weights_[i] * program_->jacobian[entry] * length[shape.columns[entry]];
      const double r = model_.r[i] = residual(i);
      const double row = weights_[i] * program_->rows[i];
      estimates_[i] = estimate(i, r);
      if (model_.counts(i, r)) model_.add_row(i, r, slopes_.data());
      if (model_.counts(i, row)) violation_ = std::max(violation_, std::abs(row));
      defect_ = std::max(defect_, model_.counts(i, r) ? std::abs(row) : shifts_[i]);
    }
    violation_ /= root_penalty_;
    defect_ /= root_penalty_;
    double largest = 0;
    for (int j = 0; j < z_.count(); ++j)
      if (slopes_[j] > 0 ? z_[j] > program_->lower[j] : z_[j] < program_->upper[j])
        largest = std::max(largest, std::abs(slopes_[j]));
    improving_ = largest < progress * stationarity_;
    stationarity_ = largest;
  }

  SmoothProgram* program_;
  PenaltyModel model_;
  Table<double> z_, round_start_, trial_, slopes_;
  Eigen::VectorXd direction_;
  Table<double> multipliers_, estimates_, norms_, weights_, shifts_;
  double sigma_ = 1, root_penalty_ = 1;
  double merit_ = 0, round_objective_ = 0, trial_merit_ = 0, trial_length_ = 1;
  double stationarity_ = 0, violation_ = 0, defect_ = 0, runaway_violation_ = 0;
  bool owes_step_ = false, improving_ = true, away_ = false;
};

}  // namespace bilevel::detail
