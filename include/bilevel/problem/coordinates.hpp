#pragma once

#include <algorithm>
#include <concepts>
#include <initializer_list>
#include <iterator>
#include <vector>

#include <Eigen/Core>

namespace bilevel::detail {

/// A point as the user passes it: an Eigen vector, a std::vector or a list in braces. A plain Eigen vector would take
/// {2, 1} for a shape, and leave its entries uninitialised.
template <std::floating_point Scalar>
class Coordinates : public Eigen::VectorX<Scalar> {
  using Base = Eigen::VectorX<Scalar>;

 public:
  Coordinates() = default;
  Coordinates(std::initializer_list<Scalar> entries) : Base(std::ssize(entries)) {
    std::copy(entries.begin(), entries.end(), this->data());
  }
  Coordinates(const std::vector<Scalar>& entries) : Base(std::ssize(entries)) {
    std::copy(entries.begin(), entries.end(), this->data());
  }
  template <class Derived>
  Coordinates(const Eigen::DenseBase<Derived>& entries) : Base(entries) {}
};

}  // namespace bilevel::detail
