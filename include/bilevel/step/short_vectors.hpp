#pragma once

#include <concepts>
#include <type_traits>

// Loops over a handful of numbers. At these lengths Eigen's run-time sizes cost more than the arithmetic, and its
// fixed sizes take seconds to compile.
namespace bilevel::detail {

/// A length known at compile time, so that loops over it are unrolled. A plain int is one known at run time.
template <int N>
using Fixed = std::integral_constant<int, N>;

constexpr int sum_of(int a, int b) { return a + b; }

template <int A, int B>
constexpr Fixed<A + B> sum_of(Fixed<A>, Fixed<B>) {
  return {};
}

template <int Stride = 1, class Length, std::invocable<int> Body>
[[gnu::always_inline]] inline void for_each_index(Length length, const Body& body) {
  if constexpr (std::same_as<Length, int>) {
    for (int i = 0; i + Stride <= length; i += Stride) body(i);
  } else {
#pragma GCC unroll 16
    for (int i = 0; i <= Length::value - Stride; i += Stride) body(i);
  }
}

/// to += factor * from. Reading a pair before writing it lets the compiler use one vector instruction for both.
template <class Length, std::floating_point Scalar>
[[gnu::always_inline]] inline void add_scaled(Length length, Scalar* to, Scalar factor, const Scalar* from) {
  for_each_index<2>(length, [&](int i) {
    const Scalar first = to[i] + factor * from[i];
    const Scalar second = to[i + 1] + factor * from[i + 1];
    to[i] = first;
    to[i + 1] = second;
  });
  if (length % 2 != 0) to[length - 1] += factor * from[length - 1];
}

/// Two running sums halve the wait for each addition.
template <class Length, std::floating_point Scalar>
[[gnu::always_inline]] inline Scalar dot(Length length, const Scalar* a, const Scalar* b) {
  Scalar even = length % 2 != 0 ? a[length - 1] * b[length - 1] : 0;
  Scalar odd = 0;
  for_each_index<2>(length, [&](int i) {
    even += a[i] * b[i];
    odd += a[i + 1] * b[i + 1];
  });
  return even + odd;
}

}  // namespace bilevel::detail
