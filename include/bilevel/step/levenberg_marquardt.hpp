#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <utility>

#include <bilevel/step/linear_model.hpp>
#include <bilevel/step/normal_equations.hpp>
#include <bilevel/step/workspace.hpp>
#include <bilevel/support/require.hpp>

namespace bilevel {

/// The damped step (J'J + damping I) d = -J'r. The damping falls after a step that lowers the residual, and rises
/// after any other. A step is taken if it beats the worst of the last few points, which lets a run cross a kink.
class LevenbergMarquardt {
 public:
  LevenbergMarquardt() = default;

  /// Raise the damping if the first steps leave the region of interest.
  explicit LevenbergMarquardt(double initial_damping) : damping_(initial_damping) {
    detail::require(initial_damping > 0 && std::isfinite(initial_damping),
                    "initial_damping must be positive and finite");
  }

  template <std::floating_point Scalar>
  bool compute(const LinearModel<Scalar>& model, Eigen::VectorX<Scalar>& direction) {
    auto& equations = workspace_.as<detail::NormalEquations<Scalar>>();
    direction.resize(model.cols());
    for (; std::isfinite(damping_); damping_ *= change)
      if (equations.solve(parts_of(model), static_cast<Scalar>(damping_), direction.data())) return true;
    return false;
  }

  /// Each argument is a squared residual.
  template <std::floating_point Scalar>
  bool accept(Scalar before, Scalar after) {
    if (after < before) {
      damping_ = std::max(damping_ / change, least_damping);
      growth_ = first_growth;
    } else {
      damping_ *= std::exchange(growth_, 2 * growth_);
    }
    std::shift_right(recent_.begin(), recent_.end(), 1);
    recent_.front() = static_cast<double>(before);
    return after < before || static_cast<double>(after) < *std::max_element(recent_.begin(), recent_.end());
  }

 private:
  static constexpr double change = 10;            // Marquardt's factor
  static constexpr double first_growth = 2;       // Nielsen's: it doubles with each failure in a row
  static constexpr double least_damping = 1e-20;  // from here a dozen failures bring it back to 1

  double damping_ = 1e-3;  // Marquardt's start
  double growth_ = first_growth;
  std::array<double, 5> recent_{};  // the non-monotone rule of Grippo, Lampariello and Lucidi
  detail::Workspace workspace_;
};

}  // namespace bilevel
