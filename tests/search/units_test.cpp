// Problems whose variables are far from the size of the start, which is all ones.
#include <array>
#include <cmath>
#include <limits>

#include <bilevel/reformulation/formulation.hpp>
#include <bilevel/scaling/scaling.hpp>

#include "support/cases.hpp"

namespace {

constexpr double endless = std::numeric_limits<double>::infinity();

void check_at_every_scale(bilevel::Problem (*in_units)(double), double best_F) {
  for (const double unit : {1e-7, 1e-5, 1e-3, 1e3, 1e6, 1e9}) {
    const bilevel::Problem problem = in_units(unit);
    const bilevel::Result result = bilevel::solve(problem);
    INFO("unit " << unit << '\n' << result);
    CHECK(result.status == bilevel::Status::solved);
    CHECK_THAT(result.F, WithinAbs(best_F, 1e-5));
    CHECK(bilevel::check(problem, result.x, result.y).feasible());
  }
}

/// The follower answers y = (x, 0), where both rows are slack.
bilevel::Problem with_slack_rows(double s) {
  return {
      bilevel::minimize(1, [=](const auto& x, const auto& y) { return pow(x[0] / s - 3, 2) + pow(y[0] / s - 1, 2); })
          .within(0, 10 * s),
      bilevel::minimize(2, [](const auto& x, const auto& y) {
        return pow(y[0] - x[0], 2) + y[1] * y[1];
      }).subject_to([=](const auto&, const auto& y) { return std::array{y[0] + y[1] <= 10 * s, y[0] >= y[1]}; })};
}

bilevel::Problem with_binding_rows(double s) {
  return {
      bilevel::minimize(1, [=](const auto& x, const auto& y) { return pow(x[0] / s - 3, 2) + pow(y[0] / s - 2, 2); })
          .within(0, 8 * s),
      bilevel::minimize(1, [=](const auto&, const auto& y) {
        return pow(y[0] - 5 * s, 2);
      }).subject_to([=](const auto& x, const auto& y) {
        return std::array{y[0] <= 2 * x[0] + s, x[0] + 2 * s <= 2 * y[0], x[0] + 2 * y[0] <= 14 * s};
      })};
}

/// x = 6 s and y = 3 s.
bilevel::Problem duopoly(double s) {
  const auto price = [=](const auto& x, const auto& y) { return 12 * s - x[0] - y[0]; };
  return {bilevel::maximize(1, [=](const auto& x, const auto& y) { return x[0] * price(x, y) / (s * s); })
              .within(0, endless),
          bilevel::maximize(1, [=](const auto& x, const auto& y) { return y[0] * price(x, y); }).within(0, endless)};
}

/// The follower buys y = s / x, however large that is.
bilevel::Problem consumer(double s) {
  return {bilevel::minimize(1, [](const auto& x, const auto&) { return pow(x[0] - 1, 2); }).within(0.5, 2),
          bilevel::maximize(1, [=](const auto& x, const auto& y) {
            return s * log(y[0]) - x[0] * y[0];
          }).within(0, endless)};
}

/// The profit rises all the way to x = s.
bilevel::Problem investment(double s) {
  return {bilevel::maximize(1, [=](const auto& x, const auto& y) { return (2 * sqrt(s * y[0]) - x[0]) / s; })
              .within(0, endless),
          bilevel::minimize(1, [](const auto& x, const auto& y) { return pow(y[0] - x[0], 2); })};
}

}  // namespace

TEST_CASE("Small units do not loosen the follower's tolerance") {
  check_at_every_scale(with_slack_rows, 2);
  check_at_every_scale(with_binding_rows, 5);
  check_at_every_scale(duopoly, 18);
}

TEST_CASE("Large units do not make either level seem unbounded") {
  check_at_every_scale(consumer, 0);
  check_at_every_scale(investment, 1);
}

TEST_CASE("check judges a point in its own units") {
  for (const double s : {1.0, 1e-5, 1e-8}) {
    INFO("unit " << s);
    CHECK(bilevel::check(with_slack_rows(s), {3 * s}, {3 * s, 0}).feasible());
    CHECK_FALSE(bilevel::check(with_slack_rows(s), {3 * s}, {s, -2 * s}).feasible());
    CHECK_FALSE(bilevel::check(with_binding_rows(s), {3 * s}, {2.5 * s}).feasible());
  }
}

