#pragma once

#include <bilevel/interval/enclose.hpp>

// The way back through an operation: which operands can give a result in z?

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

/// All that the operand of a function can be, as far as its inverse tells.
inline Interval inverse_image(Op op, Interval z) {
  switch (op) {
    case Op::sqrt: return square(z);
    case Op::cbrt: return whole_power(z, 3);
    case Op::exp: return enclose(Op::log, z);
    case Op::expm1: return enclose(Op::log1p, z);
    case Op::log: return enclose(Op::exp, z);
    case Op::log1p: return enclose(Op::expm1, z);
    case Op::asin: return enclose(Op::sin, z);
    case Op::acos: return enclose(Op::cos, z);
    case Op::atan: return enclose(Op::tan, z);
    case Op::sinh: return enclose(Op::asinh, z);
    case Op::tanh: return enclose(Op::atanh, z);
    case Op::asinh: return enclose(Op::sinh, z);
    case Op::acosh: return enclose(Op::cosh, z);
    case Op::atanh: return enclose(Op::tanh, z);
    case Op::sign: return {z.lo > -1 ? 0 : -infinity, z.hi < 1 ? 0 : infinity};
    default: return reals;
  }
}

/// Removes from the first two operands what cannot give a result in z. Either may come out empty.
inline void narrow(Op op, Interval z, Interval& a, Interval& b) {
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
    default: a = meet(a, inverse_image(op, z));
  }
}

}  // namespace bilevel::detail::verified
