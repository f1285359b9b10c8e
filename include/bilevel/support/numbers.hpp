#pragma once

#include <cstddef>
#include <limits>

#include <bilevel/support/table.hpp>

namespace bilevel::detail {

inline constexpr double infinity = std::numeric_limits<double>::infinity();

inline bool all_finite(const double* values, std::ptrdiff_t count) {
  double sum = 0;
  for (std::ptrdiff_t i = 0; i < count; ++i) sum += 0 * values[i];  // NaN unless all are finite
  return sum == 0;
}

inline bool all_finite(const Table<double>& values) { return all_finite(values.data(), values.count()); }

}  // namespace bilevel::detail
