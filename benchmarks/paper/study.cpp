#include "paper/study.hpp"

#include <cstddef>
#include <functional>
#include <vector>

#include <bilevel/certificate/check.hpp>
#include <bilevel/follower/prover.hpp>
#include <bilevel/search/solve.hpp>
#include <bilevel/stationarity/diagnose.hpp>

#include "support/scoring.hpp"
#include "support/timing.hpp"

namespace bench::paper {
namespace {

/// `end` is a StationaryRun or a Result.
Answer judged(const bilevel::Problem& problem, const auto& end, double time) {
  return {end.x, end.y, end.F, end.f, bilevel::check(problem, end.x, end.y, scoring).feasible(), time};
}

void classify_follower(Case& result) {
  using bilevel::detail::Degree;
  const bolib::Example& example = *result.example;
  const bilevel::detail::Evaluator<double> evaluator(example.problem);
  bilevel::detail::Prover prover(*evaluator.compiled());
  const bilevel::detail::Pattern& pattern = evaluator.pattern();
  bool linear = true;
  result.rows_linear_in_y = true;
  for (const int row : pattern.follower_rows()) {
    linear = linear && pattern.functions[row].degree <= Degree::linear;
    result.rows_linear_in_y = result.rows_linear_in_y && pattern.functions[row].y_degree <= Degree::linear;
  }
  result.convex_at_best_x = example.best_F ? prover.is_convex(example.best_point.data()) : prover.always_convex();
  if (!prover.always_convex())
    result.follower = Follower::not_shown_convex;
  else if (pattern.follower_rows().size() == 0)
    result.follower = Follower::convex_no_rows;
  else
    result.follower = linear ? Follower::convex_linear_rows : Follower::convex_nonlinear_rows;
}

void add_runs(Case& result, const std::vector<Policy>& policies, double lambda, int repeats) {
  const bilevel::Problem& problem = result.example->problem;
  const bilevel::StationaryOptions options{.lambda = lambda};
  std::vector<bilevel::StationaryRun> ends(policies.size());
  std::vector<std::function<void()>> calls(policies.size());
  for (std::size_t i = 0; i < policies.size(); ++i) calls[i] = [&, i] { ends[i] = policies[i].run(problem, options); };
  const std::vector<double> times = least_seconds(calls, repeats);

  for (std::size_t i = 0; i < policies.size(); ++i) {
    const bilevel::StationaryRun tight = policies[i].run(problem, {.lambda = lambda, .tolerance = tight_tolerance});
    result.sweeps[i].push_back({judged(problem, ends[i], times[i]), ends[i].stop, ends[i].iterations,
                                bilevel::diagnose(problem, ends[i]), bilevel::diagnose(problem, tight)});
  }
}

Answer run_solve(const bilevel::Problem& problem, int repeats) {
  bilevel::Result result;
  const std::function<void()> call = [&] { result = bilevel::solve(problem); };
  const double time = least_seconds({&call, 1}, repeats).front();
  return judged(problem, result, time);
}

}  // namespace

Study run_study(const std::vector<Policy>& policies, int repeats) {
  Study study;
  for (const Policy& policy : policies) study.policies.push_back(policy.name);
  for (const bolib::Example& example : bolib::paper_set()) {
    Case& result = study.cases.emplace_back();
    result.example = &example;
    classify_follower(result);
    result.sweeps.resize(policies.size());
    for (const double lambda : bilevel::default_lambdas) add_runs(result, policies, lambda, repeats);
    result.by_solve = run_solve(example.problem, repeats);
  }
  return study;
}

}  // namespace bench::paper
