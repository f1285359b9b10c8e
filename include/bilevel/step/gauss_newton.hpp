#pragma once

#include <Eigen/Core>
#include <concepts>

#include <bilevel/step/linear_model.hpp>
#include <bilevel/step/normal_equations.hpp>
#include <bilevel/step/workspace.hpp>

namespace bilevel {

/// The step of the normal equations J'J d = -J'r, (4.5). It is the fastest, and finds none where J'J is singular.
class GaussNewton {
 public:
  template <std::floating_point Scalar>
  bool compute(const LinearModel<Scalar>& model, Eigen::VectorX<Scalar>& direction) {
    direction.resize(model.cols());
    return workspace_.as<detail::NormalEquations<Scalar>>().solve(parts_of(model), 0, direction.data());
  }

 private:
  detail::Workspace workspace_;
};

}  // namespace bilevel
