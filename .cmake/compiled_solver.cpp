#include "compiled_solver.hpp"

namespace bilevel {

template Result solve(const Problem&, const SolveOptions&);
template Verdict check(const Problem&, const Eigen::VectorXd&, const Eigen::VectorXd&, const CheckOptions&);

}  // namespace bilevel
