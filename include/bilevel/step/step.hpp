#pragma once

#include <Eigen/Core>
#include <concepts>

namespace bilevel {

/// A rule that turns a system's local model into a direction. `compute` returns false if it finds none.
///
/// A step that adapts to its results may add `bool accept(merit_before, merit_after)`. The loop calls it after
/// each trial, with infinity for a point that is not finite, and stays where it is if the answer is false.
template <class Step, class Model>
concept StepFor = requires(Step& step, const Model& model, Eigen::VectorX<typename Model::Scalar>& direction) {
  { step.compute(model, direction) } -> std::same_as<bool>;
};

}  // namespace bilevel
