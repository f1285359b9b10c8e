// A leader among Cournot firms. It commits to its output, and four rivals then play Nash among themselves.
#include <Eigen/Core>
#include <algorithm>
#include <bilevel/bilevel.hpp>
#include <cmath>
#include <cstdlib>
#include <iostream>
#include <vector>

namespace {

// Buyers spend a fixed sum, so the price is that over all output.
constexpr double spending = 1000, leader_cost = 5, capacity = 200;

/// Without the library. Given the total output Q, a rival with the unit cost c makes Q - c Q^2 / spending, or nothing.
double profit_at(double output, const Eigen::ArrayXd& costs) {
  double low = output, high = spending;
  for (int halving = 0; halving < 60; ++halving) {
    const double total = (low + high) / 2;
    (output + (total - costs * total * total / spending).max(0).sum() > total ? low : high) = total;
  }
  return (spending / low - leader_cost) * output;
}

}  // namespace

int main() {
  const Eigen::ArrayXd costs{{5.0, 5.5, 6.0, 8.0}};
  const auto price = [](const auto& x, const auto& y) { return spending / (x[0] + y.sum()); };
  std::vector<bilevel::Level> rivals;
  rivals.reserve(static_cast<std::size_t>(costs.size()));
  for (int k = 0; k < costs.size(); ++k)
    rivals.push_back(bilevel::maximize(1, [&, k](const auto& x, const auto& y) {
                       return (price(x, y) - costs[k]) * y[k];
                     }).within(0, capacity));

  const bilevel::Problem market{
      bilevel::maximize(1, [&](const auto& x, const auto& y) { return (price(x, y) - leader_cost) * x[0]; })
          .within(1, capacity),
      rivals};
  const bilevel::Result result = bilevel::solve(market);
  std::cout << result << "The rivals earn " << result.follower_objectives.transpose() << ".\n";

  double best = 0;
  for (int tenths = 10; tenths <= 10 * capacity; ++tenths) best = std::max(best, profit_at(tenths / 10.0, costs));
  const bool agrees = std::abs(result.F - profit_at(result.x[0], costs)) < 1e-6 && result.F > best - 1e-6;
  return result.feasible() && agrees ? EXIT_SUCCESS : EXIT_FAILURE;
}
