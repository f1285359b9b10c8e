#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <limits>

namespace bilevel::detail {

/// Whether a sum of squares has lost nothing to underflow, and leaves room to be multiplied by a few.
template <std::floating_point Scalar>
bool is_safe_square(Scalar square) {
  using Limits = std::numeric_limits<Scalar>;
  return square > Limits::min() / Limits::epsilon() && square < Limits::max() / 8;
}

/// The largest of the three terms under the root.
template <std::floating_point Scalar>
Scalar pair_scale(Scalar u, Scalar g, Scalar mu) {
  return std::max({std::abs(u), std::abs(g), std::sqrt(mu)});
}

/// `fischer_burmeister` for arguments whose squares overflow or underflow.
template <std::floating_point Scalar>
[[gnu::noinline]] Scalar scaled_fischer_burmeister(Scalar u, Scalar g, Scalar mu) {
  const Scalar scale = pair_scale(u, g, mu);
  if (scale == 0) return u + g;  // zero, or NaN
  const Scalar a = u / scale, b = g / scale;
  const Scalar root = std::sqrt(a * a + b * b + 2 * (mu / scale / scale));
  if (!(a > b)) return scale * (root - a + b);
  const Scalar product = std::abs(u) > std::abs(g) ? a * g : u * b;
  return 2 * ((mu / scale + product) / (root + a - b));
}

/// sqrt(u^2 + g^2 + 2 mu) - u + g, (4.1), for a multiplier u and its row g. Where the terms would cancel, the conjugate
/// form is used.
template <std::floating_point Scalar>
inline Scalar fischer_burmeister(Scalar u, Scalar g, Scalar mu) {
  const Scalar square = u * u + g * g + 2 * mu;
  if (!is_safe_square(square)) [[unlikely]]
    return scaled_fischer_burmeister(u, g, mu);
  const Scalar sum = std::sqrt(square) + std::abs(u - g);
  return u > g ? 2 * (mu + u * g) / sum : sum;
}

/// The derivatives of that function by g and by u, (3.4) and (4.6).
template <std::floating_point Scalar>
struct PairSlopes {
  Scalar tau, gamma;
};

/// tau = g / root + 1 and gamma = u / root - 1. Where they have no value, the limit (4.24) as mu falls to zero.
template <std::floating_point Scalar>
inline PairSlopes<Scalar> fischer_burmeister_slopes(Scalar u, Scalar g, Scalar mu) {
  if (!is_safe_square(u * u + g * g + 2 * mu)) [[unlikely]] {
    const Scalar scale = pair_scale(u, g, mu);
    if (scale == 0) return {1, -1};
    u /= scale;
    g /= scale;
    mu = mu / scale / scale;
  }
  const Scalar root = std::sqrt(u * u + g * g + 2 * mu);
  const Scalar with_g = root + std::abs(g), with_u = root + std::abs(u);
  return {(g < 0 ? u * u + 2 * mu : with_g * with_g) / (root * with_g),
          -(u > 0 ? g * g + 2 * mu : with_u * with_u) / (root * with_u)};
}

}  // namespace bilevel::detail
