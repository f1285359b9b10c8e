#pragma once

#include <cmath>
#include <numbers>

#include <bilevel/expression/graph.hpp>

#pragma GCC diagnostic push
#pragma GCC diagnostic error "-Wswitch-enum"  // see Op

namespace bilevel::detail {

/// The first and second derivatives of one operation by its operands a and b, as numbers.
struct LocalSlopes {
  double a = 0, aa = 0, b = 0, ab = 0, bb = 0;
};

/// The weight of |a - b| in a kink: max(a, b) = (a + b + |a - b|) / 2.
inline double kink_share(Op op) {
  if (op == Op::abs) return 1;
  return op == Op::max ? 0.5 : -0.5;
}

inline LocalSlopes power_slopes(Op op, double a, double b, double z, bool b_varies) {
  const auto times_power = [&](double factor, double exponent) {
    return factor == 0 ? 0 : factor * apply(op, a, exponent, 0);
  };
  LocalSlopes result{times_power(b, b - 1), times_power(b * (b - 1), b - 2)};
  if (!b_varies || z == 0) return result;
  const double log = std::log(a);
  result.b = z * log;
  result.ab = z / a * (1 + b * log);
  result.bb = result.b * log;
  return result;
}

/// Where the value is z. At a kink they are those of one side.
inline LocalSlopes local_slopes(Op op, double a, double b, double z, bool b_varies) {
  const auto inverse_root = [a](double base, double sign) -> LocalSlopes {  // base' = 2 sign a
    const double slope = 1 / std::sqrt(base);
    return {slope, -sign * a * slope / base};
  };
  const auto bell = [a](double sign) -> LocalSlopes {
    const double slope = sign * 2 * std::numbers::inv_sqrtpi * std::exp(-a * a);
    return {slope, -2 * a * slope};
  };
  const auto reciprocal = [](double base, double base_slope) -> LocalSlopes {
    const double slope = 1 / base;
    return {slope, -base_slope * slope * slope};
  };
  switch (op) {
    case Op::gate:
    case Op::multiply: return {.a = b, .b = a, .ab = 1};
    case Op::divide: return {.a = 1 / b, .b = -z / b, .ab = -1 / (b * b), .bb = 2 * z / (b * b)};
    case Op::square: return {2 * a, 2};
    case Op::integer_power:
    case Op::power: return power_slopes(op, a, b, z, b_varies);
    case Op::min:
    case Op::max: return z == a ? LocalSlopes{.a = 1} : LocalSlopes{.b = 1};
    case Op::atan2: {
      const double inverse = 1 / (a * a + b * b), twist = 2 * a * b * inverse * inverse;
      return {b * inverse, -twist, -a * inverse, (a * a - b * b) * inverse * inverse, twist};
    }
    case Op::abs: return {apply(Op::sign, a, 0, 0)};
    case Op::sqrt: return {0.5 / z, -0.25 / (z * a)};
    case Op::cbrt: return {1 / (3 * z * z), -2 / (9 * z * z * a)};
    case Op::exp: return {z, z};
    case Op::expm1: return {z + 1, z + 1};
    case Op::log: return reciprocal(a, 1);
    case Op::log1p: return reciprocal(1 + a, 1);
    case Op::sin: return {std::cos(a), -z};
    case Op::cos: return {-std::sin(a), -z};
    case Op::tan: return {1 + z * z, 2 * z * (1 + z * z)};
    case Op::asin: return inverse_root(1 - a * a, -1);
    case Op::acos: return {-inverse_root(1 - a * a, -1).a, -inverse_root(1 - a * a, -1).aa};
    case Op::atan: return reciprocal(1 + a * a, 2 * a);
    case Op::sinh: return {std::cosh(a), z};
    case Op::cosh: return {std::sinh(a), z};
    case Op::tanh: return {1 - z * z, -2 * z * (1 - z * z)};
    case Op::asinh: return inverse_root(1 + a * a, 1);
    case Op::acosh: return inverse_root(a * a - 1, 1);
    case Op::atanh: return reciprocal(1 - a * a, -2 * a);
    case Op::erf: return bell(1);
    case Op::erfc: return bell(-1);
    case Op::copy: return {1};
    case Op::sign:
    case Op::constant:
    case Op::variable:
    case Op::add:
    case Op::subtract:
    case Op::negate:
    case Op::select: break;  // flat, or treated apart
  }
  return {};
}

}  // namespace bilevel::detail

#pragma GCC diagnostic pop
