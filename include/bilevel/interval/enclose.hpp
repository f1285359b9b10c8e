#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include <bilevel/expression/graph.hpp>
#include <bilevel/interval/interval.hpp>

// The range of each operation, over the part of its operands' ranges where it is defined.

#pragma GCC diagnostic push
#pragma GCC diagnostic error "-Wswitch-enum"  // see Op

namespace bilevel::detail::verified {

/// The error allowed to the maths library, in units in the last place.
inline constexpr double library_ulps = 16;

inline constexpr Interval pi{std::numbers::pi, std::numbers::pi * (1 + epsilon)};

inline Interval from_library(double value) { return {below(value, library_ulps), above(value, library_ulps)}; }

inline bool holds_integer(Interval a) { return std::ceil(a.lo) <= a.hi; }

inline bool is_small_integer(Interval a) {
  return a.is_point() && holds_integer(a) && a.magnitude() < std::numeric_limits<int>::max();
}

/// Where a function of one operand is defined. An open domain leaves out its ends.
struct Domain {
  Interval range = reals;
  bool open = false;

  [[nodiscard]] bool contains(Interval a) const {
    const auto is_end = [&](double end) { return std::isfinite(end) && a.contains(end); };
    return range.contains(a) && !(open && (is_end(range.lo) || is_end(range.hi)));
  }

