// expect: bilevel needs IEEE arithmetic
#include <bilevel/problem/problem.hpp>
