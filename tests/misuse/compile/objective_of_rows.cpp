// expect: bilevel: an objective must return one number
#include <bilevel/problem/problem.hpp>

const auto level = bilevel::minimize(1, [](const auto& x, const auto& y) { return x - y; });
