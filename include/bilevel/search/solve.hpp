#pragma once

#include <bilevel/problem/statement.hpp>
#include <bilevel/search/options.hpp>
#include <bilevel/search/result.hpp>
#include <bilevel/support/compiled.hpp>
#include <bilevel/support/deadline.hpp>

#ifndef BILEVEL_COMPILED
#include <bilevel/search/solve_statement.hpp>
#endif

namespace bilevel {

namespace detail {

/// `solve_statement` in the library bilevel::compiled.
Result solve_compiled(SameEigenAlignment, const Statement& statement, const SolveOptions& options,
                      const Deadline& deadline);

}  // namespace detail

/// The best point found that meets all rows, and whose y the follower would really choose.
template <ProblemModel P>
[[nodiscard]] Result solve(const P& problem, const SolveOptions& options = {}) {
  const detail::Deadline deadline(options.time_limit);
#ifdef BILEVEL_COMPILED
  return detail::solve_compiled({}, detail::Statement(problem), options, deadline);
#else
  return detail::solve_statement(detail::Statement(problem), options, deadline);
#endif
}

}  // namespace bilevel
