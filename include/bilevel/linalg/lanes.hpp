#pragma once

#include <Eigen/Core>
#include <concepts>

namespace bilevel::detail {

/// Two numbers that are computed on together, in one register where the processor has such.
template <std::floating_point Scalar>
using Lanes = Eigen::Array<Scalar, 2, 1>;

/// The two numbers at an address, which need not be aligned.
template <std::floating_point Scalar>
Eigen::Map<Lanes<Scalar>> lanes_at(Scalar* first) {
  return Eigen::Map<Lanes<Scalar>>(first);
}

template <std::floating_point Scalar>
Eigen::Map<const Lanes<Scalar>> lanes_at(const Scalar* first) {
  return Eigen::Map<const Lanes<Scalar>>(first);
}

}  // namespace bilevel::detail
