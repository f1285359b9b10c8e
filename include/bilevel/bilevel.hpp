#pragma once

#include <bilevel/problem/problem.hpp>
