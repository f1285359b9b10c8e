#pragma once

#include <algorithm>
#include <cmath>

#include <bilevel/linalg/sparse_ldlt.hpp>
#include <bilevel/lp/program.hpp>

namespace bilevel::detail {

/// Whether products, no two of the same variables, add up to a convex function. The test is made on the Hessian with a
/// unit diagonal, so that it does not depend on units.
inline bool is_convex(Table<lp::Product> products) {
  constexpr double rounding = 1e-12;  // a square of a sum is singular, and must pass
  afford(300.0 * products.count());
  Table<int> variables;
  for (const lp::Product& product : products) variables.insert(variables.end(), {product.first, product.second});
  std::ranges::sort(variables);
  variables.erase(std::unique(variables.begin(), variables.end()), variables.end());

  Table<double> diagonal(variables.count(), 0), beside(variables.count(), 0);
  for (lp::Product& product : products) {
    for (int* variable : {&product.first, &product.second})
      *variable = static_cast<int>(std::ranges::lower_bound(variables, *variable) - variables.begin());
    if (product.first == product.second) diagonal[product.first] = 2 * product.value;
  }
  if (std::ranges::any_of(diagonal, [](double entry) { return !(entry > 0); })) return false;

  Table<Position> positions;
  for (auto& [i, j, value] : products) {
    positions.push_back({i, j});
    value = i == j ? 1 + rounding : value / std::sqrt(diagonal[i]) / std::sqrt(diagonal[j]);
    if (i == j) continue;
    beside[i] += std::abs(value);
    beside[j] += std::abs(value);
  }
  if (std::ranges::all_of(beside, [](double sum) { return sum <= 1; })) return true;  // by Gershgorin's circles

  SparseLdlt<double> factors;
  const Table<int> slots = factors.analyze(variables.count(), positions);
  for (int k = 0; k < slots.count(); ++k) factors.values()[slots[k]] = products[k].value;
  return factors.factorize() && factors.negative_pivots() == 0;
}

}  // namespace bilevel::detail
