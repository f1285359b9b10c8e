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
                                Switches switches, Ledger& ledger) {
  require(options.starts.value_or(0) >= 0, "starts must not be negative");
  require(options.time_limit >= 0, "time_limit must not be negative or NaN");
  require(options.threads >= 1, "threads must be at least 1");
  const Table<double> warm_start = warm_point(formulation, options.warm_start);
  SolveContext context(std::move(formulation), options, deadline, switches);
  Verifier verifier(context);
  Result result = Restarts(context, verifier, options, ledger).run(warm_start);
  result.seconds = deadline.elapsed();
  return result;
}

}  // namespace detail

/// The best point found that meets all rows, and whose y the follower would really choose.
template <ProblemModel P>
[[nodiscard]] Result solve(const P& problem, const SolveOptions& options = {}) {
  const detail::Deadline deadline(options.time_limit);
  detail::Ledger ledger;
  return detail::solve_formulation(detail::Formulation(problem), options, deadline, {}, ledger);
}

}  // namespace bilevel