  [[nodiscard]] Interval clip(Interval a) const {
    const Interval inside = meet(a, range);
    return inside.is_point() && !contains(inside) ? nothing : inside;
  }
};

inline Domain domain_of(Op op) {
  // clang-format off
  switch (op) {
    case Op::sqrt: return {non_negative};
    case Op::log: return {non_negative, true};
    case Op::log1p: return {{-1, infinity}, true};
    case Op::asin:
    case Op::acos: return {{-1, 1}};
    case Op::acosh: return {{1, infinity}};
    case Op::atanh: return {{-1, 1}, true};
    case Op::constant: case Op::variable: case Op::copy: case Op::add: case Op::subtract: case Op::multiply:
    case Op::divide: case Op::negate: case Op::square: case Op::integer_power: case Op::power: case Op::gate:
    case Op::select: case Op::min: case Op::max: case Op::atan2: case Op::abs: case Op::sign: case Op::cbrt:
    case Op::exp: case Op::expm1: case Op::sin: case Op::cos: case Op::tan: case Op::atan: case Op::sinh:
    case Op::cosh: case Op::tanh: case Op::asinh: case Op::erf: case Op::erfc:
      break;
  }
  // clang-format on
  return {};
}

/// A function of the maths library at one point. Its values 0 and 1 at the arguments 0 and 1 are exact.
inline Interval at_point(Op op, double a) {
  const double value = apply(op, a, 0, 0);
  if ((a == 0 && (value == 0 || value == 1)) || (a == 1 && value == 0)) return value;
  if (op != Op::sqrt) return from_library(value);
  return multiplies_exactly(value, value) && value * value == a ? value : Interval(below(value), above(value));
}

/// For a function that is monotone on a.
inline Interval between_ends(Op op, Interval a, Interval image = reals) {
  a = domain_of(op).clip(a);
  if (a.is_empty()) return nothing;
  const Interval first = at_point(op, a.lo);
  return meet(a.is_point() ? first : hull(first, at_point(op, a.hi)), image);
}

inline Interval whole_power(Interval a, int exponent) {
  if (exponent < 0) return 1 / whole_power(a, -exponent);
  if (exponent <= 1) return exponent == 0 ? 1 : a;
  if (exponent % 2 == 0) return whole_power(square(a), exponent / 2);
  if (a.straddles_zero()) return {whole_power({a.lo, 0}, exponent).lo, whole_power({0, a.hi}, exponent).hi};
  return a * whole_power(a, exponent - 1);
}

/// Over the bases that are not negative. There a^b is monotone in each operand, so the corners bound it.
inline Interval positive_power(Interval a, Interval b) {
  a = meet(a, non_negative);
  if (a.is_empty() || (a == 0 && b.hi < 0)) return nothing;
  const auto corner = [](double base, double exponent) {
    const double value = std::pow(std::abs(base), exponent);
    return base == 1 || (base == 0 && exponent > 0) ? value : from_library(value);
  };
  const auto edge = [&](double exponent) {
    return a.is_point() ? corner(a.lo, exponent) : hull(corner(a.lo, exponent), corner(a.hi, exponent));
  };
  return meet(b.is_point() ? edge(b.lo) : hull(edge(b.lo), edge(b.hi)), non_negative);
}

inline Interval power(Interval a, Interval b) {
  if (is_small_integer(b)) return whole_power(a, static_cast<int>(b.lo));
  if (a.lo >= 0 || !holds_integer(b)) return positive_power(a, b);
  const double size = positive_power(absolute(a), b).hi;  // a negative base has whole powers
  return {-size, size};
}

/// The argument in units of pi, such that sin and cos peak at the even integers, and tan has poles at all.
inline Interval half_turns(Op op, Interval a) { return op == Op::cos ? a / pi : a / pi - 0.5; }

inline Interval wave(Op op, Interval a) {
  if (a.is_point()) return between_ends(op, a, {-1, 1});
  const Interval turns = half_turns(op, a);
  const bool peak = holds_integer(0.5 * turns);
  const bool trough = holds_integer(0.5 * (turns + 1));
  if (peak && trough) return {-1, 1};
  const Interval ends = between_ends(op, a, {-1, 1});
  return {trough ? -1 : ends.lo, peak ? 1 : ends.hi};
}

inline bool meets_branch_cut(Interval a, Interval b) { return a.contains(0) && b.lo <= 0; }

inline Interval angle(Interval a, Interval b) {
  if (meets_branch_cut(a, b)) return {-pi.hi, pi.hi};
  Interval result = nothing;
  for (const double rise : {a.lo, a.hi})
    for (const double run : {b.lo, b.hi}) result = hull(result, from_library(std::atan2(rise, run)));
  return result;
}

/// a log a, which stays finite near 0 although its second factor does not.
inline Interval entropy(Interval a) {
  a = domain_of(Op::log).clip(a);
  if (a.is_empty()) return nothing;
  const auto at = [](double end) { return end == 0 ? 0 : number(end) * at_point(Op::log, end); };
  const Interval lowest = from_library(1 / std::numbers::e);  // both the place and the depth of the minimum
  return hull(hull(at(a.lo), at(a.hi)), meet(a, lowest).is_empty() ? nothing : -lowest);
}

/// Empty if the operation is defined nowhere. Operands that it does not have must not be empty.
inline Interval enclose(Op op, Interval a, Interval b = 0, Interval c = 0) {
  if (op == Op::select && !a.is_empty()) return hull(a.lo <= 0 ? b : nothing, a.hi > 0 ? c : nothing);
  if (a.is_empty() || b.is_empty()) return op == Op::gate && hull(a, b).contains(0) ? 0 : nothing;
  switch (op) {
    case Op::constant:
    case Op::variable:
    case Op::copy: return a;
    case Op::add: return a + b;
    case Op::subtract: return a - b;
    case Op::gate:
    case Op::multiply: return a * b;
    case Op::divide: return a / b;
    case Op::negate: return -a;
    case Op::square: return square(a);
    case Op::integer_power:
    case Op::power: return power(a, b);
    case Op::min: return {std::min(a.lo, b.lo), std::min(a.hi, b.hi)};
    case Op::max: return {std::max(a.lo, b.lo), std::max(a.hi, b.hi)};
    case Op::atan2: return angle(a, b);
    case Op::abs: return absolute(a);
    case Op::sign: return {apply(op, a.lo, 0, 0), apply(op, a.hi, 0, 0)};
    case Op::sin:
    case Op::cos: return wave(op, a);
    case Op::tan: return holds_integer(half_turns(op, a)) ? reals : between_ends(op, a);
    case Op::cosh: return between_ends(op, absolute(a), {1, infinity});
    case Op::sqrt:
    case Op::exp:
    case Op::acos:
    case Op::acosh: return between_ends(op, a, non_negative);
    case Op::expm1: return between_ends(op, a, {-1, infinity});
    case Op::tanh:
    case Op::erf: return between_ends(op, a, {-1, 1});
    case Op::erfc: return between_ends(op, a, {0, 2});
    case Op::cbrt:
    case Op::log:
    case Op::log1p:
    case Op::asin:
    case Op::atan:
    case Op::sinh:
    case Op::asinh:
    case Op::atanh: return between_ends(op, a);
    case Op::select: break;  // of an empty condition
  }
  return nothing;
}

}  // namespace bilevel::detail::verified

#pragma GCC diagnostic pop
