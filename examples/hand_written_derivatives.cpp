// Code that cannot be traced. A regulator taxes a factory, whose cost comes from a routine on plain doubles.
#include <Eigen/Core>
#include <bilevel/bilevel.hpp>
#include <cmath>
#include <cstdlib>
#include <iostream>

namespace {

/// Stands for a simulation: the cost of an output, and its first two derivatives.
Eigen::Vector3d production_cost(double output) { return {std::cosh(output), std::sinh(output), std::cosh(output)}; }

}  // namespace

int main() {
  using Point = const Eigen::VectorXd&;
  constexpr double price = 6, target = 2, burden = 0.1;

  // x is the tax on each unit, and y the output. Derivatives are by x, then y.
  const bilevel::HandWritten discontent(
      [](Point x, Point y) { return burden * x[0] * x[0] + (y[0] - target) * (y[0] - target); },
      [](Point x, Point y) { return Eigen::Vector2d(2 * burden * x[0], 2 * (y[0] - target)); },
      [](Point, Point) { return Eigen::Matrix2d{{2 * burden, 0}, {0, 2}}; });
  const bilevel::HandWritten profit(
      [](Point x, Point y) { return (price - x[0]) * y[0] - production_cost(y[0])[0]; },
      [](Point x, Point y) { return Eigen::Vector2d(-y[0], price - x[0] - production_cost(y[0])[1]); },
      [](Point, Point y) { return Eigen::Matrix2d{{0, -1}, {-1, -production_cost(y[0])[2]}}; });
  const bilevel::HandWrittenProblem problem{bilevel::minimize(1, discontent).within(0, price),
                                            bilevel::maximize(1, profit).within(0, 5)};

  // Check the derivatives first, at a point with nothing special about it.
  const auto report = bilevel::check_derivatives(problem, Eigen::VectorXd{{0.7}}, Eigen::VectorXd{{1.3}});
  std::cout << report;
  if (!report.passed) return EXIT_FAILURE;

  const bilevel::Result result = bilevel::solve(problem);
  std::cout << result;

  // The factory makes asinh(price - tax). Bisect on the slope of the regulator's objective along that curve.
  double low = 0, high = price;
  while (high - low > 1e-12) {
    const double tax = (low + high) / 2;
    const double slope = burden * tax - (std::asinh(price - tax) - target) / std::hypot(1.0, price - tax);
    (slope < 0 ? low : high) = tax;
  }
  return result.feasible() && std::abs(result.x[0] - low) < 1e-5 ? EXIT_SUCCESS : EXIT_FAILURE;
}
