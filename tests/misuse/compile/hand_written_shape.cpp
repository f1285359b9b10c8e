// expect: bilevel: HandWritten takes three functions of (x, y)
#include <bilevel/problem/hand_written.hpp>

const auto number = [](const Eigen::VectorXd& x, const Eigen::VectorXd& y) { return x.dot(y); };
const bilevel::HandWritten function(number, number, number);
