// Optima on kinks: those of abs, min and max, those of y(x), and ties among the follower's answers.
#include <algorithm>
#include <cmath>
#include <cstdint>

#include "support/cases.hpp"

TEST_CASE("The weight of a lasso penalty is tuned") {
  const Eigen::VectorXd data = Eigen::VectorXd::LinSpaced(12, -3, 4);
  const Eigen::VectorXd shrunk = data.array().sign() * (data.array().abs() - 1.7).max(0);
  const bilevel::Result result = bilevel::solve(bilevel::Problem{
      bilevel::minimize(1, [&](const auto&, const auto& y) { return (y - shrunk).squaredNorm(); }).within(0, 10),
      bilevel::minimize(
          12, [&](const auto& x, const auto& y) { return (y - data).squaredNorm() / 2 + x[0] * y.cwiseAbs().sum(); })});
  CHECK(result.certificate == bilevel::Certificate::convex);
  CHECK_THAT(result.x[0], WithinAbs(1.7, 1e-7));
  CHECK((result.y - shrunk).norm() < 1e-7);
}

TEST_CASE("The variables that replace kinks stay out of the result") {
  // y = min(x, 1) and the leader's two costs cross at x = 2. The follower's row has the multiplier 1.
  const bilevel::Problem problem{
      bilevel::minimize(1, [](const auto& x, const auto& y) { return max(x[0] + y[0], 9 - 3 * x[0]); }),
      bilevel::maximize(1, [](const auto& x, const auto& y) {
        return min(y[0] - x[0], x[0] - y[0]);
      }).subject_to([](const auto&, const auto& y) { return y[0] <= 1; })};
  const bilevel::Result result = bilevel::solve(problem);
  REQUIRE((result.x.size() == 1 && result.y.size() == 1 && result.multipliers.size() == 1));
  CHECK_THAT(result.x[0], WithinAbs(2, 1e-9));
  CHECK_THAT(result.F, WithinAbs(3, 1e-9));
  CHECK_THAT(result.f, WithinAbs(-1, 1e-9));
  CHECK_THAT(result.multipliers[0], WithinAbs(1, 1e-7));
  const bilevel::Verdict verdict = bilevel::check(problem, {0.5}, {-4});
  CHECK(verdict.F == 7.5);
  CHECK(verdict.f == -4.5);
  REQUIRE(verdict.better_y.size() == 1);
  CHECK_THAT(verdict.better_y[0], WithinAbs(0.5, 1e-7));
}

TEST_CASE("A kink that a level gains by is left as it is") {
  // For x < 0 the follower wants |y| large. A variable t >= |y| in its place would be unbounded.
  const bilevel::Result result = bilevel::solve(bilevel::Problem{
      bilevel::minimize(1, [](const auto& x, const auto& y) { return pow(x[0] + 1, 2) - abs(y[0]); }).within(-2, 2),
      bilevel::minimize(1, [](const auto& x, const auto& y) { return x[0] * abs(y[0]); }).within(-1, 3)});
  CHECK(result.status == bilevel::Status::solved);
  CHECK_THAT(result.F, WithinAbs(-3, 1e-7));
}

TEST_CASE("A Chebyshev fit is found, however many errors tie") {
  for (const int degree : {2, 3, 4, 5})
    for (const std::int64_t seed : {0, 1}) {
      // The least maximum of a monic polynomial on [-1, 1] is 2^(1 - degree).
      const auto error = [=](const auto& x, const auto& y) {
        bilevel::Expr value = 1;
        for (int k = 0; k < degree; ++k) value = value * y[0] + x[k];
        return pow(std::ldexp(1, degree - 1) * value, 2);
      };
      const bilevel::Problem problem{bilevel::minimize(degree, error), bilevel::maximize(1, error).within(-1, 1)};
      INFO("degree " << degree << ", seed " << seed);
      CHECK_THAT(bilevel::solve(problem, {.seed = seed}).F, WithinAbs(1, 1e-6));
    }
}

TEST_CASE("One price is searched over its whole range, however many goods there are") {
  constexpr int goods = 300;  // too many for random starts, and nobody buys at the start
  const Eigen::VectorXd worth = Eigen::VectorXd::LinSpaced(goods, 0.1, 0.5);
  const bilevel::Problem problem{
      bilevel::maximize(1, [](const auto& x, const auto& y) { return x[0] * y.sum(); }).within(0, 10),
      bilevel::maximize(goods, [&](const auto& x, const auto& y) {
        return worth.dot(y) - x[0] * y.sum() - y.squaredNorm() / 2;
      }).within(0, 1)};
  double best = 0;
  for (int k = 0; k <= 1000; ++k) best = std::max(best, k / 2000.0 * (worth.array() - k / 2000.0).max(0).sum());
  const bilevel::Result result = bilevel::solve(problem);
  CHECK_THAT(result.F, WithinRel(best, 1e-4));
  CHECK(bilevel::solve(problem, {.threads = 2}).x == result.x);
}

TEST_CASE("A kink in x alone within a follower's row is two rows") {
  using Arguments = const bilevel::Vector&;
  // The leader wants each x at 40, and the follower's budget leaves the three floors 95 in all.
  const bilevel::Result result = bilevel::solve(bilevel::Problem{
      bilevel::minimize(3, [](Arguments x, Arguments) { return (x.array() - 40).square().sum(); }),
      bilevel::minimize(3, [](Arguments, Arguments y) { return y.sum(); }).subject_to([](Arguments x, Arguments y) {
        return std::array{max(32.5, x[0]) <= y[0], max(30, x[1]) <= y[1], abs(x[2]) <= y[2], y.sum() <= 95};
      })});
  CHECK(result.optimal());
  CHECK_THAT(result.F, WithinRel(7.5 * 7.5 + 2 * 8.75 * 8.75, 1e-8));
  CHECK(result.multipliers.size() == 4);
}
