// expect: bilevel: a plain number cannot hold a variable
#include <bilevel/problem/problem.hpp>

const auto level = bilevel::minimize(1, [](const auto& x, const auto& y) {
  const Eigen::VectorXd gap = x - y;
  return gap.squaredNorm();
});
