// Prices, an integer leader and several followers, on problems whose answers are known.
#include <array>
#include <bilevel/bilevel.hpp>
#include <cmath>
#include <string>
#include <vector>

#include "support/catch.hpp"

namespace choices {
namespace {

using bilevel::Certificate, bilevel::Level, bilevel::Prices, bilevel::Problem, bilevel::Result, bilevel::Status;
using bilevel::maximize, bilevel::minimize;
using Variables = const bilevel::Vector&;

/// A firm offers x at no cost, beside rivals with 50 units at 15 and `dear` units at 25.
Level clearing(double demand, double dear) {
  return minimize(3, [](Variables, Variables y) { return 15 * y[1] + 25 * y[2]; })
      .subject_to("balance", [=](Variables, Variables y) { return demand == y.sum(); })
      .subject_to("offer", [](Variables x, Variables y) { return y[0] <= x[0]; })
      .within(0, std::array{100.0, 50.0, dear});
}

Level firm() {
  return maximize(1, [](Variables, Variables y, const Prices& price) { return (price["balance"][0] - 10) * y[0]; });
}

/// Firms with a unit cost of 1 sell at the price 13 less all that is sold.
std::vector<Level> cournot_firms(int count) {
  std::vector<Level> firms;
  firms.reserve(static_cast<std::size_t>(count));
  for (int k = 0; k < count; ++k)
    firms.push_back(maximize(1, [k](Variables x, Variables y) { return (12 - x[0] - y.sum()) * y[k]; }).within(0, 20));
  return firms;
}

}  // namespace

TEST_CASE("The leader gets the best of the prices that clear the market") {
  // At an offer of 30 the cheap rival is just full, and any price from 15 to 25 clears.
  const Problem market{firm().within(0, 60), clearing(80, 50)};
  const Result result = bilevel::solve(market);
  CHECK(result.optimal());
  CHECK_THAT(result.F, WithinAbs(450, 1e-7));
  CHECK_THAT(result.prices("balance")[0], WithinAbs(25, 1e-9));
  CHECK_THAT(result.prices("offer")[0], WithinAbs(25, 1e-9));
  CHECK(result.multipliers[0] == result.prices("offer")[0]);

  const bilevel::Verdict verdict = bilevel::check(market, {30}, {30, 50, 0});
  CHECK(verdict.feasible());
  CHECK_THAT(verdict.F, WithinAbs(450, 1e-9));
  CHECK_THAT(bilevel::check(market, {31}, {31, 49, 0}).prices("balance")[0], WithinAbs(15, 1e-9));
}

TEST_CASE("The best price need not be at an end of its range") {
  const auto price_for = [](const auto& F) {
    return bilevel::check(Problem{minimize(1, F), clearing(80, 50)}, {30}, {30, 50, 0}).prices("balance")[0];
  };
  CHECK_THAT(price_for([](Variables, Variables, const Prices& price) { return cosh(price["balance"][0] - 18); }),
             WithinAbs(18, 1e-4));
  CHECK_THAT(price_for([](Variables, Variables, const Prices& price) { return abs(price["balance"][0] - 21); }),
             WithinAbs(21, 1e-7));
  for (const double hill : {19, 21})
    CHECK_THAT(
        price_for([=](Variables, Variables, const Prices& price) { return -pow(price["balance"][0] - hill, 2); }),
        WithinAbs(hill < 20 ? 25 : 15, 1e-7));
}

TEST_CASE("The leader's rows limit the prices") {
  const auto capped = [](double cap) {
    return Problem{firm().within(0, 60).subject_to(
                       "cap", [=](Variables, Variables, const Prices& price) { return price["balance"][0] <= cap; }),
                   clearing(80, 50)};
  };
  CHECK_THAT(bilevel::solve(capped(22)).F, WithinAbs(360, 1e-7));
  CHECK_THAT(bilevel::check(capped(22), {29}, {29, 50, 1}).message, ContainsSubstring("cap[0] is violated by 3"));
  const Result none = bilevel::solve(capped(14));
  CHECK(none.status == Status::no_feasible_point);
  CHECK(std::isnan(none.prices("balance")[0]));
}

TEST_CASE("A firm that nothing can replace has an unlimited price") {
  const Level bent =
      maximize(1, [](Variables, Variables y, const Prices& price) { return log1p(price["balance"][0] * y[0]); });
  for (const Level& leader : {firm(), bent}) {
    const Result result = bilevel::solve(Problem{Level(leader).within(0, 60), clearing(80, 10)});
    CHECK(result.status == Status::unbounded);
    CHECK_THAT(result.message, ContainsSubstring("balance[0]"));
  }
  CHECK(bilevel::check(Problem{firm(), clearing(80, 10)}, {20}, {20, 50, 10}).F == bilevel::detail::infinity);
}

TEST_CASE("An unlimited price earns nothing on a quantity that is only a rounding error") {
  const bilevel::Verdict verdict = bilevel::check(Problem{firm(), clearing(60, 10)}, {0}, {1e-12, 50, 10});
  CHECK(verdict.feasible());
  CHECK_THAT(verdict.F, WithinAbs(0, 1e-6));
}

TEST_CASE("An optimal y without multipliers has no prices") {
  const Problem problem{minimize(1, [](Variables, Variables, const Prices& price) { return price["cusp"][0]; }),
                        minimize(1, [](Variables, Variables y) {
                          return y[0];
                        }).subject_to("cusp", [](Variables, Variables y) { return y[0] * y[0]; })};
  const bilevel::Verdict verdict = bilevel::check(problem, {0}, {0});
  CHECK_FALSE(verdict.feasible());
  CHECK_THAT(verdict.message, ContainsSubstring("no multipliers"));
}

TEST_CASE("Prices of a nonlinear follower, in blocks of very different sizes") {
  // Each buyer spends its budget x, whose price is then its weight over x. The best x is the root of the weight.
  const std::array weights{4.0, 9e6};
  const Problem problem{
      minimize(2, [](Variables x, Variables,
                     const Prices& price) { return x[0] + price["budget"][0] + (x[1] + price["budget"][1]) / 1000; })
          .within(0.1, 1e4),
      maximize(2, [&](Variables, Variables y) {
        return weights[0] * log(y[0]) + weights[1] * log(y[1]);
      }).subject_to("budget", [](Variables x, Variables y) { return y <= x; })};
  const Result result = bilevel::solve(problem);
  CHECK_THAT(result.F, WithinAbs(10, 1e-6));
  CHECK_THAT(result.prices("budget")[1], WithinRel(3000, 1e-3));
}

TEST_CASE("Named rows have prices even if the leader does not use them") {
  const Result result = bilevel::solve(
      Problem{minimize(1, [](Variables x, Variables) { return x[0]; }).within(20, 60), clearing(80, 50)});
  CHECK_THAT(result.prices("balance")[0], WithinAbs(25, 1e-9));
}

TEST_CASE("A binary may multiply a y that has no bound") {
  const Problem problem{
      minimize(1, [](Variables x, Variables y) { return 3 * y[0] + x[0]; }).binary(),
      maximize(1, [](Variables x, Variables y) { return x[0] * y[0]; }).subject_to([](Variables x, Variables y) {
        return std::array{x[0] + y[0] <= 8, x[0] * y[0] >= 5};
      })};
  const Result result = bilevel::solve(problem);
  CHECK(result.optimal());
  CHECK(result.x[0] == 1);
  CHECK_THAT(result.F, WithinAbs(22, 1e-9));
  CHECK_THAT(bilevel::check(problem, {0.9}, {7.1}).message, ContainsSubstring("x[0] is not a whole number"));
}

TEST_CASE("An integer leader over a nonlinear follower") {
  // y = log(x0 + x1), and x1 is best at 0.3 beside x0 = 7.
  const Problem problem{
      minimize(2, [](Variables x, Variables y) { return pow(exp(y[0]) - 7.3, 2) + pow(x[1] - 0.3, 2); })
          .within({1, 0}, {20, 0.4})
          .integer({0}),
      minimize(1, [](Variables x, Variables y) { return exp(y[0]) - x.sum() * y[0]; })};
  for (const Result& result : bilevel::solve_all(std::vector{problem, problem}, {.threads = 2})) {
    CHECK(result.x[0] == 7);
    CHECK_THAT(result.x[1], WithinAbs(0.3, 1e-5));
    CHECK(result.F_bound <= result.F);
  }
  int calls = 0;
  const Result stopped =
      bilevel::solve(problem, {.callback = [&](const Result& best) { return ++calls > 0 && !best.feasible(); }});
  CHECK(stopped.status == Status::stopped);
  CHECK(stopped.feasible());
}

TEST_CASE("A model with its own derivatives may have an integer leader") {
  using Eigen::VectorXd;
  const auto square = [](const Eigen::Vector2d& slopes, double shift) {
    const auto inner = [=](const VectorXd& x, const VectorXd& y) {
      return slopes[0] * x[0] + slopes[1] * y[0] - shift;
    };
    return bilevel::HandWritten(
        [=](const VectorXd& x, const VectorXd& y) { return inner(x, y) * inner(x, y); },
        [=](const VectorXd& x, const VectorXd& y) { return VectorXd(2 * inner(x, y) * slopes); },
        [=](const VectorXd&, const VectorXd&) { return Eigen::MatrixXd(2 * slopes * slopes.transpose()); });
  };
  const Result result = bilevel::solve(
      bilevel::HandWrittenProblem{minimize(1, square({0, 1}, 5.2)).integer(), minimize(1, square({2, -1}, 0))});
  CHECK(result.x[0] == 3);
  CHECK_THAT(result.F, WithinAbs(0.64, 1e-6));
}

TEST_CASE("Followers play Nash, each against the others' choices") {
  const Problem problem{
      maximize(1, [](Variables x, Variables y) { return (12 - x[0] - y.sum()) * x[0]; }).within(0, 20),
      cournot_firms(3)};
  CHECK(problem.sizes().x == 1);
  const Result result = bilevel::solve(problem);
  CHECK_THAT(result.F, WithinAbs(9, 1e-6));
  for (int k = 0; k < 3; ++k) CHECK_THAT(result.follower_objectives[k], WithinAbs(2.25, 1e-4));
  CHECK_THAT(result.f, WithinAbs(6.75, 1e-3));

  // Together they would earn most at 1 each, but each gains by selling more.
  const bilevel::Verdict cartel = bilevel::check(problem, {6}, {1, 1, 1});
  CHECK_FALSE(cartel.feasible());
  CHECK_THAT(cartel.better_y[0], WithinAbs(2, 1e-6));
}

TEST_CASE("Of the equilibria on a shared row, the leader gets its best") {
  std::vector<Level> users;
  users.reserve(2);
  for (int k = 0; k < 2; ++k)
    users.push_back(maximize(1, [k](Variables, Variables y) {
                      return log(y[k]);
                    }).subject_to([](Variables x, Variables y) {
                        return y.sum() <= x[0];
                      }).within(0.5, 10));
  const Result result =
      bilevel::solve(Problem{maximize(1, [](Variables, Variables y) { return y[0] - y[1]; }).within(1, 4), users});
  CHECK_THAT(result.F, WithinAbs(3, 1e-6));
}

TEST_CASE("Each follower has its own tolerance and sense, and the weakest certificate counts") {
  const std::vector followers{
      maximize(1, [](Variables x, Variables y) { return -1e9 * pow(y[0] - x[0], 2); }),
      minimize(1, [](Variables, Variables y) { return 1e-9 * (pow(y[1] * y[1] - 1, 2) + y[1] / 2); }).within(-2, 2)};
  const Problem problem{maximize(1, [](Variables, Variables y) { return y.sum(); }).within(0, 1), followers};
  const Result result = bilevel::solve(problem);
  CHECK(result.certificate == Certificate::interval);
  CHECK_THAT(result.y[1], WithinAbs(-1.05745, 1e-4));
  CHECK_FALSE(bilevel::check(problem, {1}, {1, 0.930403}).feasible());
}

}  // namespace choices