TEST_CASE("A point that merely lies near 0 is judged in the start's units") {
  const auto gap = [](const auto& x, const auto& y) { return pow(y[0] - x[0], 2); };
  CHECK(bilevel::check(bilevel::Problem{bilevel::minimize(1, gap), bilevel::minimize(1, gap)}, {1e-7}, {2e-7})
            .feasible());
}

TEST_CASE("The leader gains next to nothing from the follower's tolerance") {
  // A principal pays the wages x for failure and success, and the agent's effort is (sqrt(x1) - sqrt(x0)) / 2.
  const auto agent = [](const auto& x, const auto& y) {
    return y[0] * sqrt(x[1]) + (1 - y[0]) * sqrt(x[0]) - y[0] * y[0];
  };
  const bilevel::Result result = bilevel::solve(bilevel::Problem{
      bilevel::maximize(2, [](const auto& x, const auto& y) { return y[0] * (5 - x[1]) - (1 - y[0]) * x[0]; })
          .within(0, endless),
      bilevel::maximize(1, agent).within(0, 1)});
  CHECK_THAT(result.y[0], WithinAbs((std::sqrt(result.x[1]) - std::sqrt(result.x[0])) / 2, 5e-5));
  CHECK_THAT(result.F, WithinRel(5 * std::sqrt(5.0 / 27), 1e-4));
}

TEST_CASE("A variable that hardly enters many rows keeps a length of its own size") {
  constexpr int size = 8;
  const auto distance = [](const auto& x, const auto& y) { return (y.array() - x[0] - 2).square().sum(); };
  bilevel::detail::Formulation model(bilevel::Problem{
      bilevel::minimize(1, distance), bilevel::minimize(size, distance).subject_to([](const auto&, const auto& y) {
        return (y.array() + 1e-6 * y.sum() - 3).eval();
      })});
  const bilevel::detail::Scaling scaling(model.evaluator, model.start, bilevel::detail::VariableLimits(size + 1));
  for (const double length : scaling.length) CHECK_THAT(length, WithinRel(2, 0.5));
}

TEST_CASE("The leader earns nothing on the margin that keeps y from a pole") {
  // Demand is exp(-x - 20), so the best revenue is below 1e-9. Any floor on y would pay for a huge price.
  const bilevel::Result result = bilevel::solve(bilevel::Problem{
      bilevel::maximize(1, [](const auto& x, const auto& y) { return x[0] * y[0]; }).within(0, endless),
      bilevel::minimize(1, [](const auto& x, const auto& y) {
        return y[0] * log(y[0]) + (x[0] + 19) * y[0];
      }).within(0, endless)});
  INFO(result);
  CHECK(result.status == bilevel::Status::solved);
  CHECK(result.F < 1e-4);
}

TEST_CASE("Rows that nearly meet at a point do not make its units small") {
  const bilevel::Problem problem = cases::example("CalamaiVicente1994a").problem;
  const bilevel::CheckOptions loose{.feasibility_tolerance = 1e-4, .optimality_tolerance = 1e-4};
  const bilevel::Verdict verdict = bilevel::check(problem, {1 + 2e-6}, {-2e-6}, loose);
  INFO(verdict);
  CHECK(verdict.feasible());
}

TEST_CASE("A small Poisson fit is tuned alike whatever the size of a feature") {
  const auto tuned = [](double size) {
    const auto loss = [=](int first, const bilevel::Vector& y) {
      bilevel::Expr sum = 0;
      for (int i = first; i < first + 12; ++i) {
        const bilevel::Expr t = size * std::sin(i * i) * y[0] + std::cos(3 * i) * y[1];
        sum += exp(t) - (i % 4) * t;
      }
      return sum;
    };
    const auto F = [=](const bilevel::Vector&, const bilevel::Vector& y) { return loss(12, y); };
    const auto f = [=](const bilevel::Vector& x, const bilevel::Vector& y) {
      return loss(0, y) + exp(x[0]) * y[1] * y[1];
    };
    const bilevel::Result result =
        bilevel::solve(bilevel::Problem{bilevel::minimize(1, F).within(-5, 5), bilevel::minimize(2, f)});
    REQUIRE(result.feasible());
    return result.F;
  };
  const double F = tuned(1);
  for (const double size : {300.0, 3e4}) CHECK_THAT(tuned(size), WithinRel(F, 1e-4));
}
