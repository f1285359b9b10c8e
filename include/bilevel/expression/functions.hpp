#pragma once

#include <cmath>
#include <numbers>

#include <bilevel/expression/expr.hpp>

// The functions of <cmath> on Expr. Call them unqualified, so that argument-dependent lookup finds them.

namespace bilevel {

inline Expr abs(const Expr& a) { return detail::Trace::record(detail::Op::abs, a); }
inline Expr sqrt(const Expr& a) { return detail::Trace::record(detail::Op::sqrt, a); }
inline Expr cbrt(const Expr& a) { return detail::Trace::record(detail::Op::cbrt, a); }
inline Expr exp(const Expr& a) { return detail::Trace::record(detail::Op::exp, a); }
inline Expr expm1(const Expr& a) { return detail::Trace::record(detail::Op::expm1, a); }
inline Expr log(const Expr& a) { return detail::Trace::record(detail::Op::log, a); }
inline Expr log1p(const Expr& a) { return detail::Trace::record(detail::Op::log1p, a); }
inline Expr sin(const Expr& a) { return detail::Trace::record(detail::Op::sin, a); }
inline Expr cos(const Expr& a) { return detail::Trace::record(detail::Op::cos, a); }
inline Expr tan(const Expr& a) { return detail::Trace::record(detail::Op::tan, a); }
inline Expr asin(const Expr& a) { return detail::Trace::record(detail::Op::asin, a); }
inline Expr acos(const Expr& a) { return detail::Trace::record(detail::Op::acos, a); }
inline Expr atan(const Expr& a) { return detail::Trace::record(detail::Op::atan, a); }
inline Expr sinh(const Expr& a) { return detail::Trace::record(detail::Op::sinh, a); }
inline Expr cosh(const Expr& a) { return detail::Trace::record(detail::Op::cosh, a); }
inline Expr tanh(const Expr& a) { return detail::Trace::record(detail::Op::tanh, a); }
inline Expr asinh(const Expr& a) { return detail::Trace::record(detail::Op::asinh, a); }
inline Expr acosh(const Expr& a) { return detail::Trace::record(detail::Op::acosh, a); }
inline Expr atanh(const Expr& a) { return detail::Trace::record(detail::Op::atanh, a); }
inline Expr erf(const Expr& a) { return detail::Trace::record(detail::Op::erf, a); }
inline Expr erfc(const Expr& a) { return detail::Trace::record(detail::Op::erfc, a); }

inline Expr min(const Expr& a, const Expr& b) { return detail::Trace::record(detail::Op::min, a, b); }
inline Expr max(const Expr& a, const Expr& b) { return detail::Trace::record(detail::Op::max, a, b); }
inline Expr atan2(const Expr& a, const Expr& b) { return detail::Trace::record(detail::Op::atan2, a, b); }

inline Expr pow(const Expr& base, const Expr& exponent) {
  return detail::Trace::record(detail::Op::power, base, exponent);
}

inline Expr fabs(const Expr& a) { return abs(a); }
inline Expr fmin(const Expr& a, const Expr& b) { return min(a, b); }
inline Expr fmax(const Expr& a, const Expr& b) { return max(a, b); }
inline Expr exp2(const Expr& a) { return pow(2, a); }
inline Expr log2(const Expr& a) { return log(a) * std::numbers::log2e; }
inline Expr log10(const Expr& a) { return log(a) * std::numbers::log10e; }
inline Expr hypot(const Expr& a, const Expr& b) { return sqrt(a * a + b * b); }
inline Expr hypot(const Expr& a, const Expr& b, const Expr& c) { return sqrt(a * a + b * b + c * c); }
inline Expr fdim(const Expr& a, const Expr& b) { return max(a - b, 0); }
inline Expr clamp(const Expr& a, const Expr& lower, const Expr& upper) { return min(max(a, lower), upper); }
inline Expr fma(const Expr& a, const Expr& b, const Expr& c) { return a * b + c; }

}  // namespace bilevel