TEST_CASE("A price with a very high limit is not called unlimited") {
  using namespace choices;
  for (const double dear : {2e9, 1e10}) {
    const Problem market{
        maximize(1, [](Variables, Variables y, const Prices& price) { return pow(price["balance"][0], 2) * y[0]; })
            .within(0, 1),
        minimize(2, [=](Variables x, Variables y) {
          return x[0] * y[0] + dear * y[1];
        }).subject_to("balance", [](Variables, Variables y) {
            return 50 == y.sum();
          }).within(0, 50)};
    CHECK_THAT(bilevel::check(market, {0.5}, {50, 0}).F, WithinRel(50 * dear * dear, 1e-9));
    const Result result = bilevel::solve(market);
    CHECK(result.status == Status::solved);
    CHECK_THAT(result.F, WithinRel(50 * dear * dear, 1e-9));
  }
}

TEST_CASE("Prices exist where a slope vanishes but for rounding") {
  using namespace choices;
  const auto F = [](Variables, Variables y, const Prices& price) { return price["need"][0] - pow(y[0] - 3, 2); };
  const Problem tie{maximize(1, F).within(-1, 3),
                    minimize(2, [](Variables x, Variables y) {
                      return (pow(x[0] - 1, 2) - 2) * y[0] + y[1];
                    }).subject_to("need", [](Variables, Variables y) {
                        return y[1] >= 1;
                      }).within(-5, 5)};
  CHECK(bilevel::check(tie, {1 + std::sqrt(2.0)}, {3, 1}).feasible());

  const Problem noise{
      maximize(0, F),
      minimize(3, [](Variables, Variables y) { return 0.3 * y[0] + (0.1 + 0.2) * y[1] + (0.1 + 0.2 - 0.3) * y[2]; })
          .subject_to("need", [](Variables, Variables y) { return y[0] + y[1] >= 1; })
          .subject_to([](Variables, Variables y) { return y[0] + y[2] <= 4; })
          .within(0, 5)};
  const bilevel::Verdict verdict = bilevel::check(noise, Eigen::VectorXd(), {0.5, 0.5, 1});
  REQUIRE(verdict.feasible());
  CHECK_THAT(verdict.prices("need")[0], WithinAbs(0.3, 1e-12));
}

