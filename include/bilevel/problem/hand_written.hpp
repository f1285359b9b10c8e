#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <concepts>
#include <cstddef>
#include <type_traits>
#include <utility>
#include <vector>

#include <bilevel/problem/level.hpp>
#include <bilevel/problem/model.hpp>
#include <bilevel/problem/shared_function.hpp>

namespace bilevel {

namespace detail {

template <class F>
using OnDoubles = std::remove_cvref_t<std::invoke_result_t<const F&, const Eigen::VectorXd&, const Eigen::VectorXd&>>;

template <class F>
concept GivesNumber = std::convertible_to<OnDoubles<F>, double> && !std::same_as<OnDoubles<F>, bool>;

template <class F>
concept GivesMatrix = std::derived_from<OnDoubles<F>, Eigen::MatrixBase<OnDoubles<F>>>;

/// Whether these are a function and its derivatives. If not, the compiler says why in one line.
template <class Value, class Gradient, class Hessian>
constexpr bool are_derivatives() {
  constexpr bool shaped = GivesNumber<Value> && GivesMatrix<Gradient> && GivesMatrix<Hessian>;
  static_assert(shaped, "bilevel: HandWritten takes three functions of (x, y), giving a number, a vector and a matrix");
  if constexpr (shaped) {
    constexpr bool lazy = LazyEigenExpression<OnDoubles<Value>> || LazyEigenExpression<OnDoubles<Gradient>> ||
                          LazyEigenExpression<OnDoubles<Hessian>>;
    static_assert(!lazy, "bilevel: the lambda returns an Eigen expression that may dangle; add .eval()");
    return !lazy;
  }
  return false;
}

}  // namespace detail

/// A function of (x, y) with the user's own derivatives, for code that cannot be traced.
/// The gradient and the Hessian are by x, then y. As a row it means `value <= 0`.
class HandWritten {
 public:
  template <std::move_constructible Value, std::move_constructible Gradient, std::move_constructible Hessian>
  HandWritten(Value value, Gradient gradient, Hessian hessian) {
    if constexpr (detail::are_derivatives<Value, Gradient, Hessian>())
      evaluate_ = Evaluate::of([value = std::move(value), gradient = std::move(gradient), hessian = std::move(hessian)](
                                   const Eigen::VectorXd& x, const Eigen::VectorXd& y, Derivatives<double>& out) {
        out.value = static_cast<double>(value(x, y));
        const auto& slopes = gradient(x, y);  // a row serves as well as a column
        out.gradient.resize(slopes.size());
        std::copy_n(slopes.data(), slopes.size(), out.gradient.data());
        out.hessian = hessian(x, y);
      });
  }

  /// The row `value == 0`.
  [[nodiscard]] HandWritten as_equality() const {
    HandWritten row = *this;
    row.equality_ = true;
    return row;
  }

 private:
  friend class HandWrittenProblem;

  using Evaluate = detail::SharedFunction<void(const Eigen::VectorXd&, const Eigen::VectorXd&, Derivatives<double>&)>;

  Evaluate evaluate_;
  bool equality_ = false;
};

namespace detail {

struct Supplied {
  using Objective = HandWritten;
  using Rows = HandWritten;

  static constexpr bool has_names = false;

  static Rows rows(HandWritten row) { return row; }
};

}  // namespace detail

using HandWrittenLevel = detail::BasicLevel<detail::Supplied>;

[[nodiscard]] inline HandWrittenLevel minimize(Eigen::Index size, HandWritten objective) {
  return {size, Sense::minimize, std::move(objective)};
}

[[nodiscard]] inline HandWrittenLevel maximize(Eigen::Index size, HandWritten objective) {
  return {size, Sense::maximize, std::move(objective)};
}

/// A bilevel problem made of HandWritten functions. They are called at every evaluation.
class HandWrittenProblem {
 public:
  using Evaluation = bilevel::Evaluation<>;

  HandWrittenProblem(HandWrittenLevel leader, HandWrittenLevel follower)
      : levels_(std::move(leader), detail::alone(std::move(follower))) {}

  [[nodiscard]] Sizes sizes() const {
    const Parts &leader = levels_.leader, &follower = levels_.followers[0];
    return {leader.size,         follower.size,          count(leader, false),
            count(leader, true), count(follower, false), count(follower, true)};
  }

  [[nodiscard]] Senses senses() const { return levels_.senses(); }
  [[nodiscard]] Eigen::VectorXd start() const { return levels_.start(); }
  [[nodiscard]] std::vector<int> integers() const { return levels_.integers(); }

  void evaluate(const Eigen::VectorXd& x, const Eigen::VectorXd& y, Evaluation& out) const {
    const Parts &leader = levels_.leader, &follower = levels_.followers[0];
    detail::require_size("x", x.size(), leader.size);
    detail::require_size("y", y.size(), follower.size);
    const auto evaluate_level = [&](const Parts& level, const Eigen::VectorXd& own, int offset, auto& inequalities,
                                    auto& equalities) {
      std::size_t inequality = 0;
      std::size_t equality = 0;
      const auto next = [&](bool is_equality) -> auto& {
        return is_equality ? equalities.at(equality++) : inequalities.at(inequality++);
      };
      for (const HandWritten& row : level.rows) row.evaluate_(x, y, next(row.equality_));
      for (const detail::BoundRow& bound : level.bounds) {
        Evaluation::Function& row = next(bound.equality);
        row.value = bound.slope * (own[bound.variable] - bound.value);
        row.gradient[offset + bound.variable] = bound.slope;
      }
    };
    leader.objective.evaluate_(x, y, out.F);
    follower.objective.evaluate_(x, y, out.f);
    evaluate_level(leader, x, 0, out.G, out.H);
    evaluate_level(follower, y, leader.size, out.g, out.h);
  }

 private:
  using Parts = detail::LevelParts<detail::Supplied>;

  static int count(const Parts& level, bool equality) {
    int rows = 0;
    for (const HandWritten& row : level.rows) rows += row.equality_ == equality ? 1 : 0;
    for (const detail::BoundRow& bound : level.bounds) rows += bound.equality == equality ? 1 : 0;
    return rows;
  }

  detail::Levels<detail::Supplied> levels_;
};

}  // namespace bilevel
