#pragma once

#include <Eigen/Core>
#include <concepts>
#include <iterator>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include <bilevel/expression/algebra.hpp>
#include <bilevel/expression/constraint.hpp>
#include <bilevel/expression/mistakes.hpp>
#include <bilevel/expression/vector.hpp>
#include <bilevel/problem/level.hpp>
#include <bilevel/problem/prices.hpp>
#include <bilevel/problem/shared_function.hpp>

namespace bilevel::detail {

template <class Result, class Class, class Argument, class... Rest>
std::remove_cvref_t<Argument> first_argument(Result (Class::*)(Argument, Rest...) const);

/// Eigen's constructors accept any vector and fail later, so a lambda on double vectors is caught by its signature.
template <class F>
concept TakesDoubles = std::is_arithmetic_v<typename decltype(first_argument(&F::operator()))::Scalar>;

template <class F>
concept TakesPoint = !TakesDoubles<F> && std::invocable<const F&, const Vector&, const Vector&>;

template <class F>
concept TakesPrices =
    !TakesDoubles<F> && !TakesPoint<F> && std::invocable<const F&, const Vector&, const Vector&, const Prices&>;

template <class F>
concept TakesVariables = TakesPoint<F> || TakesPrices<F>;

template <TakesVariables F>
decltype(auto) call(const F& function, const Vector& x, const Vector& y, [[maybe_unused]] const Prices& prices) {
  if constexpr (TakesPrices<F>)
    return function(x, y, prices);
  else
    return function(x, y);
}

template <class F>
using ResultOf =
    std::remove_cvref_t<decltype(detail::call(std::declval<const F&>(), std::declval<const Vector&>(),
                                              std::declval<const Vector&>(), std::declval<const Prices&>()))>;

template <class T>
constexpr bool holds_rows() {
  if constexpr (std::same_as<T, Expr> || std::same_as<T, Constraint>)
    return true;
  else if constexpr (LazyEigenExpression<T> ||
                     requires { requires T::ColsAtCompileTime != 1 && T::RowsAtCompileTime != 1; })
    return false;
  else if constexpr (requires(const T& rows) { *std::begin(rows); })
    return holds_rows<std::remove_cvref_t<decltype(*std::begin(std::declval<const T&>()))>>();
  else
    return false;
}

template <class T>
void append_rows(const T& rows, std::vector<Constraint>& out) {
  if constexpr (std::same_as<T, Expr> || std::same_as<T, Constraint>)
    out.emplace_back(rows);
  else
    for (const auto& row : rows) append_rows(row, out);
}

/// Whether F can be traced. If not, the compiler says why in one line.
template <class F>
constexpr bool is_traceable() {
  static_assert(TakesVariables<F>, "bilevel: write the lambda as [](const auto& x, const auto& y), and not mutable");
  if constexpr (TakesVariables<F>) {
    static_assert(
        !LazyEigenExpression<ResultOf<F>>,
        "bilevel: the lambda returns an Eigen expression that may dangle; add .eval(), or .value() for a scalar");
    return !LazyEigenExpression<ResultOf<F>>;
  }
  return false;
}

/// Functions given as plain lambdas.
struct Traced {
  struct Objective {
    SharedFunction<Expr(const Vector&, const Vector&, const Prices&)> value;
    bool takes_prices = false;
  };

  struct Rows {
    SharedFunction<void(const Vector&, const Vector&, const Prices&, std::vector<Constraint>&)> append;
    bool takes_prices = false;
    std::string name{};
  };

  static constexpr bool has_names = true;

  template <class F>
  static Objective objective(F function) {
    if constexpr (is_traceable<F>()) {
      constexpr bool is_number = std::convertible_to<ResultOf<F>, Expr> && !std::same_as<ResultOf<F>, bool>;
      static_assert(is_number, "bilevel: an objective must return one number");
      if constexpr (is_number)
        return {decltype(Objective::value)::of(
                    [kept = std::move(function)](const Vector& x, const Vector& y, const Prices& prices) -> Expr {
                      return detail::call(kept, x, y, prices);
                    }),
                TakesPrices<F>};
    }
    return {};
  }

  template <class F>
  static Rows rows(F function) {
    if constexpr (is_traceable<F>()) {
      static_assert(holds_rows<ResultOf<F>>(),
                    "bilevel: constraints must return a comparison or expression in x and y, or an array or vector of "
                    "them");
      if constexpr (holds_rows<ResultOf<F>>())
        return {decltype(Rows::append)::of([kept = std::move(function)](const Vector& x, const Vector& y,
                                                                        const Prices& prices,
                                                                        std::vector<Constraint>& out) {
                  append_rows(detail::call(kept, x, y, prices), out);
                }),
                TakesPrices<F>};
    }
    return {};
  }
};

}  // namespace bilevel::detail
