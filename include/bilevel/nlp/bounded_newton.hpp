#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include <bilevel/nlp/penalty_factor.hpp>
#include <bilevel/nlp/penalty_model.hpp>
#include <bilevel/support/numbers.hpp>
#include <bilevel/support/thresholds.hpp>

namespace bilevel::detail {

/// The step policy of the descent. It minimises a PenaltyModel by Newton steps from face to face, with an exact
/// search along each. The bounds hold throughout.
class BoundedNewton {
 public:
  /// On a small model, two sweeps and then a fresh model is the fastest of the mixes measured.
  explicit BoundedNewton(int small_sweeps = 2) : small_sweeps_(small_sweeps) {}

  bool compute(const PenaltyModel& model, Eigen::VectorXd& direction) {
    model_ = &model;
    d_ = direction.data();
    begin();
    if (variables() > threshold::dense_newton) {
      if (leap()) return true;
      begin();
    }
    const int sweeps = variables() > threshold::dense_newton ? max_sweeps : small_sweeps_;
    // Variables that are all but on their bounds end a sweep at once, so sweeps go on until something is gained.
    for (int sweep = 0; sweep < sweeps || (was_blocked_ && slope_ > -least_gain && sweep < variables()); ++sweep) {
      if (!find_newton_direction()) return sweep > 0;
      if (!advance(sweep == 0)) break;
    }
    return true;
  }

  /// Forgets the damping that earlier models needed.
  void reset() { last_damping_ = first_damping; }

 private:
  static constexpr int max_sweeps = 20;    // then the model is refreshed anyway
  static constexpr int leap_patience = 3;  // sweeps without fewer changes

  static constexpr double least_damping = 1e-14;                     // keeps a flat direction finite
  static constexpr double first_damping = 1e-1, least_retry = 1e-9;  // of a matrix that is not definite
  static constexpr double damping_growth = 8, most_damping = 1e20;
  static constexpr double dense_share = 1.0 / 8;  // of the entries; from here a sparse factor fills in anyway
  static constexpr double rounding = 1e-15, least_gain = 1e-12;

  [[nodiscard]] int variables() const { return model_->shape->variables; }
  [[nodiscard]] int rows() const { return model_->r.count(); }
  [[nodiscard]] bool is_dense() const {
    return variables() <= threshold::dense_newton ||
           model_->H.count() + model_->A.count() >= dense_share * variables() * variables();
  }

  void begin() {
    std::fill_n(d_, variables(), 0.0);
    r_ = model_->r;
    smooth_gradient_ = model_->g;
    damping_ = least_damping;
    slope_ = 0;
    face_.free.resize(variables());
    face_.active.resize(rows());
    p_.resize(variables());
    Ap_.resize(rows());
  }

  [[nodiscard]] bool is_blocked(int j, double move) const {
    return (move <= 0 && d_[j] <= model_->lower[j]) || (move >= 0 && d_[j] >= model_->upper[j]);
  }

  void update_gradient() {
    gradient_ = smooth_gradient_;
    for (int i = 0; i < rows(); ++i)
      if (face_.active[i] != 0) model_->add_row(i, r_[i], gradient_.data());
  }

  /// Returns how many rows changed.
  int update_active_rows() {
    int changes = 0;
    for (int i = 0; i < rows(); ++i) {
      const auto active = static_cast<char>(model_->counts(i, r_[i]));
      changes += std::exchange(face_.active[i], active) != active ? 1 : 0;
    }
    return changes;
  }

  /// Sets p to the Newton step on the face, with as much damping as makes its matrix definite.
  bool solve_on_face() {
    const auto solves = [&](auto& factor) {
      return factor.solve(*model_, face_, damping_, gradient_.data(), p_.data());
    };
    while (!(is_dense() ? solves(dense_) : solves(sparse_))) {
      damping_ = last_damping_ =
          damping_ == least_damping ? std::max(last_damping_ / damping_growth, least_retry) : damping_ * damping_growth;
      if (damping_ > most_damping) return false;
    }
    return true;
  }

  /// Brings r and the smooth gradient up to d.
  void follow_d() {
    smooth_gradient_ = model_->g;
    model_->add_hessian_times(d_, smooth_gradient_.data());
    for (int i = 0; i < rows(); ++i) r_[i] = model_->r[i] + model_->row_times(i, d_);
  }

  /// The primal-dual active set method: full steps, after which all bounds and rows change sides at once.
  /// A large problem cannot afford a factorisation for each. It may cycle, so it returns whether it descended.
  bool leap() {
    update_active_rows();
    update_gradient();
    first_gradient_ = gradient_;
    for (int j = 0; j < variables(); ++j) face_.free[j] = static_cast<char>(!is_blocked(j, -gradient_[j]));
    for (int sweep = 0, fewest = rows() + variables() + 1, patience = leap_patience; sweep < max_sweeps && patience > 0;
         ++sweep) {
      if (!solve_on_face()) return false;
      for (int j = 0; j < variables(); ++j) d_[j] += p_[j];
      follow_d();
      update_gradient();
      int changes = update_active_rows();
      for (int j = 0; j < variables(); ++j) {
        const double inside = std::clamp(d_[j], model_->lower[j], model_->upper[j]);
        const auto free = static_cast<char>(face_.free[j] != 0 ? inside == d_[j] : !is_blocked(j, -gradient_[j]));
        changes += std::exchange(face_.free[j], free) != free ? 1 : 0;
        d_[j] = inside;
      }
      follow_d();
      if (changes == 0) break;
      update_gradient();
      patience = changes < fewest ? leap_patience : patience - 1;
      fewest = std::min(fewest, changes);
    }
    return shorten_to_radius();
  }

