// The sparse form that the solvers see, and its cost on large expressions.
#include <Eigen/Core>
#include <array>
#include <vector>

#include <bilevel/problem/evaluator.hpp>

#include "support/tracing.hpp"

namespace {

using bilevel::detail::Degree, bilevel::detail::Order, bilevel::detail::Scope;
using SparseEvaluator = bilevel::detail::Evaluator<double>;

}  // namespace

TEST_CASE("Zeros in dense data do not reach the sparsity pattern") {
  const Eigen::MatrixXd D = Eigen::Vector3d(1, 2, 3).asDiagonal();
  const SparseEvaluator evaluator(
      tracing::with_objective([&](const auto&, const auto& y) { return y.dot(D * y); }, 2, 3));
  const auto& F = evaluator.pattern().functions[0];
  CHECK(F.gradient.size() == 3);
  CHECK(F.hessian.size() == 3);
}

TEST_CASE("Degrees are known, in all variables and in y alone") {
  const auto degrees = [](const tracing::Function& function) {
    const auto F = SparseEvaluator(tracing::with_objective(function)).pattern().functions[0];
    return std::array{F.degree, F.y_degree};
  };
  CHECK(degrees([](const auto& x, const auto& y) { return (x[0] - y[0]) / 2; }) ==
        std::array{Degree::linear, Degree::linear});
  CHECK(degrees([](const auto& x, const auto& y) { return x[0] * y[0]; }) ==
        std::array{Degree::quadratic, Degree::linear});
  CHECK(degrees([](const auto& x, const auto& y) { return pow(y[0], 2) / x[0]; }) ==
        std::array{Degree::other, Degree::quadratic});
  CHECK(degrees([](const auto& x, const auto&) { return exp(x[0]); }) == std::array{Degree::other, Degree::constant});
  CHECK(degrees([](const auto&, const auto& y) { return abs(y[0]); }) == std::array{Degree::other, Degree::other});
}

TEST_CASE("Constant derivatives are computed once") {
  SparseEvaluator evaluator(tracing::with_objective([](const auto& x, const auto& y) { return 3 * x[0] * y[0]; }));
  CHECK(evaluator.compiled()->tape(Scope::whole, Order::hessians).empty());
  CHECK(evaluator.hessians()[0] == 3);
}

TEST_CASE("The follower's scope gives the same values and derivatives by y") {
  const auto shared = [](const auto& x, const auto& y) { return exp(x[0] * y[0]); };
  const bilevel::Problem problem{bilevel::minimize(1, shared), bilevel::minimize(1, shared)};
  const std::array point{0.5, 2.0};
  SparseEvaluator whole(problem);
  SparseEvaluator follower = whole;
  whole.evaluate(point.data(), Order::hessians);
  follower.evaluate(point.data(), Order::values, Scope::follower);
  follower.extend(Order::hessians);
  const auto& f = whole.pattern().functions[1];
  CHECK(follower.values()[1] == whole.values()[1]);
  CHECK(follower.gradients()[f.y_gradient.first] == whole.gradients()[f.y_gradient.first]);
  CHECK(follower.hessians()[f.hessian.last - 1] == whole.hessians()[f.hessian.last - 1]);
}

TEST_CASE("What is not finite is named") {
  SparseEvaluator evaluator(
      bilevel::Problem{bilevel::minimize(1, [](const auto& x, const auto&) { return pow(x[0], 1.5); }),
                       bilevel::minimize(1, &tracing::squares).subject_to([](const auto&, const auto& y) {
                         return std::array{y[0] <= 1, sqrt(y[0]) <= 1};
                       })});
  const auto culprit = [&](double x, double y) {
    evaluator.evaluate(std::array{x, y}.data(), Order::hessians);
    return evaluator.non_finite(Order::hessians);
  };
  CHECK(culprit(1, 1).empty());
  CHECK(culprit(1, -1) == "g[1]");
  CHECK(culprit(1, 0) == "the gradient of g[1]");
  CHECK(culprit(0, 1) == "the Hessian of F");
}

TEST_CASE("A sum of a million terms needs no deep stack") {
  constexpr int terms = 1'000'000;
  constexpr int variables = 1000;
  SparseEvaluator evaluator(tracing::with_objective(
      [](const auto& x, const auto& y) {
        bilevel::Expr sum = 0;
        for (int k = 0; k < terms; ++k) sum += x[0] * y[k % variables];
        return sum;
      },
      1, variables));
  evaluator.evaluate(std::vector(1 + variables, 2.0).data(), Order::hessians);
  CHECK(evaluator.values()[0] == 4 * terms);
  CHECK(evaluator.gradients()[0] == 2 * terms);
  CHECK(evaluator.pattern().functions[0].hessian.size() == variables);
  CHECK(evaluator.hessians()[0] * variables == terms);
}
