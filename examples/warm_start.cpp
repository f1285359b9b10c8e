// Solving again and again. A retailer prices electricity each hour as its own cost moves, and a household answers.
#include <bilevel/bilevel.hpp>
#include <cmath>
#include <cstdlib>
#include <iostream>
#include <numbers>

int main() {
  constexpr double comfort = 4;
  double cost = 1;  // captured by reference, so each solve sees its current value

  // x is the price, and y the use. More use brings less and less comfort.
  const auto profit = [&](const auto& x, const auto& y) { return (x[0] - cost) * y[0]; };
  const auto welfare = [](const auto& x, const auto& y) { return comfort * log1p(y[0]) - x[0] * y[0]; };
  const bilevel::Problem tariff{bilevel::maximize(1, profit).within(0.1, 5),
                                bilevel::maximize(1, welfare).within(0, 20)};

  bilevel::Result result = bilevel::solve(tariff);  // search widely once
  for (int hour = 0; hour < 24; ++hour) {
    cost = 1 + 0.5 * std::sin(std::numbers::pi * hour / 12);
    result = bilevel::solve(tariff, {.starts = 0, .warm_start = {result.x, result.y}});  // then only follow
    std::cout << "hour " << hour << ": cost " << cost << ", price " << result.x[0] << ", use " << result.y[0] << '\n';

    // The household uses comfort / price - 1, so the best price is sqrt(comfort cost).
    if (!result.feasible() || std::abs(result.x[0] - std::sqrt(comfort * cost)) > 1e-5) return EXIT_FAILURE;
  }
  return EXIT_SUCCESS;
}
