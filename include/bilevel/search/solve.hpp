#pragma once

#include <Eigen/Core>

#include <cmath>
#include <utility>

#include <bilevel/reformulation/formulation.hpp>
#include <bilevel/search/new_units.hpp>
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

inline Result solve_formulation(Formulation formulation, const SolveOptions& options, const Deadline& deadline,
                                Sweep sweep) {
  require(options.starts.value_or(0) >= 0, "starts must not be negative");
  require(options.time_limit >= 0, "time_limit must not be negative or NaN");
  require(options.threads >= 1, "threads must be at least 1");
  constexpr int most_repeats = 3;  // each can mend the units by several orders of magnitude
  const Table<double> warm_start = warm_point(formulation, options.warm_start);
  SolveContext context(std::move(formulation), options, deadline);
  SearchEnd end = Search(context, options, sweep).run(warm_start);
  Result result = restart_in_new_units(context, std::move(end), options, sweep, most_repeats);
  result.seconds = deadline.elapsed();
  return result;
}

}  // namespace detail

/// The best point found that meets all rows, and whose y the follower would really choose.
template <ProblemModel P>
[[nodiscard]] Result solve(const P& problem, const SolveOptions& options = {}) {
  const detail::Deadline deadline(options.time_limit);
  return detail::solve_formulation(detail::Formulation(problem), options, deadline, &detail::sweep<double>);
}

}  // namespace bilevel
