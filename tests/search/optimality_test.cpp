// What solve proves of F, and how it says so.
#include <algorithm>
#include <cmath>
#include <limits>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include <bilevel/reformulation/formulation.hpp>
#include <bilevel/reformulation/read_matrices.hpp>

#include "support/cases.hpp"
#include "support/sparse_bilevel.hpp"

namespace {

constexpr double unlimited = std::numeric_limits<double>::infinity();

std::string printed(const bilevel::Result& result) {
  std::ostringstream text;
  text << result;
  return text.str();
}

}  // namespace

TEST_CASE("A proved optimum says so, and carries all that a checked point does") {
  const bilevel::Problem problem = cases::sparse_bilevel(20, 0);
  const bilevel::Result result = bilevel::solve(problem);
  CHECK(result.status == bilevel::Status::solved);
  CHECK(result.optimal());
  CHECK(result.F_bound >= result.F);
  CHECK_THAT(printed(result), ContainsSubstring("F is proved to be the leader's global optimum"));
  CHECK(result.certificate == bilevel::Certificate::convex);
  CHECK(result.multipliers.size() == 60);
  CHECK(result.f_bound == bilevel::check(problem, result.x, result.y).f_bound);
}

TEST_CASE("Without a graph there is no bound, in either sense") {
  const bilevel::Result local = bilevel::solve(cases::Opaque{cases::sparse_bilevel(4, 0)}, {.starts = 0});
  CHECK(local.feasible());
  CHECK(local.F_bound == unlimited);
  CHECK(local.gap() == unlimited);
  CHECK_FALSE(local.optimal());
  CHECK_THAT(printed(local), ContainsSubstring("there is no bound"));
  CHECK(bilevel::solve(cases::Opaque{cases::example("Bard1988Ex1").problem}, {.starts = 0}).F_bound == -unlimited);
}

TEST_CASE("One local solve runs no tree, unless a proof is asked for") {
  const bilevel::Result local = bilevel::solve(cases::sparse_bilevel(4, 0), {.starts = 0});
  CHECK(local.F_bound >= bilevel::solve(cases::sparse_bilevel(4, 0)).F);
  CHECK_FALSE(local.optimal());
  CHECK(bilevel::solve(cases::sparse_bilevel(4, 0), {.starts = 0, .global = true}).optimal());
}

TEST_CASE("No multiplier is too large") {
  // Two of the follower's rows are nearly parallel, so their multipliers are 1e7 in any units.
  const bilevel::Problem problem{
      bilevel::minimize(1, [](const auto& x, const auto& y) { return y[1] - x[0]; }).within(0, 1),
      bilevel::maximize(2, [](const auto&, const auto& y) {
        return y[0];
      }).subject_to([](const auto& x, const auto& y) {
        return std::vector<bilevel::Constraint>{1e-7 * y[0] + y[1] <= x[0], y[1] >= x[0] - 1e-7, y[0] <= 5};
      })};
  const bilevel::Result result = bilevel::solve(problem, {.gap_tolerance = 0});
  REQUIRE(result.feasible());
  CHECK_THAT(result.y[0], WithinAbs(1, 1e-6));
  CHECK(result.F_bound <= -1e-7 + 1e-15);
}

TEST_CASE("A bound that is a rounding error sets no units") {
  const bilevel::Problem problem{bilevel::minimize(2, [](const auto& x, const auto& y) { return x[0] - x[1] + y[0]; })
                                     .subject_to([](const auto& x, const auto&) {
                                       return std::vector<bilevel::Constraint>{x[0] >= 0, x[1] >= 0, x.sum() <= 10,
                                                                               x[0] <= 0.1 + 0.2 - 0.3};
                                     }),
                                 bilevel::minimize(1, [](const auto&, const auto& y) { return pow(y[0] - 1, 2); })};
  const bilevel::Result result = bilevel::solve(problem);
  CHECK(result.optimal());
  CHECK_THAT(result.F, WithinAbs(-9, 1e-9));
}

TEST_CASE("Nearly parallel rows are not proved infeasible") {
  const double tilt = GENERATE(1e-8, 1e-9, 1e-10, 1e-11);
  const bilevel::Problem problem{bilevel::minimize(2, [](const auto& x, const auto& y) { return x[0] + y[0]; })
                                     .subject_to([=](const auto& x, const auto&) {
                                       return std::vector<bilevel::Constraint>{x[0] >= 0, x[0] + 1 <= x[1],
                                                                               x[1] <= (1 + tilt) * x[0]};
                                     }),
                                 bilevel::minimize(1, [](const auto&, const auto& y) { return pow(y[0], 2); })};
  CHECK(bilevel::solve(problem).F_bound <= 1 / ((1 + tilt) - 1));
}

TEST_CASE("A ray proves nothing where it leaves the domain of a term of f in x alone") {
  const auto with = [](double sign, double lowest) {
    return bilevel::solve(bilevel::Problem{
        bilevel::minimize(1, [=](const auto& x, const auto& y) { return sign * (x[0] + y[0]); })
            .within(lowest, unlimited),
        bilevel::minimize(1, [](const auto& x, const auto& y) { return pow(y[0] - x[0], 2) + sqrt(x[0]); })});
  };
  const bilevel::Result at_the_edge = with(1, -unlimited);
  CHECK(at_the_edge.status == bilevel::Status::solved);
  CHECK_THAT(at_the_edge.F, WithinAbs(0, 1e-6));
  CHECK_THAT(with(-1, 0).message, ContainsSubstring("It is proved that the leader is unbounded"));
}

