// Overloads that explain a mistake, in one line, where the compiler or Eigen would take pages.
#pragma once

#include <Eigen/Core>
#include <concepts>
#include <type_traits>

#include <bilevel/expression/algebra.hpp>
#include <bilevel/expression/constraint.hpp>
#include <bilevel/expression/expr.hpp>

namespace bilevel {
namespace detail {

template <class T>
concept PlainNumber = std::is_arithmetic_v<T>;

/// `double sum = 0; sum += x[0];`, or `Eigen::VectorXd r = A * y;`.
template <class Target>
struct StoredInPlainNumber {
  static_assert(!PlainNumber<Target>,
                "bilevel: a plain number cannot hold a variable; declare a bilevel::Expr, a bilevel::Vector or an "
                "Eigen::MatrixX<bilevel::Expr>");
};

/// An operand of <, > or !=, which a 1 by 1 result may be. Refuses `y > 0` as rows, and `(y.array() > 0).select(y, 0)`.
template <class T>
auto single_number(const T& operand) {
  static_assert(std::convertible_to<T, Expr>,
                "bilevel: vectors compare only by <=, >= and ==, which state rows; to choose between values, call "
                "select on each entry");
  if constexpr (std::convertible_to<T, Expr>) return static_cast<Expr>(operand);
}

}  // namespace detail

// clang-format off
template <detail::PlainNumber T> auto operator+=(T&, const Expr&) { return detail::StoredInPlainNumber<T>{}; }
template <detail::PlainNumber T> auto operator-=(T&, const Expr&) { return detail::StoredInPlainNumber<T>{}; }
template <detail::PlainNumber T> auto operator*=(T&, const Expr&) { return detail::StoredInPlainNumber<T>{}; }
template <detail::PlainNumber T> auto operator/=(T&, const Expr&) { return detail::StoredInPlainNumber<T>{}; }
// clang-format on

template <class A, class B>
  requires detail::Comparable<A, B>
auto operator<(const A& a, const B& b) {
  return detail::single_number(a) < detail::single_number(b);
}

template <class A, class B>
  requires detail::Comparable<A, B>
auto operator>(const A& a, const B& b) {
  return b < a;
}

template <class A, class B>
  requires detail::Comparable<A, B>
auto operator!=(const A& a, const B& b) {
  return detail::single_number(a) != detail::single_number(b);
}

}  // namespace bilevel

namespace Eigen::internal {

template <bilevel::detail::PlainNumber T>
struct assign_op<T, bilevel::Expr> : bilevel::detail::StoredInPlainNumber<T> {};
template <bilevel::detail::PlainNumber T>
struct add_assign_op<T, bilevel::Expr> : bilevel::detail::StoredInPlainNumber<T> {};
template <bilevel::detail::PlainNumber T>
struct sub_assign_op<T, bilevel::Expr> : bilevel::detail::StoredInPlainNumber<T> {};

}  // namespace Eigen::internal
