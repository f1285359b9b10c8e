#pragma once

#include <numbers>

#include <bilevel/interval/enclose.hpp>

// The derivatives of one operation over ranges. The graph's own derivative nodes will not do for a proof: their
// constants are rounded, and they know nothing of jumps and kinks.

#pragma GCC diagnostic push
#pragma GCC diagnostic error "-Wswitch-enum"  // see Op

namespace bilevel::detail::verified {

/// How an operation behaves over the ranges of its operands.
struct Regularity {
  bool defined = true;     // everywhere
  bool continuous = true;  // where it is defined, and that part of the ranges is convex
};

inline Regularity regularity(Op op, Interval a, Interval b) {
  const auto pole_at_zero = [](Interval of) { return Regularity{!of.contains(0), !of.straddles_zero()}; };
  // clang-format off
  switch (op) {
    case Op::multiply:
    case Op::square: return {};
    case Op::divide: return pole_at_zero(b);
    case Op::integer_power:
    case Op::power: {
      if (is_small_integer(b)) return b.lo < 0 ? pole_at_zero(a) : Regularity{};
      const bool defined = a.lo > 0 || (a.lo == 0 && b.lo > 0);
      return {defined, defined || !holds_integer(b)};
    }
    case Op::tan: return holds_integer(half_turns(op, a)) ? Regularity{false, false} : Regularity{};
    case Op::atan2: return {true, !meets_branch_cut(a, b)};
    case Op::sign: return {true, !a.contains(0)};
    case Op::select: return {true, a.hi <= 0 || a.lo > 0};
    case Op::constant: case Op::variable: case Op::copy: case Op::add: case Op::subtract: case Op::negate:
    case Op::gate: case Op::min: case Op::max: case Op::abs: case Op::sqrt: case Op::cbrt: case Op::exp:
    case Op::expm1: case Op::log: case Op::log1p: case Op::sin: case Op::cos: case Op::asin: case Op::acos:
    case Op::atan: case Op::sinh: case Op::cosh: case Op::tanh: case Op::asinh: case Op::acosh: case Op::atanh:
    case Op::erf: case Op::erfc:
      break;
  }
  // clang-format on
  return {domain_of(op).contains(a), true};
}

/// First and second derivatives by the operands a and b. A kink has all the slopes between those of its sides, and
/// a second derivative without bound.
struct Slopes {
  Interval a{}, aa{}, b{}, ab{}, bb{};
};

inline constexpr Slopes unknown_slopes{reals, reals, reals, reals, reals};

/// A quotient that is unbounded, and not empty, at a pole.
inline Interval over(Interval a, Interval b) { return b.is_empty() || b == 0 ? reals : a / b; }

inline Slopes power_slopes(Op op, Interval a, Interval b, Interval z) {
  if (!is_small_integer(b)) a = meet(a, non_negative);
  const auto lowered = [&](double by) {
    const Interval result = power(a, b - by);
    return result.is_empty() ? reals : result;
  };
  const Interval once = lowered(1);
  Slopes result{b * once, b * (b - 1) * lowered(2), reals, reals, reals};
  if (op == Op::power && a.lo > 0) {
    const Interval log = enclose(Op::log, a);
    result.b = z * log;
    result.ab = once * (1 + b * log);
    result.bb = z * square(log);
  }
  return result;
}

inline Slopes angle_slopes(Interval a, Interval b) {
  const Interval inverse = over(1, square(a) + square(b));
  const Interval twist = 2 * a * b * square(inverse);
  return {b * inverse, -twist, -a * inverse, (square(a) - square(b)) * square(inverse), twist};
}

inline Slopes max_slopes(Interval a, Interval b) {
  if (a.lo > b.hi) return {.a = 1};
  if (b.lo > a.hi) return {.b = 1};
  return {{0, 1}, non_negative, {0, 1}, non_positive, non_negative};
}

/// For the inverse circular and hyperbolic functions: the slope is base^(-1/2), and base' = 2 sign a.
inline Slopes inverse_root_slopes(Interval a, Interval base, double sign) {
  const Interval slope = over(1, enclose(Op::sqrt, base));
  return {slope, -sign * a * whole_power(slope, 3)};
}

inline Slopes negated(const Slopes& of) { return {-of.a, -of.aa, -of.b, -of.ab, -of.bb}; }

/// For a continuous operation whose range z is not empty. They hold where it is defined.
inline Slopes slopes(Op op, Interval a, Interval b, Interval z) {
  a = meet(a, domain_of(op).range);
  // clang-format off
  switch (op) {
    case Op::multiply: return {.a = b, .b = a, .ab = 1};
    case Op::square: return {2 * a, 2};
    case Op::divide: {
      const Interval inverse = 1 / b;
      return {.a = inverse, .b = -z * inverse, .ab = -square(inverse), .bb = 2 * z * square(inverse)};
    }
    case Op::integer_power:
    case Op::power: return power_slopes(op, a, b, z);
    case Op::max: return max_slopes(a, b);
    case Op::min: {
      const Slopes mirror = max_slopes(-a, -b);
      return {mirror.a, -mirror.aa, mirror.b, -mirror.ab, -mirror.bb};
    }
    case Op::atan2: return angle_slopes(a, b);
    case Op::abs: return a.contains(0) ? Slopes{{-1, 1}, non_negative} : Slopes{enclose(Op::sign, a)};
    case Op::sign: return {};
    case Op::sqrt: return {over(0.5, z), over(-0.25, whole_power(z, 3))};
    case Op::cbrt: return {over(1, 3 * square(z)), over(-2, 9 * whole_power(z, 5))};
    case Op::exp: return {z, z};
    case Op::expm1: return {z + 1, z + 1};
    case Op::log: return {1 / a, -square(1 / a)};
    case Op::log1p: return {over(1, a + 1), -square(over(1, a + 1))};
    case Op::sin: return {enclose(Op::cos, a), -z};
    case Op::cos: return {-enclose(Op::sin, a), -z};
    case Op::tan: return {1 + square(z), 2 * z * (1 + square(z))};
    case Op::asin: return inverse_root_slopes(a, 1 - square(a), -1);
    case Op::acos: return negated(inverse_root_slopes(a, 1 - square(a), -1));
    case Op::asinh: return inverse_root_slopes(a, 1 + square(a), 1);
    case Op::acosh: return inverse_root_slopes(a, square(a) - 1, 1);
    case Op::atan: return {1 / (1 + square(a)), -2 * a / square(1 + square(a))};
    case Op::atanh: return {over(1, 1 - square(a)), 2 * a * square(over(1, 1 - square(a)))};
    case Op::sinh: return {enclose(Op::cosh, a), z};
    case Op::cosh: return {enclose(Op::sinh, a), z};
    case Op::tanh: return {1 - square(z), -2 * z * (1 - square(z))};
    case Op::erf:
    case Op::erfc: {
      const Interval bell =
          from_library((op == Op::erf ? 2 : -2) * std::numbers::inv_sqrtpi) * enclose(Op::exp, -square(a));
      return {bell, -2 * a * bell};
    }
    case Op::constant: case Op::variable: case Op::copy: case Op::add: case Op::subtract: case Op::negate:
    case Op::gate: case Op::select:
      break;  // not lines of a program, or treated apart
  }
  // clang-format on
  return unknown_slopes;
}

inline Slopes entropy_slopes(Interval a) { return {enclose(Op::log, a) + 1, 1 / meet(a, non_negative)}; }

}  // namespace bilevel::detail::verified

#pragma GCC diagnostic pop
