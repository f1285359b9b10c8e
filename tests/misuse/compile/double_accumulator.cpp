// expect: bilevel: a plain number cannot hold a variable
#include <bilevel/problem/problem.hpp>

const auto level = bilevel::minimize(1, [](const auto&, const auto& y) {
  double sum = 0;
  sum += y[0];
  return sum;
});
