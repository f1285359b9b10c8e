#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <concepts>

#include <bilevel/expression/require.hpp>
#include <bilevel/step/linear_model.hpp>
#include <bilevel/step/normal_equations.hpp>
#include <bilevel/step/workspace.hpp>

namespace bilevel {

/// The damped step (J'J + damping |r| I) d = -J'r.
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
    const detail::Linearization<Scalar>& parts = parts_of(model);
    auto& equations = workspace_.as<detail::NormalEquations<Scalar>>();
    direction.resize(model.cols());
    const Scalar norm = std::sqrt(detail::dot(parts.rows(), parts.residual, parts.residual));
    for (; std::isfinite(damping_); damping_ *= 10)
      if (equations.solve(parts, static_cast<Scalar>(damping_) * norm, direction.data())) return true;
    return false;
  }

  template <std::floating_point Scalar>
  bool accept(Scalar before, Scalar after) {
    damping_ *= after < before ? 0.25 : 4;
    return after < before;
  }

 private:
  double damping_ = 1e-3;
  detail::Workspace workspace_;
};

}  // namespace bilevel
