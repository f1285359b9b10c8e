// expect: bilevel: a step policy needs bool compute(const auto& model, auto& direction)
#include <bilevel/stationarity/find_stationary.hpp>

struct ReturnsItsDirection {
  Eigen::VectorXd compute(const bilevel::LinearModel<>& model) { return -model.residual(); }
};

void run(const bilevel::Problem& problem) { (void)bilevel::find_stationary(problem, ReturnsItsDirection{}); }
