#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <limits>
#include <type_traits>

#include <bilevel/linalg/lanes.hpp>

// Loops over a handful of numbers. At these lengths Eigen's run-time sizes cost more than the arithmetic.
namespace bilevel::detail {

/// A length known at compile time, so that loops over it are unrolled. A plain int is one known at run time.
template <int N>
using Fixed = std::integral_constant<int, N>;

/// Calls `body(i)` for i from `first` up to `length`.
template <class Length, class Body>
[[gnu::always_inline]] inline void for_each_index(int first, Length length, const Body& body) {
  if constexpr (std::same_as<Length, int>) {
    for (int i = first; i < length; ++i) body(i);
  } else {
#pragma GCC unroll 16
    for (int i = 0; i < Length::value; ++i)
      if (i >= first) body(i);
  }
}

template <class Length, class Body>
[[gnu::always_inline]] inline void for_each_index(Length length, const Body& body) {
  for_each_index(0, length, body);
}

/// Numbers to be read often. A fixed few are copied, so that they stay in registers while other memory is written.
template <std::floating_point Scalar, class Length>
struct Held {
  explicit Held(const Scalar* from) {
    if constexpr (std::same_as<Length, int>)
      entries = from;
    else
      for_each_index(Length{}, [&](int i) { entries[i] = from[i]; });
  }

  [[nodiscard]] const Scalar* data() const { return entries; }
  Scalar operator[](int i) const { return entries[i]; }

  static constexpr std::size_t count = std::max(1, int{Length{}});
  // NOLINTNEXTLINE(modernize-avoid-c-arrays): an array and a pointer are read alike.
  std::conditional_t<std::same_as<Length, int>, const Scalar*, Scalar[count]> entries;
};

/// Also true of NaN, which takes one comparison less. Callers skip work on it, and have checked their data.
template <std::floating_point Scalar>
inline bool is_zero(Scalar value) {
  return !std::islessgreater(value, Scalar{0});
}

/// to += factor * from, from entry `first` on.
template <class Length, std::floating_point Scalar>
inline void add_scaled(Length length, Scalar* to, Scalar factor, const Scalar* from, int first = 0) {
  if constexpr (std::same_as<Length, int>) {
    int i = first;
    for (; i + 1 < length; i += 2) lanes_at(to + i) += factor * lanes_at(from + i);
    if (i < length) to[i] += factor * from[i];
  } else {
    for_each_index(first, length, [=](int i) { to[i] += factor * from[i]; });
  }
}

template <class Length, std::floating_point Scalar>
inline Scalar dot(Length length, const Scalar* a, const Scalar* b) {
  if constexpr (std::same_as<Length, int>) {
    Lanes<Scalar> sums(0, 0);
    int i = 0;
    for (; i + 1 < length; i += 2) sums += lanes_at(a + i) * lanes_at(b + i);
    return sums[0] + sums[1] + (i < length ? a[i] * b[i] : -Scalar{0});
  } else {
    Scalar sum = *a * *b;
    for_each_index(1, length, [&](int i) { sum += a[i] * b[i]; });
    return sum;
  }
}

/// One at a time: reading a pair that was just written as two numbers stalls the processor.
template <std::floating_point Scalar>
inline Scalar squared_norm(int length, const Scalar* entries) {
  Scalar sum = 0;
#pragma GCC unroll 4
  for (int i = 0; i < length; ++i) sum += entries[i] * entries[i];
  return sum;
}

/// Whether the entries are finite, and their squares too.
template <std::floating_point Scalar>
inline bool has_finite_norm(int length, const Scalar* entries) {
  return squared_norm(length, entries) < std::numeric_limits<Scalar>::infinity();
}

}  // namespace bilevel::detail
