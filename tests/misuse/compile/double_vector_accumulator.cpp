// expect: bilevel: a plain number cannot hold a variable
#include <bilevel/problem/problem.hpp>

const auto level = bilevel::minimize(1, [](const auto& x, const auto& y) {
  Eigen::VectorXd sum = Eigen::VectorXd::Zero(1);
  sum += x - y;
  return sum[0];
});
