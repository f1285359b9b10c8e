#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <limits>

#include <bilevel/linalg/short_vectors.hpp>

// The function sqrt(u^2 + g^2 + 2 mu) - u + g, (4.1), of a multiplier u and its constraint g.
//
// The formulas rest on root - s = (root^2 - s^2) / (root + |s|) + (|s| - s), whose terms do not cancel. It has no
// branch either, so it serves a Lanes as well as one number, and square roots and divisions are done two at a time.
namespace bilevel::detail {

/// The derivatives by g and by u, (3.4) and (4.6).
template <class Number>
struct PairSlopes {
  Number tau, gamma;
};

/// Whether the sum of squares has lost nothing to underflow, and leaves room to be doubled.
template <std::floating_point Scalar>
inline bool is_safe_square(const Lanes<Scalar>& square) {
  using Limits = std::numeric_limits<Scalar>;
  return std::min(square[0], square[1]) > Limits::min() / Limits::epsilon() &&
         square[0] + square[1] < Limits::max() / 4;
}

/// The largest of the three terms under the root.
template <std::floating_point Scalar>
Scalar pair_scale(Scalar u, Scalar g, Scalar mu) {
  return std::max({std::abs(u), std::abs(g), std::sqrt(mu)});
}

/// For any finite arguments.
template <std::floating_point Scalar>
[[gnu::noinline, gnu::cold]] Scalar fischer_burmeister(Scalar u, Scalar g, Scalar mu) {
  const Scalar scale = pair_scale(u, g, mu);
  if (scale == 0) return u + g;  // zero, or NaN
  const Scalar a = u / scale, b = g / scale;
  const Scalar root = std::sqrt(a * a + b * b + 2 * (mu / scale / scale));
  if (!(a > b)) return scale * (root - a + b);
  const Scalar product = std::abs(u) > std::abs(g) ? a * g : u * b;  // the smaller may have underflowed in scaling
  return 2 * ((mu / scale + product) / (root + a - b));
}

template <std::floating_point Scalar>
inline Lanes<Scalar> fischer_burmeister(const Lanes<Scalar>& u, const Lanes<Scalar>& g, Scalar mu) {
  const Lanes<Scalar> square = u * u + g * g + 2 * mu;
  if (!is_safe_square(square)) [[unlikely]]
    return {fischer_burmeister(u[0], g[0], mu), fischer_burmeister(u[1], g[1], mu)};
  const Lanes<Scalar> s = u - g, size = s.abs(), half = u * g + mu;
  return (half + half) / (square.sqrt() + size) + (size - s);
}

template <std::floating_point Scalar>
inline PairSlopes<Lanes<Scalar>> slopes_in_range(const Lanes<Scalar>& u, const Lanes<Scalar>& g, Scalar mu) {
  const Lanes<Scalar> without_g = u * u + 2 * mu, without_u = g * g + 2 * mu;
  const Lanes<Scalar> root = (without_g + g * g).sqrt(), inverse = root.inverse();
  return {(without_g / (root + g.abs()) + (g.abs() + g)) * inverse,
          ((u - u.abs()) - without_u / (root + u.abs())) * inverse};
}

/// tau = g / root + 1 and gamma = u / root - 1. Where they have no value, the limit (4.24) as mu falls to zero.
template <std::floating_point Scalar>
[[gnu::noinline, gnu::cold]] PairSlopes<Scalar> fischer_burmeister_slopes(Scalar u, Scalar g, Scalar mu) {
  const Scalar scale = pair_scale(u, g, mu);
  if (scale == 0) return {1, -1};
  const auto [tau, gamma] = slopes_in_range<Scalar>({u / scale, u / scale}, {g / scale, g / scale}, mu / scale / scale);
  return {tau[0], gamma[0]};
}

template <std::floating_point Scalar>
inline PairSlopes<Lanes<Scalar>> fischer_burmeister_slopes(const Lanes<Scalar>& u, const Lanes<Scalar>& g, Scalar mu) {
  if (is_safe_square<Scalar>(u * u + 2 * mu + g * g)) [[likely]]
    return slopes_in_range(u, g, mu);
  const auto first = fischer_burmeister_slopes(u[0], g[0], mu), second = fischer_burmeister_slopes(u[1], g[1], mu);
  return {{first.tau, second.tau}, {first.gamma, second.gamma}};
}

}  // namespace bilevel::detail
