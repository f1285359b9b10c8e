// The one source file of bilevel::compiled: the solver of the headers, behind three ordinary functions.
#include <bilevel/certificate/check.hpp>
#include <bilevel/certificate/check_statement.hpp>
#include <bilevel/problem/problem.hpp>
#include <bilevel/problem/record.hpp>
#include <bilevel/search/solve.hpp>
#include <bilevel/search/solve_statement.hpp>

namespace bilevel::detail {

std::optional<Recording> record_compiled(SameEigenAlignment, const Levels<Traced>& levels, const Recording* known) {
  return Recorder::record(levels, known);
}

Result solve_compiled(SameEigenAlignment, const Statement& statement, const SolveOptions& options,
                      const Deadline& deadline) {
  return solve_statement(statement, options, deadline);
}

Verdict check_compiled(SameEigenAlignment, const Statement& statement, const Eigen::VectorXd& x,
                       const Eigen::VectorXd& y, const CheckOptions& options) {
  return check_statement(statement, x, y, options);
}

}  // namespace bilevel::detail
