// Failures are detected by NaN and infinity, and proofs rest on each operation being rounded as IEEE 754 says. Compiler
// flags and processor modes can take either away, and then 1 - 1e-20 is "enclosed" by [1, 1].
#pragma once

#include <cmath>
#include <limits>

#include <bilevel/support/require.hpp>

#if (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__) || defined(__FAST_MATH__) || defined(_M_FP_FAST) || \
    defined(__ASSOCIATIVE_MATH__) || defined(__RECIPROCAL_MATH__) || defined(__NO_SIGNED_ZEROS__)
#error "bilevel needs IEEE arithmetic: compile without -ffast-math, -Ofast, -funsafe-math-optimizations or their parts"
#endif

namespace bilevel::detail {

/// The same number, which the compiler no longer knows.
inline double opaque(double value) {
  const volatile double stored = value;
  return stored;
}

/// Whether sums and quotients are computed as written, and each rounded to a double.
inline bool follows_formulas() {
  const double one = opaque(1), tiny = opaque(0x1p-60);
  return (one + tiny) - one == 0 && opaque(5) / 3 == opaque(5.0 / 3);
}

inline bool keeps_special_values() {
  const double zero = opaque(0);
  return std::isnan(opaque(zero / opaque(0))) && std::isinf(opaque(1 / zero)) && !std::signbit(opaque(-zero + 0.0));
}

inline bool rounds_to_nearest() {
  const double one = opaque(1), tiny = opaque(0x1p-60);
  return opaque(one + tiny) == one && opaque(one - tiny) == one;
}

inline bool keeps_subnormals() {
  constexpr double least_normal = std::numeric_limits<double>::min();
  return opaque(opaque(least_normal) / 2) * opaque(2) == least_normal;
}

/// Clang defines no macro for most of those flags, and a mode can change at any time. So each solve tries them.
inline void require_ieee_arithmetic() {
  require(rounds_to_nearest(), "proofs need rounding to nearest, and this thread has another rounding mode");
  require(follows_formulas() && keeps_special_values(),
          "proofs need IEEE arithmetic: compile without -ffast-math, -Ofast, -funsafe-math-optimizations or their "
          "parts, and with -mfpmath=sse on x86");
  require(keeps_subnormals(),
          "proofs need subnormal numbers, and this thread flushes them to zero; linking anything with -ffast-math, "
          "-Ofast or -funsafe-math-optimizations turns that on");
}

}  // namespace bilevel::detail
