#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>

// Interval arithmetic under rounding to nearest: a result is moved outwards unless it is known to be exact.

#include <bilevel/support/numbers.hpp>

namespace bilevel::detail::verified {

using detail::infinity;
inline constexpr double largest = std::numeric_limits<double>::max();
inline constexpr double smallest = std::numeric_limits<double>::min();
inline constexpr double epsilon = std::numeric_limits<double>::epsilon();

/// A number below every real within `ulps` units in the last place of `value`.
inline double below(double value, double ulps = 1) {
  return value == infinity ? largest / 2 : value - (std::abs(value) * (ulps * epsilon) + smallest);
}
inline double above(double value, double ulps = 1) { return -below(-value, ulps); }

inline double add_down(double a, double b) {
  const double sum = a + b;
  const double part = sum - a;
  const double error = (a - (sum - part)) + (b - part);  // exact, by Knuth's two-sum; NaN after an overflow
  return error >= 0 ? sum : below(sum);
}
inline double add_up(double a, double b) { return -add_down(-a, -b); }

/// Whether the significands are short enough for their product to fit.
inline bool multiplies_exactly(double a, double b) {
  constexpr int fraction_bits = 52;
  constexpr std::uint64_t leading_bit = std::uint64_t{1} << 52U;
  const int spare_a = std::countr_zero(std::bit_cast<std::uint64_t>(a) | leading_bit);
  const int spare_b = std::countr_zero(std::bit_cast<std::uint64_t>(b) | leading_bit);
  return (spare_a + spare_b > fraction_bits || std::max(spare_a, spare_b) == fraction_bits) && std::isnormal(a * b);
}

/// Like `below`, but a positive result that underflowed keeps its sign.
inline double below_with_sign(double value) { return std::signbit(value) ? below(value) : std::max(below(value), 0.0); }

/// An infinite end stands for large numbers, so its product with 0 is 0.
inline double multiply_down(double a, double b) {
  if (a == 0 || b == 0) return 0;
  return multiplies_exactly(a, b) ? a * b : below_with_sign(a * b);
}
inline double multiply_up(double a, double b) { return -multiply_down(-a, b); }

/// For b >= 0.
inline double divide_down(double a, double b) {
  if (a == 0) return 0;
  const double quotient = a / std::abs(b);
  return multiplies_exactly(quotient, b) && quotient * b == a ? quotient : below_with_sign(quotient);
}
inline double divide_up(double a, double b) { return -divide_down(-a, b); }

/// The reals from lo to hi. An infinite end is not a member. Arithmetic needs operands that are not empty.
struct Interval {
  double lo = 0, hi = 0;

  constexpr Interval() = default;
  constexpr Interval(double point) : lo(point), hi(point) {}
  constexpr Interval(double lower, double upper) : lo(lower), hi(upper) {}

  [[nodiscard]] bool is_empty() const { return !(lo <= hi); }
  [[nodiscard]] bool is_point() const { return lo == hi; }
  [[nodiscard]] bool is_bounded() const { return lo > -infinity && hi < infinity; }
  [[nodiscard]] bool straddles_zero() const { return lo < 0 && hi > 0; }
  [[nodiscard]] bool contains(Interval other) const { return lo <= other.lo && other.hi <= hi; }
  [[nodiscard]] double width() const { return hi - lo; }
  [[nodiscard]] double magnitude() const { return std::max(-lo, hi); }
  [[nodiscard]] double nearest(double point) const { return std::min(std::max(point, lo), hi); }
  [[nodiscard]] double middle() const { return nearest(lo / 2 + hi / 2); }

  bool operator==(const Interval&) const = default;
};

inline constexpr Interval reals{-infinity, infinity};
inline constexpr Interval non_negative{0, infinity};
inline constexpr Interval non_positive{-infinity, 0};
inline constexpr Interval nothing{infinity, -infinity};

/// A number of the user's. Infinity stands for a very large one, and NaN for none.
inline Interval number(double value) {
  return std::isnan(value) ? nothing : Interval(std::min(value, largest), std::max(value, -largest));
}

inline Interval meet(Interval a, Interval b) { return {std::max(a.lo, b.lo), std::min(a.hi, b.hi)}; }

inline Interval hull(Interval a, Interval b) {
  if (a.is_empty()) return b;
  return b.is_empty() ? a : Interval(std::min(a.lo, b.lo), std::max(a.hi, b.hi));
}

inline Interval operator-(Interval a) { return {-a.hi, -a.lo}; }
inline Interval operator+(Interval a, Interval b) { return {add_down(a.lo, b.lo), add_up(a.hi, b.hi)}; }
inline Interval operator-(Interval a, Interval b) { return a + -b; }
inline Interval& operator+=(Interval& a, Interval b) { return a = a + b; }

inline Interval operator*(Interval a, Interval b) {
  if (a.lo < 0 && a.hi <= 0) {
    a = -a;
    b = -b;
  }
  if (a.lo >= 0) {
    if (a == 1) return b;
    return {multiply_down(b.lo >= 0 ? a.lo : a.hi, b.lo), multiply_up(b.hi >= 0 ? a.hi : a.lo, b.hi)};
  }
  return {std::min(multiply_down(a.lo, b.hi), multiply_down(a.hi, b.lo)),
          std::max(multiply_up(a.lo, b.lo), multiply_up(a.hi, b.hi))};
}

/// Over the members of b other than 0.
inline Interval operator/(Interval a, Interval b) {
  if (b == 0) return nothing;
  if (b.straddles_zero()) return a == 0 ? a : reals;
  if (b.lo < 0) {
    a = -a;
    b = -b;
  }
  return {divide_down(a.lo, a.lo >= 0 ? b.hi : b.lo), divide_up(a.hi, a.hi >= 0 ? b.lo : b.hi)};
}

inline Interval absolute(Interval a) { return {std::abs(a.nearest(0)), a.magnitude()}; }

inline Interval square(Interval a) {
  const Interval size = absolute(a);
  return {multiply_down(size.lo, size.lo), multiply_up(size.hi, size.hi)};
}

}  // namespace bilevel::detail::verified
