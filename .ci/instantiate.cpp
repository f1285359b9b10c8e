// Instantiates the library's entry points, so that each compiler can warn about the templates behind them.
#include <bilevel/bilevel.hpp>

void instantiate(const bilevel::Problem& problem) {
  const auto run = bilevel::find_stationary(problem, bilevel::GaussNewton{});
  const auto pseudo_inverse_run = bilevel::find_stationary(problem, bilevel::PseudoInverse{});
  const auto damped_run = bilevel::find_stationary(problem, bilevel::LevenbergMarquardt{});
  const bilevel::Result result = bilevel::solve(problem);
  const auto verdict = bilevel::check(problem, result.x, result.y);
}