TEST_CASE("A stop leaves a checked point and a bound that holds") {
  const bilevel::Problem problem = cases::sparse_bilevel(60, 1);
  const bilevel::Result full = bilevel::solve(problem, {.global = true});
  REQUIRE(full.optimal());

  std::vector<bilevel::Result> seen;
  const bilevel::Result early = bilevel::solve(problem, {.callback = [&](const bilevel::Result& best) {
                                                 seen.push_back(best);
                                                 return !std::isfinite(best.gap());
                                               }});
  CHECK(early.status == bilevel::Status::stopped);
  CHECK_FALSE(early.optimal());
  CHECK(early.F == seen.back().F);
  CHECK(early.F <= full.F_bound);
  CHECK(early.F_bound >= full.F);
  CHECK_THAT(early.gap(), WithinRel((early.F_bound - early.F) / (1 + std::abs(early.F)), 1e-2));
  CHECK_THAT(early.message, ContainsSubstring("callback") && ContainsSubstring("no F is above"));
  for (const bilevel::Result& best : seen)
    if (best.feasible()) CHECK(bilevel::check(problem, best.x, best.y).feasible());
}

TEST_CASE("A time limit ends a global search") {
  const bilevel::Result result = bilevel::solve(cases::sparse_bilevel(400, 0), {.time_limit = 0.3, .global = true});
  CHECK(result.status == bilevel::Status::stopped);
  CHECK_THAT(result.message, ContainsSubstring("time limit"));
  CHECK_FALSE(result.optimal());
}

TEST_CASE("A wide tolerance ends sooner, and a warm start is the first point") {
  const bilevel::Problem problem = cases::sparse_bilevel(60, 1);
  const bilevel::Result full = bilevel::solve(problem);
  const bilevel::Result rough = bilevel::solve(problem, {.gap_tolerance = 0.2});
  CHECK(rough.optimal());
  CHECK(rough.gap() > 0.01);
  CHECK(rough.F_bound >= full.F);

  const bilevel::Result warm =
      bilevel::solve(problem, {.callback = [](const bilevel::Result&) { return false; }, .warm_start = {full.x, {}}});
  CHECK_THAT(warm.F, WithinRel(full.F, 1e-9));
  for (const double bad : {-1.0, unlimited, std::nan("")})
    CHECK_THROWS_WITH(bilevel::solve(problem, {.gap_tolerance = bad}), ContainsSubstring("gap_tolerance"));
}

TEST_CASE("The log has a line for each gain, and ends with the result") {
  std::stringstream log;
  const bilevel::Result result = bilevel::solve(cases::sparse_bilevel(30, 1), {.log = &log});
  std::string line;
  std::getline(log, line);
  CHECK_THAT(line, ContainsSubstring("nodes") && ContainsSubstring("bound") && ContainsSubstring("gap"));
  std::vector<double> values;
  for (std::string seconds, nodes, F, bound, gap; log >> seconds >> nodes >> F >> bound >> gap;)
    values.push_back(std::stod(F));
  REQUIRE(values.size() > 2);
  CHECK(std::ranges::is_sorted(values));
  CHECK_THAT(values.back(), WithinRel(result.F, 1e-8));
}

TEST_CASE("Kinks that become variables are of the class") {
  // The follower's answer is the median of 0, x and 3 - x, which is at most 1.5.
  const bilevel::Problem problem{
      bilevel::minimize(1, [](const auto& x, const auto& y) { return abs(y[0] - 2) + max(x[0] - 2, 0); }),
      bilevel::minimize(
          1, [](const auto& x, const auto& y) { return abs(y[0]) + abs(y[0] - x[0]) + abs(y[0] + x[0] - 3); })};
  const bilevel::Result result = bilevel::solve(problem);
  CHECK(result.optimal());
  CHECK_THAT(result.F, WithinAbs(0.5, 1e-9));
}

TEST_CASE("A far target does not widen the gap that counts as closed") {
  constexpr double target = 1e6;
  const bilevel::Problem problem{
      bilevel::minimize(1,
                        [](const auto& x, const auto& y) { return pow(y[0] - target, 2) + pow(x[0] - target - 3, 2); }),
      bilevel::minimize(1, [](const auto& x, const auto& y) {
        return pow(y[0] - x[0], 2);
      }).subject_to([](const auto& x, const auto& y) { return x[0] + y[0] <= 2 * target + 2; })};
  const bilevel::Result result = bilevel::solve(problem);
  CHECK(result.optimal());
  CHECK_THAT(result.F, WithinAbs(0.5, 1e-6));
  CHECK_THAT(result.F_bound, WithinAbs(0.5, 1e-3));
}

TEST_CASE("Each BOLIB problem with these matrices is proved optimal, infeasible or unbounded") {
  int count = 0;
  for (const bolib::Example& example : bolib::all()) {
    bilevel::detail::Formulation formulation(example.problem);
    if (!bilevel::detail::read_matrices(formulation.evaluator)) continue;
    const bilevel::Result result = bilevel::solve(example.problem);
    INFO(example.name << '\n' << result);
    CHECK(
        (result.optimal() || (std::isinf(result.F_bound) && result.message.find("It is proved") != std::string::npos)));
    ++count;
  }
  CHECK(count >= 80);
}
