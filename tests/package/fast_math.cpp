// expect: compile without -ffast-math
#include <bilevel/problem/problem.hpp>
