#include "compiled_solver.hpp"

namespace bilevel {

template Result solve(const Problem&, const SolveOptions&);
template Verdict check(const Problem&, const detail::Coordinates<double>&, const detail::Coordinates<double>&,
                       const CheckOptions&);

}  // namespace bilevel
