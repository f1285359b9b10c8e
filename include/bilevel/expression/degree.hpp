#pragma once

#include <algorithm>
#include <concepts>
#include <cstdint>

#include <bilevel/expression/graph.hpp>

#pragma GCC diagnostic push
#pragma GCC diagnostic error "-Wswitch-enum"  // see Op

namespace bilevel::detail {

/// An upper bound on the degree of an expression as a polynomial.
enum class Degree : std::uint8_t { constant, linear, quadratic, other };

/// The degree of every node in the variables that count. The others are constants.
template <std::predicate<int> Counts>
Table<Degree> degrees_in(const Graph& graph, const Counts& counts) {
  constexpr int other = static_cast<int>(Degree::other);
  Table<Degree> result(graph.count());
  const auto of = [&](NodeId node) { return node == no_node ? 0 : static_cast<int>(result[node]); };
  for (NodeId i = 0; i < graph.count(); ++i) {
    const int a = of(graph[i].a);
    const int b = of(graph[i].b);
    const int c = of(graph[i].c);
    int degree = a + b + c == 0 ? 0 : other;
    // clang-format off
    switch (graph[i].op) {
      case Op::variable: degree = counts(i) ? 1 : 0; break;
      case Op::add:
      case Op::subtract:
      case Op::negate: degree = std::max(a, b); break;
      case Op::multiply: degree = a + b; break;
      case Op::square: degree = 2 * a; break;
      case Op::divide: degree = b == 0 ? a : other; break;
      case Op::select: degree = a == 0 ? std::max(b, c) : other; break;
      case Op::constant: case Op::copy: case Op::integer_power: case Op::power: case Op::gate: case Op::min:
      case Op::max: case Op::atan2: case Op::abs: case Op::sign: case Op::sqrt: case Op::cbrt: case Op::exp:
      case Op::expm1: case Op::log: case Op::log1p: case Op::sin: case Op::cos: case Op::tan: case Op::asin:
      case Op::acos: case Op::atan: case Op::sinh: case Op::cosh: case Op::tanh: case Op::asinh: case Op::acosh:
      case Op::atanh: case Op::erf: case Op::erfc:
        break;
    }
    // clang-format on
    result[i] = static_cast<Degree>(std::min(degree, other));
  }
  return result;
}

/// In the variables from `first_variable` on.
inline Table<Degree> degrees(const Graph& graph, int first_variable) {
  return degrees_in(graph, [&](int variable) { return variable >= first_variable; });
}

}  // namespace bilevel::detail

#pragma GCC diagnostic pop
