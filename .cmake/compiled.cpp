// The one source file of bilevel::compiled: the solver of the headers, behind two ordinary functions.
#include <bilevel/certificate/check.hpp>
#include <bilevel/certificate/check_statement.hpp>
#include <bilevel/search/solve.hpp>
#include <bilevel/search/solve_statement.hpp>

namespace bilevel::detail {

Result solve_compiled(SameEigenAlignment, const Statement& statement, const SolveOptions& options,
                      const Deadline& deadline) {
  return solve_statement(statement, options, deadline);
}

Verdict check_compiled(SameEigenAlignment, const Statement& statement, const Eigen::VectorXd& x,
                       const Eigen::VectorXd& y, const CheckOptions& options) {
  return check_statement(statement, x, y, options);
}

}  // namespace bilevel::detail
