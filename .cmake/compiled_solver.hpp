// Included ahead of the tests' and examples' own code, so that they link one copy of the solver and do not each
// spend many seconds instantiating their own.
#pragma once

#include <bilevel/bilevel.hpp>

namespace bilevel {

extern template Result solve(const Problem&, const SolveOptions&);
extern template Verdict check(const Problem&, const detail::Coordinates<double>&, const detail::Coordinates<double>&,
                              const CheckOptions&);

}  // namespace bilevel
