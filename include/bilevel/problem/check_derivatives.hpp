#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <limits>
#include <ostream>
#include <string>
#include <utility>

#include <bilevel/problem/model.hpp>
#include <bilevel/problem/pattern.hpp>

namespace bilevel {

/// The entry of a model's derivatives that agrees worst with central differences.
struct DerivativeReport {
  bool passed = true;
  std::string entry;  ///< Such as "the Hessian of g[1] by x[0] and y[2]".
  double given = 0, estimated = 0;
  double error = 0;  ///< |given - estimated| / (1 + |estimated|), beyond the rounding error of the differences.

  friend std::ostream& operator<<(std::ostream& out, const DerivativeReport& report) {
    if (report.passed) return out << "The derivatives agree with central differences.\n";
    return out << "Wrong derivative: " << report.entry << " is " << report.given << ", but central differences give "
               << report.estimated << ".\n";
  }
};

/// Compares gradients with differences of values at (x, y), and if they pass, Hessians with differences of gradients.
template <ProblemModel P>
[[nodiscard]] DerivativeReport check_derivatives(const P& problem, const typename P::Evaluation::X& x,
                                                 const typename P::Evaluation::Y& y, double tolerance = 1e-6) {
  using Scalar = detail::ScalarOf<P>;
  using Function = typename P::Evaluation::Function;
  constexpr Scalar epsilon = std::numeric_limits<Scalar>::epsilon();
  detail::Pattern names;
  names.sizes = problem.sizes();
  detail::require_finite("x", x, names.sizes.x);
  detail::require_finite("y", y, names.sizes.y);
  detail::require(tolerance > 0, "tolerance must be positive");

  const auto evaluate = [&](int variable, Scalar shift) {
    auto moved_x = x;
    auto moved_y = y;
    (variable < names.sizes.x ? moved_x[variable] : moved_y[variable - names.sizes.x]) += shift;
    typename P::Evaluation out(names.sizes);
    problem.evaluate(moved_x, moved_y, out);
    detail::Table<Function> functions;
    detail::for_each_function(out, [&](int number, const Function& function) {
      detail::require_derivative_sizes(names, number, function);
      functions.push_back(function);
    });
    return functions;
  };

  DerivativeReport gradients;
  DerivativeReport hessians;
  const auto at_point = evaluate(0, 0);
  for (int j = 0; j < names.variables(); ++j) {
    // This step balances the truncation and rounding errors of a central difference.
    const Scalar step =
        std::cbrt(epsilon) * std::max(Scalar{1}, std::abs(j < names.sizes.x ? x[j] : y[j - names.sizes.x]));
    const auto compare = [&](DerivativeReport& worst, Scalar given, Scalar above, Scalar below, const auto& name) {
      const Scalar estimated = (above - below) / (2 * step);
      const Scalar rounding = 4 * epsilon * std::max(std::abs(above), std::abs(below)) / step;
      auto error = static_cast<double>((std::abs(given - estimated) - rounding) / (1 + std::abs(estimated)));
      if (std::isnan(error)) error = std::numeric_limits<double>::infinity();
      if (error > worst.error)
        worst = {error <= tolerance, name(), static_cast<double>(given), static_cast<double>(estimated), error};
    };
    const auto above = evaluate(j, step);
    const auto below = evaluate(j, -step);
    for (int k = 0; k < at_point.count(); ++k) {
      compare(gradients, at_point[k].gradient[j], above[k].value, below[k].value,
              [&] { return "the gradient of " + names.name(k) + " by " + names.variable_name(j); });
      for (int i = 0; i < names.variables(); ++i)
        compare(hessians, at_point[k].hessian(i, j), above[k].gradient[i], below[k].gradient[i], [&] {
          return "the Hessian of " + names.name(k) + " by " + names.variable_name(i) + " and " + names.variable_name(j);
        });
    }
  }
  return !gradients.passed || gradients.error > hessians.error ? gradients : hessians;
}

}  // namespace bilevel
