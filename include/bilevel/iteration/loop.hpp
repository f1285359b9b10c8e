#pragma once

#include <Eigen/Core>
#include <concepts>
#include <cstdint>
#include <limits>

#include <bilevel/iteration/stop.hpp>
#include <bilevel/linalg/short_vectors.hpp>
#include <bilevel/step/step.hpp>
#include <bilevel/support/require.hpp>

namespace bilevel::detail {

/// What the loop drives: a current point, which is always finite, and a trial point beside it.
template <class S>
concept System = requires(S& system, int iteration, typename S::Scalar length) {
  { system.error() } -> std::same_as<typename S::Scalar>;                       // what the tolerance bounds
  { system.merit() } -> std::same_as<typename S::Scalar>;                       // what a line search lowers
  { system.linearize(iteration) } -> std::same_as<const typename S::Model*>;    // null if a derivative is not finite
  { system.direction() } -> std::same_as<Eigen::VectorX<typename S::Scalar>&>;  // of full size; the step writes d
  { system.slope() } -> std::same_as<typename S::Scalar>;                       // of the merit along d
  { system.is_negligible(length) } -> std::same_as<bool>;                       // whether length * d is a stall
  { system.try_step(length) } -> std::same_as<typename S::Scalar>;  // the merit there; infinity if not finite
  system.accept();                                                  // the last trial becomes the point
};

template <std::floating_point Scalar>
struct LoopOptions {
  Scalar tolerance = 0;
  int max_iterations = 0;
  bool line_search = false;
};

struct LoopEnd {
  Stop stop;
  int iterations;
};

enum class Move : std::uint8_t { made, declined, stalled, non_finite };

/// Halves the step until Armijo's condition holds.
template <System S>
Move search_line(S& system) {
  using Scalar = typename S::Scalar;
  constexpr auto sufficient_decrease = static_cast<Scalar>(1e-4);  // of what the slope promises; the textbook value
  const Scalar merit = system.merit();
  const Scalar slope = system.slope();
  for (Scalar length = 1; !system.is_negligible(length); length /= 2)
    if (system.try_step(length) <= merit + sufficient_decrease * length * slope) return Move::made;
  return Move::stalled;
}

template <System S, class Step>
Move try_move(S& system, Step& step, bool line_search) {
  using Scalar = typename S::Scalar;
  if (system.is_negligible(1)) return Move::stalled;
  if constexpr (requires(Scalar merit) { step.accept(merit, merit); }) {
    const Scalar before = system.merit();
    if (step.accept(before, system.try_step(1))) return Move::made;
    if (!line_search) return Move::declined;
  }
  if (line_search) return search_line(system);
  return system.try_step(1) < std::numeric_limits<Scalar>::infinity() ? Move::made : Move::non_finite;
}

/// False if the step gave no direction, or one that is not finite.
template <class Step, class Model, class Direction>
bool find_direction(Step& step, const Model& model, Direction& direction) {
  const Eigen::Index size = direction.size();
  if (!step.compute(model, direction)) return false;
  require_size("the step's direction", direction.size(), size);
  return has_finite_norm(static_cast<int>(size), direction.data());
}

/// Algorithms 3.2 and 4.1, for any system and any step. `proceed(k)` sees each iterate, and may end the run.
template <System S, StepFor<typename S::Model> Step, std::predicate<int> Proceed>
LoopEnd iterate(S& system, Step& step, const LoopOptions<typename S::Scalar>& options, const Proceed& proceed) {
  for (int k = 0;; ++k) {
    // Step 1: stop?
    const bool wanted = proceed(k);
    if (system.error() < options.tolerance) return {Stop::converged, k};
    if (!wanted) return {Stop::stopped, k};
    if (k >= options.max_iterations) return {Stop::iteration_limit, k};

    // Step 2: the direction, from the model at iteration k (with its mu_k, Step 4).
    const auto* const model = system.linearize(k);
    if (model == nullptr) return {Stop::non_finite, k};
    if (!find_direction(step, *model, system.direction())) return {Stop::singular, k};

    // Step 3: move.
    const Move move = try_move(system, step, options.line_search);
    if (move == Move::stalled) return {Stop::stalled, k};
    if (move == Move::non_finite) return {Stop::non_finite, k};
    if (move == Move::made) system.accept();
  }
}

}  // namespace bilevel::detail
