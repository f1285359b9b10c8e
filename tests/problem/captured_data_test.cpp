// When a problem reads what its lambdas capture.
#include <memory>
#include <utility>
#include <vector>

#include <bilevel/bilevel.hpp>

#include "support/tracing.hpp"

namespace {

/// The follower copies x, and the leader wants y at the target. So x = y = target.
template <class Target>
bilevel::Problem aiming_at(Target target) {
  return {bilevel::minimize(
              1, [target = std::move(target)](const auto&, const auto& y) { return pow(y[0] - target(), 2); }),
          bilevel::minimize(1, [](const auto& x, const auto& y) { return pow(y[0] - x[0], 2); })};
}

}  // namespace

TEST_CASE("A changed parameter is seen by every call, unless the problem is frozen") {
  double target = 0;  // zero and one simplify the graph, so its shape changes too
  const bilevel::Problem problem = aiming_at([&] { return target; });
  const bilevel::Problem at_first = problem.frozen();
  for (const double value : {2.0, 1.0, 0.0, -3.0}) {
    target = value;
    CHECK_THAT(bilevel::solve(problem).x[0], WithinAbs(value, 1e-6));
    CHECK_THAT(bilevel::find_stationary(problem, bilevel::GaussNewton{}).x[0], WithinAbs(value, 1e-6));
    CHECK(bilevel::check(problem, tracing::single(1), tracing::single(1)).F == (1 - value) * (1 - value));
    CHECK_THAT(bilevel::solve(at_first).x[0], WithinAbs(0, 1e-6));
  }
  const bilevel::Problem later = problem.frozen();
  target = 5;
  CHECK_THAT(bilevel::solve(later).x[0], WithinAbs(-3, 1e-6));
}

TEST_CASE("Each solve calls a lambda once, and a frozen problem never") {
  int calls = 0;
  const bilevel::Problem problem = aiming_at([&] { return ++calls, 2.0; });
  CHECK(calls == 1);
  CHECK(bilevel::solve(problem, {.threads = 2}).feasible());
  CHECK(calls == 2);
  CHECK(bilevel::check(problem, tracing::single(1), tracing::single(1)).feasible());
  CHECK(calls == 3);
  CHECK(bilevel::sweep_lambda(problem, bilevel::GaussNewton{}).size() == 5);
  CHECK(calls == 4);
  const bilevel::Problem frozen = problem.frozen();
  CHECK(bilevel::solve(frozen).feasible());
  CHECK(calls == 5);
}

TEST_CASE("A frozen problem outlives its data, and releases what was captured") {
  auto target = std::make_shared<double>(4);
  const std::weak_ptr<double> watch = target;
  const bilevel::Problem problem = aiming_at([kept = std::move(target)] { return *kept; }).frozen();
  CHECK(watch.expired());
  CHECK_THAT(bilevel::solve(problem).x[0], WithinAbs(4, 1e-6));
}

TEST_CASE("Captured data need not be copyable") {
  const bilevel::Problem problem = aiming_at([kept = std::make_unique<double>(3)] { return *kept; });
  const std::vector copies(2, problem);
  CHECK_THAT(bilevel::solve(copies[1]).x[0], WithinAbs(3, 1e-6));
}

TEST_CASE("The number of rows may change between solves") {
  std::vector<double> caps;
  const bilevel::Problem problem{bilevel::minimize(1, &tracing::squares),
                                 bilevel::minimize(1, [](const auto&, const auto& y) {
                                   return pow(y[0] - 5, 2);
                                 }).subject_to([&](const auto&, const auto& y) {
                                   std::vector<bilevel::Constraint> rows;
                                   rows.reserve(caps.size());
                                   for (const double cap : caps) rows.push_back(y[0] <= cap);
                                   return rows;
                                 })};
  CHECK_THAT(bilevel::solve(problem).y[0], WithinAbs(5, 1e-6));
  caps = {4, 2};
  CHECK(problem.sizes().g == 2);
  CHECK_THAT(bilevel::solve(problem).y[0], WithinAbs(2, 1e-6));
}

TEST_CASE("A lambda may itself solve another problem") {
  const bilevel::Problem inner = aiming_at([] { return 2.0; });
  CHECK_THAT(bilevel::solve(aiming_at([&] { return bilevel::solve(inner).x[0] + 1; })).x[0], WithinAbs(3, 1e-6));
}
