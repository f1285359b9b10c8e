// Seeded random ranges and expressions, and their values in long double, for the property tests of the proofs.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <numbers>
#include <random>

#include <bilevel/expression/builder.hpp>
#include <bilevel/interval/interval.hpp>

namespace random_graph {

using bilevel::detail::Builder;
using bilevel::detail::Graph;
using bilevel::detail::no_node;
using bilevel::detail::NodeId;
using bilevel::detail::Op;
using bilevel::detail::Table;
using bilevel::detail::verified::infinity;
using bilevel::detail::verified::Interval;
using Real = long double;

inline constexpr Real undefined = std::numeric_limits<Real>::quiet_NaN();

inline int arity(Op op) {
  if (op == Op::select) return 3;
  return op >= Op::add && op <= Op::atan2 && op != Op::negate && op != Op::square ? 2 : 1;
}

inline Real unchecked(Op op, Real a, Real b) {
  switch (op) {
    case Op::add: return a + b;
    case Op::subtract: return a - b;
    case Op::gate:
    case Op::multiply: return a * b;
    case Op::divide: return a / b;
    case Op::negate: return -a;
    case Op::square: return a * a;
    case Op::integer_power:
    case Op::power: return std::pow(a, b);
    case Op::min: return std::min(a, b);
    case Op::max: return std::max(a, b);
    case Op::atan2: return std::atan2(a == 0 ? 0 : a, b);  // the reals have one zero
    case Op::abs: return std::abs(a);
    case Op::sign: return a == 0 ? 0 : std::copysign(1.0L, a);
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
    default: return a;
  }
}

/// NaN outside the domain, at a pole, and where even a long double overflows.
inline Real reference(Op op, Real a, Real b = 0, Real c = 0) {
  if (std::isnan(a)) return undefined;
  if (op == Op::select) return a <= 0 ? b : c;
  const Real value = std::isnan(b) ? b : unchecked(op, a, b);
  return std::isfinite(value) ? value : undefined;
}

/// The values of the nodes up to `last`. The caller has put the variables first.
inline void evaluate(const Graph& graph, NodeId last, Table<Real>& values) {
  values.resize(std::max(values.count(), last + 1));
  const auto of = [&](NodeId node) { return node == no_node ? 0 : values[node]; };
  for (NodeId i = 0; i <= last; ++i) {
    const auto& node = graph[i];
    if (node.op == Op::constant) values[i] = std::isfinite(node.value) ? node.value : undefined;
    if (node.op <= Op::variable) continue;
    values[i] = reference(node.op, of(node.a), of(node.b), of(node.c));
    // A result that has rounded to its limit could pass for the edge of a later domain.
    const bool saturates = node.op == Op::exp || node.op == Op::tanh || node.op == Op::erf;
    if (saturates && of(node.a) != 0 && (std::abs(values[i]) == 1 || values[i] == 0))
      values[i] = std::nextafter(values[i], node.op == Op::exp && of(node.a) > 0 ? 2 : 0.5L);
  }
}

/// What rounding may have done to the last of the values that `evaluate` gave, and more.
inline Real noise_in(const Table<Real>& values) {
  Real largest = 1;
  for (const Real value : values) largest = std::fmax(largest, std::abs(value));
  return 1e-12L * largest;
}

class Draws {
 public:
  explicit Draws(int seed) : engine_(static_cast<std::uint64_t>(seed)) {}

  double uniform(double lo = 0, double hi = 1) {
    return lo + (hi - lo) * static_cast<double>(engine_() >> 11U) * 0x1p-53;
  }
  int below(int count) { return static_cast<int>(uniform() * count); }
  bool chance(double probability) { return uniform() < probability; }

  template <class T, std::size_t N>
  T pick(const std::array<T, N>& choices) {
    return choices[static_cast<std::size_t>(below(N))];
  }

  /// Small and often round.
  double coefficient() { return chance(0.5) ? pick(std::array{-2.0, -1.0, -0.5, 0.5, 1.0, 2.0, 3.0}) : uniform(-3, 3); }

  /// Often on or next to a pole or the edge of a domain, and sometimes huge or tiny.
  double awkward_number() {
    constexpr double pi = std::numbers::pi;
    const double sign = chance(0.5) ? 1 : -1;
    const double special =
        sign * pick(std::array{0.0, 0.0, 1.0, 1.0, 2.0, 3.0, 0.5, pi / 2, pi, 1e6 * pi, 710.0, 1e308});
    switch (below(6)) {
      case 0:
      case 1: return special;
      case 2: return std::nextafter(special, chance(0.5) ? infinity : -infinity);
      case 3: return sign * std::pow(10, uniform(-320, 308));
      default: return uniform(-4, 4);
    }
  }

  Interval awkward_range() {
    const double a = awkward_number();
    if (chance(0.2)) return a;
    const double b = chance(0.2) ? a + uniform(0, 0.1) : awkward_number();
    return {chance(0.1) ? -infinity : std::min(a, b), chance(0.1) ? infinity : std::max(a, b)};
  }

  Interval modest_range(double chance_of_open_side) {
    const double lo = chance(0.2) ? 0 : coefficient();
    const double hi = lo + (chance(0.5) ? std::abs(coefficient()) : uniform(0, 6));
    return {chance(chance_of_open_side) ? -infinity : lo, chance(chance_of_open_side) ? infinity : hi};
  }

  /// A member, with the ends well represented.
  double member(Interval range) {
    const double reach = std::pow(10, uniform(-1, 2));
    const double lo = range.lo > -infinity ? range.lo : std::min(range.hi, 0.0) - reach;
    const double hi = range.hi < infinity ? range.hi : std::max(range.lo, 0.0) + reach;
    const double t = std::clamp(uniform(-0.05, 1.05), 0.0, 1.0);
    return range.nearest((1 - t) * lo + t * hi);
  }

  /// Mostly arithmetic, with every function now and then.
  NodeId expression(Builder& builder, int variables, int depth) {
    if (depth == 0 || chance(0.1)) return chance(0.85) ? below(variables) : builder.constant(coefficient());
    const auto next = [&] { return expression(builder, variables, depth - 1); };
    const NodeId a = next();
    if (chance(0.075)) return builder.make(Op::multiply, builder.constant(coefficient()), a);
    if (chance(0.075)) return builder.make(Op::add, builder.constant(coefficient()), a);
    if (chance(0.08))
      return builder.make(Op::power, a, builder.constant(pick(std::array{3.0, 4.0, -1.0, -2.0, 1.5, 0.3})));
    if (chance(0.02)) return builder.make(Op::multiply, a, builder.make(Op::log, a));
    Op op = pick(std::array{Op::add, Op::add, Op::add, Op::subtract, Op::multiply, Op::square, Op::square, Op::exp});
    constexpr int first = static_cast<int>(Op::add), last = static_cast<int>(Op::erfc);
    if (chance(0.3)) op = static_cast<Op>(first + below(last - first + 1));
    if (op == Op::integer_power || op == Op::gate) op = Op::divide;
    const NodeId b = arity(op) > 1 ? next() : no_node;
    return builder.make(op, a, b, arity(op) > 2 ? next() : no_node);
  }

 private:
  std::mt19937_64 engine_;
};

}  // namespace random_graph
