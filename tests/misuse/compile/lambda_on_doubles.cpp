// expect: bilevel: write the lambda as [](const auto& x, const auto& y)
#include <bilevel/problem/problem.hpp>

const auto level = bilevel::minimize(1, [](const Eigen::VectorXd& x, const Eigen::VectorXd& y) { return x.dot(y); });
