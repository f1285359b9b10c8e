// What is too large is refused by name. Without the limits, each of these would take many gigabytes.
#include <utility>
#include <vector>

#include <bilevel/bilevel.hpp>

#include "support/tracing.hpp"

namespace {

using Variables = const bilevel::Vector&;

constexpr int wide = 12'000;  // its square is beyond the limit on entries

bilevel::Problem with_follower(int size, tracing::Function objective) {
  return {bilevel::minimize(1, &tracing::squares), bilevel::minimize(size, std::move(objective))};
}

}  // namespace

TEST_CASE("A level of too many variables is refused, and half a million are not") {
  for (const Eigen::Index size : {Eigen::Index{500'000'000}, Eigen::Index{1} << 40})
    CHECK_REFUSED(bilevel::minimize(size, &tracing::squares), "variables, and the limit is 2,000,000; solve");
  const auto first = [](Variables x, Variables y) { return x[0] + y[0]; };
  CHECK(bilevel::Problem(bilevel::minimize(500'000, first), bilevel::minimize(500'000, first)).start().size() ==
        1'000'000);
}

TEST_CASE("Wide sums inside curved functions are refused where their Hessians must be written out") {
  const std::vector<tracing::Function> objectives{
      [](Variables x, Variables y) { return (x[0] - y.sum()) * y.sum(); },
      [](Variables x, Variables y) { return y.squaredNorm() + x[0] / y.sum(); },
      [](Variables, Variables y) {
        bilevel::Expr chain = 0;
        for (const bilevel::Expr& entry : y) chain = sin(chain + entry);
        return chain;
      }};
  for (const tracing::Function& objective : objectives)
    CHECK_REFUSED(bilevel::solve(with_follower(wide, objective), {.require_proof = true}),
                  "up to f would need at least 72,0");

  const bilevel::Problem problem = with_follower(wide, objectives.back());
  const Eigen::VectorXd y = Eigen::VectorXd::Ones(wide);
  CHECK_REFUSED(bilevel::check(problem, {1}, y, {.require_proof = true}), "would need at least");
  CHECK_REFUSED(bilevel::check_derivatives(problem, {1}, y), "the dense Hessians of all functions");
}

TEST_CASE("A wide sum in a convex follower needs no name") {
  const bilevel::Problem problem =
      with_follower(wide, [](Variables, Variables y) { return pow(y.sum() - wide - 1, 2) + y.squaredNorm(); });
  const bilevel::Result result = bilevel::solve(problem, {.starts = 0});
  CHECK(result.certificate == bilevel::Certificate::convex);
  CHECK_THAT(result.y[0], WithinAbs(1, 1e-6));
  CHECK(bilevel::check(problem, result.x, result.y).feasible());
}

TEST_CASE("A matrix of too many variables is refused inside its lambda") {
  CHECK_REFUSED(with_follower(wide, [](Variables, Variables y) { return (y * y.transpose()).sum(); }),
                "a matrix of variables would need at least 144,000,000 matrix entries");
  CHECK_REFUSED(bilevel::Vector(1'000'000'000), "a Vector would need");
}

TEST_CASE("A lambda that would record for ever is refused") {
  const auto endless = [](Variables, Variables y) {
    bilevel::Expr value = y[0];
    for (long long k = 0; k < 1'000'000'000'000; ++k) value = -value;
    return value;
  };
  CHECK_REFUSED(with_follower(1, endless), "graph nodes, and the limit is 30,000,000");
}
