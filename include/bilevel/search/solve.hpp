#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <utility>

#include <bilevel/problem/evaluator.hpp>
#include <bilevel/search/options.hpp>
#include <bilevel/search/result.hpp>
#include <bilevel/search/search.hpp>

namespace bilevel {

namespace detail {

/// The warm start as one point, or empty. Where only x or y is given, the problem's start fills in.
inline Table<double> validated_warm_start(const SolveOptions& options, const Sizes& sizes,
                                          const Eigen::VectorXd& start) {
  require(options.starts.value_or(0) >= 0, "starts must not be negative");
  require(options.time_limit >= 0, "time_limit must not be negative or NaN");
  require(options.threads >= 1, "threads must be at least 1");
  const auto& [x, y] = options.warm_start;
  if (x.size() + y.size() == 0) return {};
  Table<double> point = joined(start, {});
  if (x.size() > 0) require_finite("warm_start.x", x, sizes.x);
  if (y.size() > 0) require_finite("warm_start.y", y, sizes.y);
  std::copy_n(x.data(), x.size(), point.data());
  std::copy_n(y.data(), y.size(), point.data() + sizes.x);
  return point;
}

inline Result solve_model(Evaluator<double> evaluator, const Eigen::VectorXd& start, const SolveOptions& options,
                          const Deadline& deadline) {
  const Table<double> warm_start = validated_warm_start(options, evaluator.pattern().sizes, start);
  Setting setting(
      std::move(evaluator), start,
      {options.feasibility_tolerance, options.optimality_tolerance, options.require_proof, options.proof_nodes},
      deadline);
  return Search(setting, options).run(warm_start);
}

}  // namespace detail

/// The best point found that meets all rows, and whose y the follower would really choose.
template <ProblemModel P>
[[nodiscard]] Result solve(const P& problem, const SolveOptions& options = {}) {
  const detail::Deadline deadline(options.time_limit);
  return detail::solve_model(detail::Evaluator<double>(problem), detail::start_of(problem).template cast<double>(),
                             options, deadline);
}

}  // namespace bilevel
