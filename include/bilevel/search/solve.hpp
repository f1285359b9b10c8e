#pragma once

#include <Eigen/Core>

#include <cmath>
#include <utility>

#include <bilevel/problem/formulation.hpp>
#include <bilevel/search/options.hpp>
#include <bilevel/search/result.hpp>
#include <bilevel/search/search.hpp>

namespace bilevel {

namespace detail {

/// The warm start as one point, or empty. Where only x or y is given, the problem's start fills in.
inline Table<double> warm_point(Formulation& formulation, Point point) {
  if (point.x.size() + point.y.size() == 0) return {};
  if (point.x.size() == 0) point.x = formulation.x_of(formulation.start);
  if (point.y.size() == 0) point.y = formulation.y_of(formulation.start);
  require_finite("warm_start.x", point.x, formulation.stated.x);
  require_finite("warm_start.y", point.y, formulation.stated.y);
  return formulation.point_of(point.x, point.y);
}

/// Whether the lengths were so much too long, as from a very far start, that the descent's last digits show in F.
inline bool is_blurred(Setting& setting, const Result& result) {
  constexpr double magnification = 1e5;
  const Pattern& pattern = setting.pattern();
  setting.evaluator.evaluate(setting.point_of(result.x, result.y).data(), Order::hessians);
  const double size = 1 + std::abs(result.F);
  if (variation(setting.evaluator, Pattern::F, setting.geometry.length) > magnification * magnification * size)
    return true;
  for (const int entry : pattern.functions[Pattern::F].gradient)
    if (std::abs(setting.evaluator.gradients()[entry]) * setting.geometry.length[pattern.gradient_variables[entry]] >
        magnification * size)
      return true;
  return false;
}

inline Result solve_formulation(Formulation formulation, const SolveOptions& options, const Deadline& deadline,
                                Sweep sweep) {
  require(options.starts.value_or(0) >= 0, "starts must not be negative");
  require(options.time_limit >= 0, "time_limit must not be negative or NaN");
  require(options.threads >= 1, "threads must be at least 1");
  const Table<double> warm_start = warm_point(formulation, options.warm_start);
  Setting setting(
      std::move(formulation),
      {options.feasibility_tolerance, options.optimality_tolerance, options.require_proof, options.proof_nodes},
      deadline);
  Result result = Search(setting, options, sweep).run(warm_start);
  if (result.status != Status::solved || !is_blurred(setting, result)) return result;

  // Search again, in units read at the answer. Its F may have gained a little from the blur.
  constexpr double blur = 1e-2;
  Formulation closer = static_cast<const Formulation&>(setting);
  closer.start = closer.point_of(result.x, result.y);
  Setting second(std::move(closer), setting.options, deadline);
  const Result sharper = Search(second, options, sweep).run(second.start);
  const bool holds = sharper.feasible() && sharper.status != Status::unbounded &&
                     second.evaluator.as_stated(Pattern::F, sharper.F - result.F) <= blur * (1 + std::abs(result.F));
  result.seconds = sharper.seconds;
  return holds ? sharper : result;
}

}  // namespace detail

/// The best point found that meets all rows, and whose y the follower would really choose.
template <ProblemModel P>
[[nodiscard]] Result solve(const P& problem, const SolveOptions& options = {}) {
  const detail::Deadline deadline(options.time_limit);
  return detail::solve_formulation(detail::Formulation(problem), options, deadline, &detail::sweep<double>);
}

}  // namespace bilevel
