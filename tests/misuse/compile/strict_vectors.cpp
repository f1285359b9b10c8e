// expect: bilevel: vectors compare only by <=, >= and ==
#include <bilevel/problem/problem.hpp>

const auto level =
    bilevel::minimize(1, [](const auto& x, const auto& y) { return (y.array() > 0).select(x, 0).sum(); });
