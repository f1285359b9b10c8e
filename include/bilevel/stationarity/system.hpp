#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <concepts>
#include <limits>
#include <span>
#include <utility>

#include <bilevel/iteration/loop.hpp>
#include <bilevel/problem/evaluator.hpp>
#include <bilevel/stationarity/border.hpp>
#include <bilevel/stationarity/jacobian_store.hpp>
#include <bilevel/stationarity/options.hpp>
#include <bilevel/stationarity/upsilon.hpp>
#include <bilevel/step/linear_model.hpp>

namespace bilevel::detail {

/// Upsilon(z) = 0 as a System for the loop. One object serves any number of runs on an evaluator, which must outlive
/// it and be left alone during a run. It checks no arguments and builds no strings.
template <std::floating_point Real>
class StationaritySystem {
 public:
  using Scalar = Real;
  using Model = LinearModel<Scalar>;

  /// With a border, which only `double` can have, the evaluator is of the problem with named sums.
  explicit StationaritySystem(Evaluator<Scalar>& evaluator, Border* border = nullptr)
      : evaluator_(&evaluator),
        border_(border),
        upsilon_(evaluator),
        unknowns_(border != nullptr ? border->stated : upsilon_.unknowns()),
        jacobian_(evaluator.pattern(), unknowns(), parts_of(model_)),
        memory_(2 * (unknowns().count() + unknowns().rows()) + jacobian_.memory_size()),
        direction_(unknowns().count()) {
    Scalar* next = memory_.data();
    for (Point* point : {current_, trial_}) {
      point->z = next;
      point->residual = point->z + unknowns().count();
      next = point->residual + unknowns().rows();
    }
    jacobian_.use(next);
  }
  StationaritySystem(const StationaritySystem&) = delete;
  StationaritySystem& operator=(const StationaritySystem&) = delete;
  ~StationaritySystem() = default;

  /// One run from `start`: a whole z, or x and y. The options' own start, history and callback are not read.
  template <StepFor<Model> Step, std::predicate<int> Proceed>
  LoopEnd run(Step& step, std::span<const Scalar> start, const BasicStationaryOptions<Scalar>& options,
              const Proceed& proceed) {
    if (!restart(start, options)) return {Stop::non_finite, 0};
    return iterate(*this, step, {options.tolerance, options.max_iterations, options.line_search}, proceed);
  }

  template <StepFor<Model> Step>
  LoopEnd run(Step& step, std::span<const Scalar> start, const BasicStationaryOptions<Scalar>& options) {
    return run(step, start, options, [](int) { return true; });
  }

  [[nodiscard]] const Unknowns& unknowns() const { return unknowns_; }

  /// The current point, which begins with x and y.
  [[nodiscard]] const Scalar* z() const { return current_->z; }

  /// In the user's own sense.
  [[nodiscard]] Scalar F() const { return evaluator_->as_stated(Pattern::F, current_->F); }
  [[nodiscard]] Scalar f() const { return evaluator_->as_stated(Pattern::f, current_->f); }

  /// Step 4 of Algorithm 4.1. Iterations must come in rising order.
  Scalar mu_at(int iteration) {
    for (; mu_ > mu_floor_ && mu_iteration_ < iteration; ++mu_iteration_) {
      mu_ = std::max(mu_floor_, std::pow(mu_, static_cast<Scalar>(mu_iteration_ + 1)));
      linearized_ = false;
    }
    return mu_;
  }

  /// After a run that ended as `non_finite`: whether at a new point, or else in the Hessians at the current one.
  /// Either way the evaluator is still there.
  [[nodiscard]] bool failed_at_trial() const { return !(trial_->merit < infinity); }

  // The System concept.

  [[nodiscard]] Scalar error() const { return std::sqrt(current_->merit); }
  [[nodiscard]] Scalar merit() const { return current_->merit; }
  [[nodiscard]] Eigen::VectorX<Scalar>& direction() { return direction_; }
  [[nodiscard]] Scalar slope() const { return std::min(Scalar{0}, parts_of(model_).slope(direction_.data())); }

  /// As in (4.4), the smoothed Jacobian goes with the unsmoothed residual.
  [[gnu::flatten]] const Model* linearize(int iteration) {
    const Scalar mu = mu_at(iteration);
    if (linearized_) return &model_;  // the last step was declined
    if (!evaluator_at_current_) evaluate(current_->z);
    evaluator_at_current_ = true;
    evaluator_->extend(Order::hessians);
    trial_->merit = 0;
    if (!assemble(mu)) return nullptr;
    parts_of(model_).residual = current_->residual;
    linearized_ = true;
    return &model_;
  }

