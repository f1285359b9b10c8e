// A program that only states a problem.
#include <bilevel/problem/problem.hpp>

#include <array>

int main() {
  const bilevel::Problem problem{
      bilevel::minimize(1, [](const auto& x, const auto& y) { return pow(x[0] - 3, 2) + pow(y[0] - 2, 2); })
          .within(0, 8),
      bilevel::minimize(1, [](const auto&, const auto& y) {
        return pow(y[0] - 5, 2);
      }).subject_to([](const auto& x, const auto& y) {
        return std::array{y[0] <= 2 * x[0] + 1, x[0] + 2 <= 2 * y[0], x[0] + 2 * y[0] <= 14};
      })};
}
