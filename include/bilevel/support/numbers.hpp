#pragma once

#include <cmath>
#include <cstddef>
#include <limits>

#include <bilevel/support/table.hpp>

namespace bilevel::detail {

inline constexpr double infinity = std::numeric_limits<double>::infinity();

/// The least whole number within a lower limit. That has some room: 0.4 x >= 0.8 may give a limit just above 2.
inline double whole_from(double lower) {
  constexpr double last_digits = 1e-9;
  return std::ceil(lower - last_digits);
}

inline double whole_up_to(double upper) { return -whole_from(-upper); }

inline bool all_finite(const double* values, std::ptrdiff_t count) {
  double sum = 0;
  for (std::ptrdiff_t i = 0; i < count; ++i) sum += 0 * values[i];  // NaN unless all are finite
  return sum == 0;
}

inline bool all_finite(const Table<double>& values) { return all_finite(values.data(), values.count()); }

}  // namespace bilevel::detail
