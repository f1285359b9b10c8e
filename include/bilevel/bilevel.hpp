#pragma once

#include <bilevel/support/language.hpp>

#ifdef __cpp_concepts  // or a thousand errors would bury the one above
#include <bilevel/certificate/check.hpp>
#include <bilevel/problem/check_derivatives.hpp>
#include <bilevel/problem/hand_written.hpp>
#include <bilevel/problem/problem.hpp>
#include <bilevel/search/batch.hpp>
#include <bilevel/search/solve.hpp>
#include <bilevel/stationarity/diagnose.hpp>
#include <bilevel/stationarity/find_stationary.hpp>
#endif
