// General least-squares solvers on the paper's system. Each returns the residual at which it ends.
// They get the library's own residual and Jacobian code, and the options' start, lambda, mu, tolerance and limit.

#pragma once

#include <bilevel/problem/problem.hpp>
#include <bilevel/stationarity/options.hpp>

namespace bench {

double run_tiny_solver(const bilevel::Problem& problem, const bilevel::StationaryOptions& options);
double run_minpack(const bilevel::Problem& problem, const bilevel::StationaryOptions& options);

}  // namespace bench
