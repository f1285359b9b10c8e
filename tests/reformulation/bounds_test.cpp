#include <array>
#include <vector>

#include <bilevel/reformulation/bounds.hpp>
#include <bilevel/reformulation/formulation.hpp>

#include "support/cases.hpp"
#include "support/tracing.hpp"

namespace {

using bilevel::detail::Bounds, bilevel::detail::Formulation, bilevel::detail::infinity;
using Point = const bilevel::Vector&;

}  // namespace

TEST_CASE("A row is a bound however it is written, with or without a graph") {
  const bilevel::Problem problem{
      bilevel::minimize(2, &tracing::squares).subject_to([](Point x, Point y) {
        return std::array{2 * (x[0] - 1) <= x[0] + 3, 1 - x[0] / 4 <= 1.75, 4 * x[1] == 1, y[0] <= 7, x[1] * x[1] <= 1};
      }),
      bilevel::minimize(1, &tracing::squares).within(-2, 9).subject_to([](Point x, Point y) { return y[0] <= x[0]; })};
  const cases::Opaque opaque{problem};
  for (Formulation model : {Formulation(problem), Formulation(opaque)}) {
    const Bounds bounds(model.evaluator, model.start);
    CHECK(bounds.joint.lower == std::vector{-3.0, 0.25, -2.0});
    CHECK(bounds.joint.upper == std::vector{5.0, 0.25, 7.0});
    CHECK(bounds.followers.lower == std::vector{-infinity, -infinity, -2.0});
    CHECK(bounds.followers.upper == std::vector{infinity, infinity, 9.0});
    const auto& pattern = model.evaluator.pattern();
    CHECK_FALSE(bounds.is_bound(pattern.G().last - 1));
    CHECK_FALSE(bounds.is_bound(pattern.g().first));
  }
}

TEST_CASE("A row holds at its limit as it is computed") {
  for (int k = 1; k < 200; ++k) {
    const auto rows = [k](Point x, Point) { return std::array{0.1 * k * x[0] <= 0.7, (x[0] + 0.3) / k >= -0.1}; };
    Formulation model(bilevel::Problem{bilevel::minimize(1, &tracing::squares).subject_to(rows),
                                       bilevel::minimize(1, &tracing::squares)});
    const Bounds bounds(model.evaluator, model.start);
    CHECK(0.1 * k * bounds.joint.upper[0] <= 0.7);
    CHECK((bounds.joint.lower[0] + 0.3) / k >= -0.1);
    CHECK_THAT(bounds.joint.upper[0], WithinRel(7.0 / k, 1e-14));
    CHECK_THAT(bounds.joint.lower[0], WithinRel(-0.1 * k - 0.3, 1e-14));
  }
}

TEST_CASE("The stated bounds still name their rows after kinks and wide sums have become variables") {
  constexpr int size = 50;
  Eigen::VectorXd upper = Eigen::VectorXd::Constant(size, 3);
  upper[1] = -1;
  const bilevel::Problem problem{
      bilevel::minimize(size, [](Point x, Point y) { return pow(x.sum(), 2) + abs(x[0] - y[0]); }).within(-1, upper),
      bilevel::minimize(2, [](Point x, Point y) {
        return max(y[0], x[0]);
      }).subject_to([](Point, Point y) {
          return std::array{y.sum() <= 9, y.sum() == 6};
        }).within({0, 4}, {5, 4})};
  Formulation model(problem);
  const auto& pattern = model.evaluator.pattern();
  REQUIRE(pattern.variables() == size + 2 + 3);
  REQUIRE(pattern.bounds.count() == 2 * size - 1 + 3);
  for (int j = 0; j < pattern.variables(); ++j) model.start[j] = 10 + j;
  model.evaluator.evaluate(model.start.data(), bilevel::detail::Order::values);
  for (const auto& [row, variable, slope, limit] : pattern.bounds)
    CHECK(model.evaluator.values()[row] == slope * (model.start[variable] - limit));
}
