// Seeds, limits, callbacks, warm starts and threads.
#include <algorithm>
#include <cstddef>
#include <sstream>
#include <string>
#include <vector>

#include "support/cases.hpp"

namespace {

void check_same(const bilevel::Result& a, const bilevel::Result& b) {
  CHECK(a.x == b.x);
  CHECK(a.y == b.y);
  CHECK(a.status == b.status);
  CHECK(a.certificate == b.certificate);
}

std::vector<bilevel::Problem> varied_problems() {
  std::vector<bilevel::Problem> problems;
  for (const char* name : {"Bard1988Ex2", "Mirrlees1999", "NieWangYe2017Ex54", "Vogel2012", "MitsosBarton2006Ex32",
                           "TollSettingP4", "MitsosBarton2006Ex326"})
    problems.push_back(cases::example(name).problem);
  return problems;
}

}  // namespace

TEST_CASE("The same seed gives the same answer on any number of threads", "[threads]") {
  for (const bilevel::Problem& problem : varied_problems()) {
    const bilevel::Result alone = bilevel::solve(problem, {.seed = 5});
    for (const int threads : {1, 2, 5}) check_same(bilevel::solve(problem, {.seed = 5, .threads = threads}), alone);
  }
}

TEST_CASE("A batch gives what single solves give", "[threads]") {
  std::vector<bilevel::Problem> problems = varied_problems();
  problems.insert(problems.end(), 3, cases::rippled_follower());  // copies share their graph, not yet differentiated
  const std::vector<bilevel::Result> results = bilevel::solve_all(problems, {.starts = 2, .threads = 3});
  REQUIRE(results.size() == problems.size());
  for (std::size_t i = 0; i < problems.size(); ++i) check_same(results[i], bilevel::solve(problems[i], {.starts = 2}));
}

TEST_CASE("A callback sees only improvements, and can stop with the best checked point") {
  const bilevel::Problem& problem = cases::example("NieWangYe2017Ex54").problem;
  std::vector<double> seen;
  const bilevel::Result full = bilevel::solve(problem, {.callback = [&](const bilevel::Result& best) {
                                                if (best.feasible()) seen.push_back(best.F);
                                                return true;
                                              }});
  REQUIRE(seen.size() > 1);
  CHECK(std::is_sorted(seen.rbegin(), seen.rend()));
  CHECK(seen.back() == full.F);

  const bilevel::Result early =
      bilevel::solve(problem, {.callback = [](const bilevel::Result& best) { return !best.feasible(); }});
  CHECK(early.status == bilevel::Status::stopped);
  CHECK(early.F == seen.front());
  CHECK(bilevel::check(problem, early.x, early.y).feasible());
}

TEST_CASE("A time limit of zero claims nothing") {
  const bilevel::Result result = bilevel::solve(cases::example("Bard1988Ex1").problem, {.time_limit = 0});
  CHECK(result.status == bilevel::Status::stopped);
  CHECK_FALSE(result.feasible());
  CHECK(result.x.size() == 1);
  CHECK_THAT(result.message, ContainsSubstring("time limit"));
}

TEST_CASE("A warm start without a search stays in its basin") {
  // The paper's Example 3.4 has local optima at x = 1, 3 and 4.4.
  const bilevel::Problem& problem = cases::example("ClarkWesterberg1990a").problem;
  const bilevel::Point nearby{Eigen::VectorXd::Constant(1, 4.6), Eigen::VectorXd::Constant(1, 4.7)};
  const bilevel::Result local = bilevel::solve(problem, {.starts = 0, .warm_start = nearby});
  CHECK(local.certificate == bilevel::Certificate::convex);
  CHECK_THAT(local.x[0], WithinAbs(4.4, 1e-10));
  CHECK_THAT(bilevel::solve(problem, {.warm_start = nearby}).x[0], WithinAbs(1, 1e-10));
}

TEST_CASE("A proof can be demanded") {
  const bilevel::Problem& problem = cases::example("Mirrlees1999").problem;
  CHECK(bilevel::solve(problem, {.require_proof = true}).certificate == bilevel::Certificate::interval);
  CHECK(bilevel::solve(problem, {.proof_nodes = 0}).certificate == bilevel::Certificate::searched);
  const bilevel::Result unproved = bilevel::solve(cases::Opaque{problem}, {.require_proof = true, .starts = 0});
  CHECK(unproved.status == bilevel::Status::no_feasible_point);
  CHECK_THAT(unproved.message, ContainsSubstring("proved"));
}

TEST_CASE("A point may be a list in braces or a std::vector, and is never taken for a shape") {
  const auto distance = [](const auto& x, const auto& y) { return (x - y).squaredNorm(); };
  const bilevel::Problem problem{bilevel::minimize(2, distance), bilevel::minimize(2, distance)};
  const bilevel::SolveOptions options{.starts = 0, .warm_start = {{2, 1}, {2, 1}}};
  CHECK(bilevel::solve(problem, options).x == Eigen::Vector2d(2, 1));
  CHECK(bilevel::check(problem, {2, 1}, {2, 1}, options).feasible());
  CHECK(bilevel::check(problem, {2, 1}, std::vector<double>{5, 5}).F == 25);
}

TEST_CASE("A status and a certificate print as their names") {
  std::ostringstream text;
  text << bilevel::Status::no_feasible_point << ' ' << bilevel::Certificate::convex << ' ' << bilevel::Stop::stalled;
  CHECK(text.str() == "no_feasible_point convex " + to_string(bilevel::Stop::stalled));
}

TEST_CASE("The callback's word ends a search that has no point, also in other units") {
  using Variables = const bilevel::Vector&;
  const bilevel::Problem problem{
      bilevel::minimize(1, [](Variables x, Variables y) { return pow(x[0] - 3e6, 4) + y[0]; })
          .subject_to([](Variables x, Variables y) { return y[0] * y[0] >= x[0] * x[0] + 1e12; })
          .within(1e6, 1e7),
      bilevel::minimize(1, [](Variables x, Variables y) { return pow(y[0] - x[0], 4); })};
  for (int last = 1; last < 30; last += 2) {
    int calls = 0;
    const bilevel::Result result = bilevel::solve(problem, {.callback = [&](const auto&) { return ++calls != last; }});
    CHECK(calls <= last);
    if (calls == last) CHECK(result.status == bilevel::Status::stopped);
  }
}

TEST_CASE("The search writes to the log, and a batch keeps the logs of its problems apart", "[threads]") {
  const std::vector<bilevel::Problem> problems(4, cases::example("Mirrlees1999").problem);
  std::ostringstream log;
  const std::vector<bilevel::Result> results = bilevel::solve_all(problems, {.threads = 2, .log = &log});
  CHECK(results[0].x == bilevel::solve(problems[0]).x);
  std::istringstream lines(log.str());
  int headings = 0;
  for (std::string line; std::getline(lines, line);)
    if (line.find("seconds") != std::string::npos) ++headings;
  CHECK(headings == 4);
}
