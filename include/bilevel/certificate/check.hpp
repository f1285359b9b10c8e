#pragma once

#include <Eigen/Core>

#include <bilevel/certificate/check_options.hpp>
#include <bilevel/certificate/verdict.hpp>
#include <bilevel/problem/coordinates.hpp>
#include <bilevel/problem/statement.hpp>
#include <bilevel/support/compiled.hpp>

#ifndef BILEVEL_COMPILED
#include <bilevel/certificate/check_statement.hpp>
#endif

namespace bilevel {

namespace detail {

/// `check_statement` in the library bilevel::compiled.
Verdict check_compiled(SameEigenAlignment, const Statement& statement, const Eigen::VectorXd& x,
                       const Eigen::VectorXd& y, const CheckOptions& options);

}  // namespace detail

/// Judges any point, such as the end of a `find_stationary` run.
template <ProblemModel P>
[[nodiscard]] Verdict check(const P& problem, const detail::Coordinates<double>& x,
                            const detail::Coordinates<double>& y, const CheckOptions& options = {}) {
#ifdef BILEVEL_COMPILED
  return detail::check_compiled({}, detail::Statement(problem), x, y, options);
#else
  return detail::check_statement(detail::Statement(problem), x, y, options);
#endif
}

}  // namespace bilevel
