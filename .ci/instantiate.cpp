// Instantiates the library's entry points, so that each compiler can warn about the templates behind them.
#include <bilevel/bilevel.hpp>

#include <ostream>
#include <vector>

void instantiate(const bilevel::Problem& problem, std::ostream& out) {
  out << bilevel::diagnose(problem, bilevel::find_stationary(problem, bilevel::GaussNewton{}));
  out << bilevel::diagnose(problem, bilevel::find_stationary(problem, bilevel::PseudoInverse{}));
  out << bilevel::diagnose(problem, bilevel::find_stationary(problem, bilevel::LevenbergMarquardt{}));

  const bilevel::Result result = bilevel::solve(problem);
  out << result << bilevel::check(problem, result.x, result.y).feasible();
  out << bilevel::check_derivatives(problem, result.x, result.y);
  out << bilevel::sweep_lambda(problem, bilevel::GaussNewton{}).front();
  out << bilevel::solve_all(std::vector{problem}).front();
}

void instantiate(const bilevel::HandWrittenProblem& problem, std::ostream& out) { out << bilevel::solve(problem); }
