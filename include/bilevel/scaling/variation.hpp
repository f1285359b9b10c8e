#pragma once

#include <algorithm>
#include <cmath>

#include <bilevel/problem/evaluator.hpp>

namespace bilevel::detail {

/// How much a function changes when the variables from `first_variable` on move by their lengths: the largest
/// first- or second-order term at the evaluator's point.
inline double variation(const Evaluator<double>& evaluator, int function, const Table<double>& length,
                        int first_variable = 0) {
  const Pattern& pattern = evaluator.pattern();
  double largest = 0;
  for (const int entry : pattern.functions[function].gradient)
    if (const int j = pattern.gradient_variables[entry]; j >= first_variable)
      largest = std::max(largest, std::abs(evaluator.gradients()[entry]) * length[j]);
  for (const int entry : pattern.functions[function].hessian)
    if (const auto [i, j] = pattern.hessian_entries[entry]; j >= first_variable)
      largest = std::max(largest, std::abs(evaluator.hessians()[entry]) * length[i] * length[j]);
  return largest;
}

}  // namespace bilevel::detail
