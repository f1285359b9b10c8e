// A Stackelberg market. One firm commits to its output. A rival sees it, and then chooses its own.
#include <bilevel/bilevel.hpp>
#include <cmath>
#include <cstdlib>
#include <iostream>

int main() {
  // x is the leader's output, and y the rival's. The price falls from `demand` by `slope` for each unit sold.
  constexpr double demand = 100, slope = 2;
  constexpr double leader_cost = 20, rival_cost = 28, capacity = 50;
  const auto price = [](const auto& x, const auto& y) { return demand - slope * (x[0] + y[0]); };
  const auto leader_profit = [&](const auto& x, const auto& y) { return (price(x, y) - leader_cost) * x[0]; };
  const auto rival_profit = [&](const auto& x, const auto& y) { return (price(x, y) - rival_cost) * y[0]; };

  const bilevel::Problem market{bilevel::maximize(1, leader_profit).within(0, capacity),
                                bilevel::maximize(1, rival_profit).within(0, capacity)};

  const bilevel::Result result = bilevel::solve(market);
  std::cout << result << "The price is " << price(result.x, result.y) << ".\n";

  // The textbook equilibrium.
  const double output = (demand - 2 * leader_cost + rival_cost) / (2 * slope);
  const double reply = (demand - rival_cost - slope * output) / (2 * slope);
  const bool agrees = std::abs(result.x[0] - output) < 1e-6 && std::abs(result.y[0] - reply) < 1e-6;
  return result.feasible() && agrees ? EXIT_SUCCESS : EXIT_FAILURE;
}
