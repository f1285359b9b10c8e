// What the tests of tracing share: a function's derivatives at a point, and a matcher for refusals.
#pragma once

#include <Eigen/Core>
#include <functional>
#include <stdexcept>
#include <string>
#include <utility>

#include <bilevel/problem/problem.hpp>

#include "support/catch.hpp"

namespace tracing {

using bilevel::Constraint, bilevel::Expr, bilevel::Vector;
using Eigen::MatrixXd, Eigen::VectorXd;

/// One type for all lambdas, so that they share the library's templates. The lambdas themselves may be generic.
using Function = std::function<Expr(const Vector&, const Vector&)>;

inline Expr squares(const Vector& x, const Vector& y) { return x.squaredNorm() + y.squaredNorm(); }

template <class Model>
typename Model::Evaluation evaluate(const Model& model, const typename Model::Evaluation::X& x,
                                    const typename Model::Evaluation::Y& y) {
  typename Model::Evaluation out(model.sizes());
  model.evaluate(x, y, out);
  return out;
}

/// A problem whose F is `function`.
inline bilevel::Problem with_objective(Function function, Eigen::Index x_size = 1, Eigen::Index y_size = 1) {
  return {bilevel::minimize(x_size, std::move(function)), bilevel::minimize(y_size, &squares)};
}

inline bilevel::Derivatives<double> derivatives(Function function, const VectorXd& x, const VectorXd& y) {
  return evaluate(with_objective(std::move(function), x.size(), y.size()), x, y).F;
}

inline VectorXd single(double value) { return VectorXd::Constant(1, value); }

/// The message of the std::invalid_argument that `misuse` throws.
inline std::string refusal(const std::function<void()>& misuse) {
  try {
    misuse();
  } catch (const std::invalid_argument& error) {
    return error.what();
  }
  return "(accepted)";
}

}  // namespace tracing

#define CHECK_REFUSED(expression, text) \
  CHECK_THAT(tracing::refusal([&] { static_cast<void>(expression); }), ContainsSubstring(text))
