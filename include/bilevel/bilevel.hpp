#pragma once

#include <bilevel/problem/check_derivatives.hpp>
#include <bilevel/problem/hand_written.hpp>
#include <bilevel/problem/problem.hpp>
#include <bilevel/stationarity/diagnose.hpp>
#include <bilevel/stationarity/find_stationary.hpp>
