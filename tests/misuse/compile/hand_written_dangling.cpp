// expect: bilevel: the lambda returns an Eigen expression that may dangle; add .eval()
#include <bilevel/problem/hand_written.hpp>

const bilevel::HandWritten function([](const auto& x, const auto& y) { return x.dot(y); },
                                    [](const auto& x, const auto& y) { return 2 * Eigen::Vector2d(y[0], x[0]); },
                                    [](const auto&, const auto&) { return Eigen::Matrix2d{{0, 1}, {1, 0}}; });
