#pragma once

#include <bilevel/interval/enclose.hpp>

// The way back through an operation: which operands can give a result in z?

#pragma GCC diagnostic push
#pragma GCC diagnostic error "-Wswitch-enum"  // see Op

namespace bilevel::detail::verified {

/// The members of a whose product with some member of b is in z.
inline Interval factor(Interval a, Interval b, Interval z) {
  if (b.contains(0) && z.contains(0)) return a;
  if (!b.straddles_zero()) return meet(a, z / b);
  return hull(meet(a, z / Interval(b.lo, 0)), meet(a, z / Interval(0, b.hi)));
}

/// The members of a whose absolute value is in `size`.
inline Interval with_size(Interval a, Interval size) { return hull(meet(a, size), meet(a, -size)); }

inline Interval base_of_whole_power(Interval a, int exponent, Interval z) {
  if (exponent == 0) return a;
  if (exponent < 0) return base_of_whole_power(a, -exponent, 1 / z);
  const Interval inverse = 1 / Interval(exponent);
  const Interval root = positive_power(z, inverse);
  return hull(meet(a, root), meet(a, exponent % 2 == 0 ? -root : -positive_power(-z, inverse)));
}

inline void narrow_power(Interval z, Interval& a, Interval& b) {
  if (is_small_integer(b)) {
    a = base_of_whole_power(a, static_cast<int>(b.lo), z);
  } else if (a.lo >= 0 || !holds_integer(b)) {
    if (!b.contains(0)) a = meet(a, positive_power(z, 1 / b));
    if (!b.is_point() && !a.is_empty() && a.lo > 0 && z.hi > 0) b = factor(b, enclose(Op::log, a), enclose(Op::log, z));
  }
}

/// Removes from the first two operands what cannot give a result in z. Either may come out empty.
inline void narrow(Op op, Interval z, Interval& a, Interval& b) {
  // clang-format off
  switch (op) {
    case Op::multiply:
      a = factor(a, b, z);
      if (!a.is_empty()) b = factor(b, a, z);
      break;
    case Op::divide:
      a = meet(a, z * b);
      if (!a.is_empty()) b = factor(b, z, a);
      break;
    case Op::integer_power:
    case Op::power: narrow_power(z, a, b); break;
    case Op::square: a = with_size(a, enclose(Op::sqrt, z)); break;
    case Op::abs: a = with_size(a, meet(z, non_negative)); break;
    case Op::cosh: a = with_size(a, enclose(Op::acosh, z)); break;
    case Op::min:
      a = meet(a, b.lo > z.hi ? z : Interval(z.lo, infinity));
      b = meet(b, a.lo > z.hi ? z : Interval(z.lo, infinity));
      break;
    case Op::max:
      a = meet(a, b.hi < z.lo ? z : Interval(-infinity, z.hi));
      b = meet(b, a.hi < z.lo ? z : Interval(-infinity, z.hi));
      break;
    case Op::sqrt: a = meet(a, square(z)); break;
    case Op::cbrt: a = meet(a, whole_power(z, 3)); break;
    case Op::exp: a = meet(a, enclose(Op::log, z)); break;
    case Op::expm1: a = meet(a, enclose(Op::log1p, z)); break;
    case Op::log: a = meet(a, enclose(Op::exp, z)); break;
    case Op::log1p: a = meet(a, enclose(Op::expm1, z)); break;
    case Op::asin: a = meet(a, enclose(Op::sin, z)); break;
    case Op::acos: a = meet(a, enclose(Op::cos, z)); break;
    case Op::atan: a = meet(a, enclose(Op::tan, z)); break;
    case Op::sinh: a = meet(a, enclose(Op::asinh, z)); break;
    case Op::tanh: a = meet(a, enclose(Op::atanh, z)); break;
    case Op::asinh: a = meet(a, enclose(Op::sinh, z)); break;
    case Op::acosh: a = meet(a, enclose(Op::cosh, z)); break;
    case Op::atanh: a = meet(a, enclose(Op::tanh, z)); break;
    case Op::sign: a = meet(a, {z.lo > -1 ? 0 : -infinity, z.hi < 1 ? 0 : infinity}); break;
    case Op::constant: case Op::variable: case Op::copy: case Op::add: case Op::subtract: case Op::negate:
    case Op::gate: case Op::select: case Op::atan2: case Op::sin: case Op::cos: case Op::tan: case Op::erf:
    case Op::erfc:
      break;
  }
  // clang-format on
}

}  // namespace bilevel::detail::verified

#pragma GCC diagnostic pop