TEST_CASE("A row without y has no price, even with a kink") {
  using namespace choices;
  const Result result = bilevel::solve(Problem{
      maximize(1, [](Variables, Variables y, const Prices& price) { return price["cap"][0] + y[0]; }).within(0, 5),
      minimize(1, [](Variables x, Variables y) {
        return pow(y[0] - x[0], 2);
      }).subject_to("cap", [](Variables x, Variables) { return max(x[0], 1.0) <= 3; })});
  CHECK(result.status == Status::solved);
  CHECK_THAT(result.F, WithinAbs(3, 1e-6));
}

TEST_CASE("An integer's bounds have room for rounding on both sides") {
  using namespace choices;
  const auto tracks = [](Variables x, Variables y) { return pow(y[0] - x[0], 2); };
  for (const auto& [lower, upper] : {std::array{0.1 * 3 * 10, 3.5}, std::array{2.5, 0.3 / 0.1}})
    CHECK(bilevel::solve(Problem{minimize(1, tracks).integer().within(lower, upper), minimize(1, tracks)}).x[0] == 3);
}

TEST_CASE("A very dear last resort hides no choice of the follower") {
  using namespace choices;
  const Problem problem{maximize(0, [](Variables, Variables y) { return exp(y[1]); }),
                        minimize(3, [](Variables, Variables y) {
                          return 1e-3 * y[0] + 2e-3 * y[1] + 1e9 * y[2];
                        }).subject_to([](Variables, Variables y) {
                            return y.sum() == 1;
                          }).within(0, 2)};
  CHECK_FALSE(bilevel::check(problem, Eigen::VectorXd(), {0.5, 0.5, 0}).feasible());
  CHECK_THAT(bilevel::solve(problem).F, WithinAbs(1, 1e-6));
}
