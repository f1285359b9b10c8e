#include <fmt/format.h>

#include <cstddef>
#include <iostream>
#include <tuple>
#include <vector>

#include <bilevel/certificate/check.hpp>
#include <bilevel/search/solve.hpp>
#include <bilevel/stationarity/diagnose.hpp>
#include <bolib/program/explain.hpp>
#include <bolib/program/methods.hpp>

namespace bolib::program {
namespace {

void print_iterations(const std::vector<bilevel::Iterate>& history) {
  // A run that cycles takes a thousand steps, of which the middle ones say nothing new.
  constexpr std::size_t first_shown = 20;
  constexpr std::size_t last_shown = 5;

  fmt::print("{:>9} {:>10} {:>16} {:>16}\n", "iteration", "residual", "F", "f");
  for (std::size_t i = 0; i < history.size(); ++i) {
    const bilevel::Iterate& at = history[i];
    if (i < first_shown || i + last_shown >= history.size())
      fmt::print("{:>9} {:>10.2e} {:>16.9g} {:>16.9g}\n", at.iteration, at.residual, at.F, at.f);
    else if (i == first_shown)
      fmt::print("{:>9}\n", "...");
  }
}

}  // namespace

void explain(const Request& request, const Example& example) {
  const bilevel::Problem& problem = example.problem;
  if (request.method == Method::solve) {
    const bilevel::Result result = bilevel::solve(problem, {.threads = request.threads});
    std::cout << example.name << "\n\n" << result << '\n';
    return;
  }

  // The diagnosis has a size limit. Meet it at the start, and not after a long run.
  std::ignore = bilevel::diagnose(problem, find_stationary_by(request.method, problem, {.max_iterations = 0}));

  for (const double lambda : lambdas_of(request)) {
    const bilevel::StationaryRun run = find_stationary_by(request.method, problem, {.lambda = lambda, .history = true});
    fmt::print("{}, lambda = {}\n\n", example.name, lambda);
    print_iterations(run.history);
    std::cout << '\n'
              << run << bilevel::check(problem, run.x, run.y) << '\n'
              << bilevel::diagnose(problem, run) << '\n';
  }
}

}  // namespace bolib::program