  /// Returns whether the model is lower there than at 0.
  bool shorten_to_radius() {
    double size = model_->radius;
    for (int j = 0; j < variables(); ++j) size = std::max(size, std::abs(d_[j]));
    for (int j = 0; j < variables(); ++j) d_[j] *= model_->radius / size;
    follow_d();
    double slope = 0;
    double change = 0;
    double noise = 0;
    for (int j = 0; j < variables(); ++j) {
      slope += first_gradient_[j] * d_[j];
      change += (model_->g[j] + smooth_gradient_[j]) * d_[j];
    }
    for (int i = 0; i < rows(); ++i) {
      const double before = model_->counts(i, model_->r[i]) ? model_->r[i] : 0;
      const double after = model_->counts(i, r_[i]) ? r_[i] : 0;
      change += (after - before) * (after + before);
      noise += before * before;
    }
    return slope <= 0 && change <= rounding * (1 + noise);
  }

  bool find_newton_direction() {
    update_active_rows();
    update_gradient();
    for (int j = 0; j < variables(); ++j) face_.free[j] = static_cast<char>(!is_blocked(j, -gradient_[j]));
    for (bool settled = false; !settled;) {
      if (!solve_on_face()) return false;

      settled = true;
      for (int j = 0; j < variables(); ++j)
        if (p_[j] != 0 && is_blocked(j, p_[j])) {
          face_.free[j] = 0;
          settled = false;
        }
    }
    return true;
  }

  /// Moves d to the model's first minimum along p. Returns whether another sweep can do better.
  bool advance(bool first) {
    if (first) first_gradient_ = gradient_;
    double to_bound = infinity;
    double to_radius = infinity;
    double slope = 0;
    double first_slope = 0;
    double curvature = 0;
    Hp_.fill(variables(), 0);
    model_->add_hessian_times(p_.data(), Hp_.data());
    for (int j = 0; j < variables(); ++j) {
      if (p_[j] == 0) continue;
      const double inverse = 1 / p_[j];
      to_bound = std::min(to_bound, ((p_[j] > 0 ? model_->upper[j] : model_->lower[j]) - d_[j]) * inverse);
      to_radius = std::min(to_radius, (std::copysign(model_->radius, p_[j]) - d_[j]) * inverse);
      slope += gradient_[j] * p_[j];
      first_slope += first_gradient_[j] * p_[j];
      curvature += p_[j] * Hp_[j];
    }
    if (!(slope < 0)) return false;

    bool crossed = false;
    const double length = search(slope, curvature, std::min(to_bound, to_radius), crossed);
    slope_ += length * first_slope;
    if (!(slope_ < 0)) return false;  // an indefinite model may lead where a line search cannot follow

    for (int j = 0; j < variables(); ++j) {
      const double bound = p_[j] > 0 ? model_->upper[j] : model_->lower[j];
      const bool arrives = length * std::abs(p_[j]) >= std::abs(bound - d_[j]) * (1 - 10 * rounding);
      d_[j] = arrives && p_[j] != 0 ? bound : d_[j] + length * p_[j];
      smooth_gradient_[j] += length * Hp_[j];
    }
    for (int i = 0; i < rows(); ++i) r_[i] += length * Ap_[i];
    was_blocked_ = length >= to_bound;
    return length < to_radius && (crossed || was_blocked_);
  }

  /// The model is quadratic along p between the lengths where a row starts or ceases to count.
  double search(double slope, double curvature, double longest, bool& crossed) {
    kinks_.clear();
    for (int i = 0; i < rows(); ++i) {
      const double change = Ap_[i] = model_->row_times(i, p_.data());
      const bool active = face_.active[i] != 0;
      if (active) curvature += change * change;
      if (model_->shape->equality[i] == 0 && (active ? change < 0 : change > 0) &&
          std::abs(r_[i]) < longest * std::abs(change))
        kinks_.push_back({-r_[i] / change, active ? -change * change : change * change});
    }
    const auto later = [](const Kink& a, const Kink& b) { return a.length > b.length; };
    std::make_heap(kinks_.begin(), kinks_.end(), later);
    for (double length = 0;; crossed = true) {
      const double end = kinks_.empty() ? longest : kinks_.front().length;
      if (slope + curvature * (end - length) > 0) return length - slope / curvature;
      if (kinks_.empty()) return longest;
      slope += curvature * (end - length);
      length = end;
      curvature += kinks_.front().curvature;
      std::pop_heap(kinks_.begin(), kinks_.end(), later);
      kinks_.pop_back();
    }
  }

  struct Kink {
    double length, curvature;
  };

  int small_sweeps_;
  const PenaltyModel* model_ = nullptr;
  double* d_ = nullptr;
  Table<double> r_;                // r + A d
  Table<double> smooth_gradient_;  // g + H d
  Table<double> gradient_, first_gradient_;
  double slope_ = 0;          // of the model at 0, along d
  bool was_blocked_ = false;  // whether the last sweep ended on a bound
  Table<double> p_, Hp_, Ap_;
  Table<Kink> kinks_;
  Face face_;
  double damping_ = least_damping, last_damping_ = first_damping;
  DensePenaltyFactor dense_;
  SparsePenaltyFactor sparse_;
};

}  // namespace bilevel::detail
