// check never calls a point feasible on missing evidence, with a graph or without.
#include <Eigen/Core>
#include <array>
#include <utility>

#include "support/cases.hpp"
#include "support/tracing.hpp"

namespace {

using tracing::single;

/// The verdicts with the graph, and without.
std::array<bilevel::Verdict, 2> verdicts(const bilevel::Problem& problem, const Eigen::VectorXd& x,
                                         const Eigen::VectorXd& y) {
  return {bilevel::check(problem, x, y), bilevel::check(cases::Opaque{problem}, x, y)};
}

bilevel::Problem following(bilevel::Level follower) {
  return {bilevel::minimize(1, &tracing::squares), std::move(follower)};
}

}  // namespace

TEST_CASE("check rejects the end of the paper's method where the follower would, and gives its answer") {
  const auto& problem = cases::example("LamparielloSagratella2017Ex32").problem;
  for (const auto& verdict : verdicts(problem, single(1.0 / 3), single(1.0 / 3))) {
    CHECK_FALSE(verdict.feasible());
    REQUIRE(verdict.better_y.size() == 1);
    CHECK_THAT(verdict.better_y[0], WithinAbs(2.0 / 3, 1e-9));
  }
  const auto [proved, searched] = verdicts(problem, single(0.5), single(0.5));
  CHECK(proved.certificate == bilevel::Certificate::convex);
  CHECK_THAT(proved.f_bound, WithinAbs(0, 1e-9));
  CHECK(searched.certificate == bilevel::Certificate::searched);
  CHECK_THAT(searched.message, ContainsSubstring("Not proved"));
}

TEST_CASE("A saddle, a maximum and an inflection are no minima") {
  for (const tracing::Function& f :
       std::array<tracing::Function, 3>{[](const auto&, const auto& y) { return y[0] * y[1]; },
                                        [](const auto&, const auto& y) { return -y.squaredNorm(); },
                                        [](const auto&, const auto& y) { return pow(y[0], 3) + y[1] * y[1]; }})
    for (const auto& verdict :
         verdicts(following(bilevel::minimize(2, f).within(-1, 1)), single(0), Eigen::Vector2d::Zero())) {
      CHECK_FALSE(verdict.feasible());
      CHECK(verdict.better_y.size() == 2);
    }
}

TEST_CASE("A local minimum of an unbounded follower is no optimum") {
  const auto cubic = bilevel::minimize(1, [](const auto&, const auto& y) { return y[0] * y[0] + pow(y[0], 3) / 50; });
  for (const auto& verdict : verdicts(following(cubic), single(0), single(0))) {
    CHECK_FALSE(verdict.feasible());
    CHECK_THAT(verdict.message, ContainsSubstring("unbounded"));
  }
}

TEST_CASE("A violated row is named") {
  for (const auto& verdict : verdicts(cases::example("ClarkWesterberg1990a").problem, single(1), single(3.5))) {
    CHECK_FALSE(verdict.feasible());
    CHECK(verdict.violation == 0.5);
    CHECK_THAT(verdict.message, ContainsSubstring("g[0]"));
  }
}

TEST_CASE("A bound barely crossed at a pole does not pass") {
  const bilevel::Problem problem{bilevel::minimize(1, [](const auto& x, const auto&) { return 1 / x[0]; }).within(0, 1),
                                 bilevel::minimize(1, &tracing::squares)};
  for (const auto& verdict : verdicts(problem, single(-1e-8), single(0))) CHECK_FALSE(verdict.feasible());
}

TEST_CASE("A follower without multipliers is not refuted by a tiny violation") {
  for (const auto& verdict : verdicts(cases::example("DempeDutta2012Ex24").problem, single(1), single(0)))
    CHECK(verdict.feasible());
}

TEST_CASE("Tolerances follow the follower's units") {
  for (const double unit : {1e-8, 1.0, 1e8}) {
    const auto problem =
        following(bilevel::minimize(1, [=](const auto& x, const auto& y) { return unit * pow(y[0] - x[0], 2); }));
    for (const auto& verdict : verdicts(problem, single(2), single(2.1))) CHECK_FALSE(verdict.feasible());
    for (const auto& verdict : verdicts(problem, single(2), single(2))) CHECK(verdict.feasible());
  }
}

TEST_CASE("A degenerate linear follower is solved from a start that lies on its rows") {
  // These tolls make another route cheaper by 9.
  Eigen::VectorXd y(18);
  y << 0, 0, 0, 0.1, 1, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 1;
  for (const auto& verdict : verdicts(cases::example("TollSettingP3").problem, Eigen::Vector3d(0.5, 5.5, 4.5), y)) {
    CHECK(verdict.violation < 1e-12);
    CHECK_FALSE(verdict.feasible());
    CHECK_THAT(verdict.message, ContainsSubstring("gains 9"));
  }
}
