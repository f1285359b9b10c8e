// expect: bilevel: a plain number cannot hold a variable
#include <bilevel/problem/problem.hpp>

const auto level = bilevel::minimize(1, [](const auto& x, const auto& y) {
  double product = 1;
  product *= x[0] + y[0];
  return product;
});
