// expect: bilevel: the lambda returns an Eigen expression that may dangle; add .eval()
#include <bilevel/problem/problem.hpp>

void add_rows(bilevel::Level& level) {
  level.subject_to([](const auto& x, const auto& y) {
    const auto local = x - y;
    return local.array().square() - 1;
  });
}
