// expect: bilevel: write the lambda as [](const auto& x, const auto& y)
#include <bilevel/problem/problem.hpp>

const auto level = bilevel::minimize(1, [](const auto& x) { return x[0]; });