  /// While the residual falls, any step counts: a steep system needs small ones.
  [[nodiscard]] bool is_negligible(Scalar length) const {
    const Scalar least = progressing_ ? 0 : step_tolerance_;
    for (int i = 0; i < unknowns().count(); ++i)
      if (length * std::abs(direction_[i]) > least * (1 + std::abs(current_->z[i]))) return false;
    return true;
  }

  [[gnu::flatten]] Scalar try_step(Scalar length) {
    const int count = unknowns().count();
    for (int i = 0; i < count; ++i) trial_->z[i] = current_->z[i] + length * direction_[i];
    evaluate(trial_->z);
    evaluator_at_current_ = false;
    measure(*trial_);
    progressing_ = trial_->merit < progress * current_->merit;
    return trial_->merit;
  }

  void accept() {
    std::swap(current_, trial_);
    evaluator_at_current_ = true;
    linearized_ = false;
  }

 private:
  static constexpr Scalar infinity = std::numeric_limits<Scalar>::infinity();
  static constexpr auto progress = static_cast<Scalar>(0.99L);  // a smaller fall in the merit is creeping, or noise

  struct Point {
    Scalar* z = nullptr;
    Scalar* residual = nullptr;
    Scalar merit = 0;  // |residual|^2, or infinity if anything is not finite
    Scalar F = 0, f = 0;
  };

  /// False if the start is not finite.
  bool restart(std::span<const Scalar> start, const BasicStationaryOptions<Scalar>& options) {
    lambda_ = options.lambda;
    mu_ = options.mu;
    mu_floor_ = options.shrink_mu_to.value_or(mu_);
    mu_iteration_ = 0;
    step_tolerance_ = options.step_tolerance;
    progressing_ = true;
    jacobian_.forget_constants();

    std::copy(start.begin(), start.end(), trial_->z);
    evaluate(trial_->z);
    if (std::ssize(start) < unknowns().count()) start_multipliers(trial_->z);
    measure(*trial_);
    accept();
    trial_->merit = current_->merit;
    return current_->merit < infinity;
  }

  static constexpr bool may_have_border = std::same_as<Scalar, double>;

  void evaluate(const Scalar* z) {
    if constexpr (may_have_border)
      if (border_ != nullptr) [[unlikely]]
        z = border_->lift(z);
    evaluator_->evaluate(z, Order::gradients);
  }

  void start_multipliers(Scalar* z) const {
    if constexpr (may_have_border)
      if (border_ != nullptr) [[unlikely]]
        return border_->start_multipliers(upsilon_, z);
    upsilon_.start_multipliers(z);
  }

  void find_residual(Point& point) const {
    if constexpr (may_have_border)
      if (border_ != nullptr) [[unlikely]]
        return border_->residual(upsilon_, point.z, lambda_, point.residual);
    upsilon_.residual(point.z, lambda_, 0, point.residual);
  }

  bool assemble(Scalar mu) {
    if constexpr (may_have_border)
      if (border_ != nullptr) [[unlikely]]
        return border_->linearize(upsilon_, current_->z, lambda_, mu, parts_of(model_));
    return jacobian_.assemble(upsilon_, current_->z, lambda_, mu);
  }

  /// Fills in a point at which the evaluator stands.
  void measure(Point& point) const {
    find_residual(point);
    point.F = evaluator_->values()[Pattern::F];
    point.f = evaluator_->values()[Pattern::f];
    point.merit = squared_norm(unknowns().rows(), point.residual);
    if (!std::isfinite(point.merit) || !std::isfinite(point.F) || !std::isfinite(point.f)) point.merit = infinity;
  }

  Evaluator<Scalar>* evaluator_;
  Border* border_;
  Upsilon<Scalar> upsilon_;
  Unknowns unknowns_;
  Model model_{Linearization<Scalar>{}};
  JacobianStore<Scalar> jacobian_;
  Table<Scalar> memory_;  // both points, then the Jacobian's blocks
  Point first_, second_;
  Point *current_ = &first_, *trial_ = &second_;  // swapping whole points would stall the processor
  Eigen::VectorX<Scalar> direction_;

  Scalar lambda_ = 0, mu_ = 0, mu_floor_ = 0, step_tolerance_ = 0;
  int mu_iteration_ = 0;
  bool progressing_ = true, linearized_ = false, evaluator_at_current_ = false;
};

}  // namespace bilevel::detail
