#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <limits>
#include <ostream>
#include <string>
#include <utility>

#include <bilevel/problem/coordinates.hpp>
#include <bilevel/problem/model.hpp>
#include <bilevel/problem/pattern.hpp>

namespace bilevel {

/// The entry of a model's derivatives that agrees worst with central differences.
struct DerivativeReport {
  bool passed = true;
  std::string entry;  ///< Such as "the Hessian of g[1] by x[0] and y[2]".
  double given = 0, estimated = 0;
  double error = 0;  ///< |given - estimated| / (1 + |estimated|), beyond the error of the differences themselves.

  friend std::ostream& operator<<(std::ostream& out, const DerivativeReport& report) {
    if (report.passed) return out << "The derivatives agree with central differences.\n";
    return out << "Wrong derivative: " << report.entry << " is " << report.given << ", but central differences give "
               << report.estimated << ".\n";
  }
};

namespace detail {

/// A derivative and a bound on its error, from the values at h, -h, 2h and -2h.
template <std::floating_point Scalar>
std::pair<Scalar, Scalar> central_difference(const std::array<Scalar, 4>& at, Scalar h) {
  const Scalar narrow = (at[0] - at[1]) / (2 * h);
  const Scalar wide = (at[2] - at[3]) / (4 * h);  // has four times the truncation error
  const Scalar rounding = 4 * std::numeric_limits<Scalar>::epsilon() * std::max(std::abs(at[0]), std::abs(at[1])) / h;
  return {narrow, rounding + std::abs(wide - narrow)};
}

}  // namespace detail

/// Compares gradients with differences of values at (x, y), and if they pass, Hessians with differences of gradients.
template <ProblemModel P>
[[nodiscard]] DerivativeReport check_derivatives(const P& problem, const detail::Coordinates<detail::ScalarOf<P>>& x,
                                                 const detail::Coordinates<detail::ScalarOf<P>>& y,
                                                 double tolerance = 1e-6) {
  using Scalar = detail::ScalarOf<P>;
  using Function = typename P::Evaluation::Function;
  constexpr Scalar epsilon = std::numeric_limits<Scalar>::epsilon();
  detail::Pattern names;
  names.sizes = problem.sizes();
  detail::require_finite("x", x, names.sizes.x);
  detail::require_finite("y", y, names.sizes.y);
  detail::require(tolerance > 0, "tolerance must be positive");

  const auto evaluate = [&](int variable, Scalar shift) {
    typename P::Evaluation::X moved_x = x;
    typename P::Evaluation::Y moved_y = y;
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
    const std::array moved{evaluate(j, step), evaluate(j, -step), evaluate(j, 2 * step), evaluate(j, -2 * step)};
    for (int k = 0; k < at_point.count(); ++k) {
      const auto compare = [&](DerivativeReport& worst, Scalar given, const auto& part, const auto& name) {
        const auto [estimated, doubt] = detail::central_difference<Scalar>(
            {part(moved[0][k]), part(moved[1][k]), part(moved[2][k]), part(moved[3][k])}, step);
        auto error = static_cast<double>((std::abs(given - estimated) - doubt) / (1 + std::abs(estimated)));
        if (std::isnan(error)) error = std::numeric_limits<double>::infinity();
        if (error > worst.error)
          worst = {error <= tolerance, name(), static_cast<double>(given), static_cast<double>(estimated), error};
      };
      const auto by = [&](int variable) { return names.name(k) + " by " + names.variable_name(variable); };
      compare(
          gradients, at_point[k].gradient[j], [](const Function& function) { return function.value; },
          [&] { return "the gradient of " + by(j); });
      for (int i = 0; i < names.variables(); ++i)
        compare(
            hessians, at_point[k].hessian(i, j), [i](const Function& function) { return function.gradient[i]; },
            [&] { return "the Hessian of " + by(i) + " and " + names.variable_name(j); });
    }
  }
  return !gradients.passed || gradients.error > hessians.error ? gradients : hessians;
}

}  // namespace bilevel
