#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include <bilevel/support/arithmetic.hpp>
#include <bilevel/support/interruption.hpp>
#include <bilevel/support/table.hpp>

#pragma GCC diagnostic push
#pragma GCC diagnostic error "-Wswitch-enum"  // see Op

namespace bilevel::detail {

/// What a node computes from its operands a, b and c.
///
/// Every switch over it names every operation, under a pragma that makes a missing one an error. So a new operation
/// does not compile until it has a value, derivatives, a domain and a range.
enum class Op : std::uint8_t {
  constant,
  variable,
  copy,  // a; on tapes only
  add,
  subtract,
  multiply,
  divide,
  negate,
  square,
  integer_power,  // a^b, where b is a constant integer: defined for negative a
  power,          // a^b otherwise
  gate,           // a b, but 0 where one is 0 even if the other is not finite; in derivatives only
  select,         // b where a <= 0, else c
  min,
  max,
  atan2,
  abs,
  sign,
  sqrt,
  cbrt,
  exp,
  expm1,
  log,
  log1p,
  sin,
  cos,
  tan,
  asin,
  acos,
  atan,
  sinh,
  cosh,
  tanh,
  asinh,
  acosh,
  atanh,
  erf,
  erfc,
};

using NodeId = std::int32_t;
inline constexpr NodeId no_node = -1;

struct Node {
  Op op = Op::constant;
  NodeId a = no_node, b = no_node, c = no_node;
  double value = 0;  // of a constant

  bool operator==(const Node&) const = default;
};

/// The operands that a derivative passes through. A condition, or the operand of a sign, only picks among pieces.
inline std::array<NodeId, 3> smooth_operands(const Node& node) {
  return {node.op == Op::select || node.op == Op::sign ? no_node : node.a, node.b, node.c};
}

/// Node i is variable i for as many as there are variables, and every operand comes before its use.
using Graph = Table<Node>;

inline double integer_power(double base, int exponent) {
  double result = 1;
  for (int rest = std::abs(exponent); rest > 0; rest /= 2, base *= base)
    if (rest % 2 != 0) result *= base;
  return exponent < 0 ? 1 / result : result;
}

/// The value of an operation. Unlike fmin and fmax, none of them hides a NaN in an operand that it uses.
inline double apply(Op op, double a, double b, double c) {
  switch (op) {
    case Op::constant:
    case Op::variable:
    case Op::copy: return a;
    case Op::add: return a + b;
    case Op::subtract: return a - b;
    case Op::multiply: return a * b;
    case Op::divide: return a / b;
    case Op::negate: return -a;
    case Op::square: return a * a;
    case Op::integer_power: return integer_power(a, static_cast<int>(b));
    case Op::power: return std::pow(a, b);
    case Op::gate: return a == 0 || b == 0 ? 0 : a * b;
    case Op::select:
      if (std::isnan(a)) return a;
      return a <= 0 ? b : c;
    case Op::min: return a <= b || std::isnan(a) ? a : b;
    case Op::max: return a >= b || std::isnan(a) ? a : b;
    case Op::atan2: return std::atan2(a, b);
    case Op::abs: return std::abs(a);
    case Op::sign: return a == 0 || std::isnan(a) ? a : std::copysign(1.0, a);
    case Op::sqrt: return std::sqrt(a);
    case Op::cbrt: return std::cbrt(a);
    case Op::exp: return std::exp(a);
    case Op::expm1: return std::expm1(a);
    case Op::log: return std::log(a);
    case Op::log1p: return std::log1p(a);
    case Op::sin: return std::sin(a);
    case Op::cos: return std::cos(a);
    case Op::tan: return std::tan(a);
    case Op::asin: return std::asin(a);
    case Op::acos: return std::acos(a);
    case Op::atan: return std::atan(a);
    case Op::sinh: return std::sinh(a);
    case Op::cosh: return std::cosh(a);
    case Op::tanh: return std::tanh(a);
    case Op::asinh: return std::asinh(a);
    case Op::acosh: return std::acosh(a);
    case Op::atanh: return std::atanh(a);
    case Op::erf: return std::erf(a);
    case Op::erfc: return std::erfc(a);
  }
  return a;
}

/// The values of the nodes up to `last`, where the variables are at `point`. For a single use: a tape is faster.
inline Table<double> values_of(const Graph& graph, const double* point, NodeId last) {
  spend(10 * std::int64_t{last});
  Table<double> values(last + 1);
  const auto value = [&](NodeId node) { return node == no_node ? 0 : values[node]; };
  for (NodeId i = 0; i <= last; ++i) {
    const Node& node = graph[i];
    if (node.a == no_node)
      values[i] = node.op == Op::variable ? point[i] : node.value;
    else
      values[i] = apply(node.op, value(node.a), value(node.b), value(node.c));
  }
  return values;
}

}  // namespace bilevel::detail

#pragma GCC diagnostic pop
