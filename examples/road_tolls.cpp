// Tolls on a road network. The operator of two roads sets their tolls, and drivers then take the cheapest route.
#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <bilevel/bilevel.hpp>
#include <cmath>
#include <cstdlib>
#include <iostream>
#include <limits>

namespace {

struct Road {
  int from, to;
  double cost;
};

// Drivers go from town 0 to the last. The tolled roads come first.
constexpr int towns = 4, tolled = 2, highest_toll = 20;
constexpr std::array roads{Road{0, 1, 1}, Road{2, 3, 2}, Road{1, 2, 1}, Road{0, 2, 7}, Road{1, 3, 9}, Road{0, 3, 16}};
constexpr int road_count = static_cast<int>(roads.size());

/// The revenue from one driver, by Bellman and Ford's shortest paths. A tie goes to the operator.
double revenue_at(const Eigen::Vector2d& tolls) {
  Eigen::VectorXd cost = Eigen::VectorXd::Constant(towns, std::numeric_limits<double>::infinity());
  Eigen::VectorXd paid = Eigen::VectorXd::Zero(towns);
  cost[0] = 0;
  for (int round = 1; round < towns; ++round)
    for (int i = 0; const auto& [from, to, own_cost] : roads) {
      const double toll = i < tolled ? tolls[i] : 0;
      const double total = cost[from] + own_cost + toll;
      if (total < cost[to] || (total == cost[to] && paid[from] + toll > paid[to])) {
        cost[to] = total;
        paid[to] = paid[from] + toll;
      }
      ++i;
    }
  return paid[towns - 1];
}

}  // namespace

int main() {
  // x holds the tolls, and y the share of drivers on each road. What enters a town leaves it, but at the two ends.
  Eigen::VectorXd costs(road_count);
  Eigen::MatrixXd incidence = Eigen::MatrixXd::Zero(towns, road_count);
  for (int i = 0; const Road& road : roads) {
    costs[i] = road.cost;
    incidence(road.from, i) = 1;
    incidence(road.to, i++) = -1;
  }
  const Eigen::VectorXd supply{{1, 0, 0, -1}};
  const auto revenue = [](const auto& x, const auto& y) { return x.dot(y.head(tolled)); };
  const auto travel_cost = [&](const auto& x, const auto& y) { return costs.dot(y) + revenue(x, y); };
  const auto balance = [&](const auto&, const auto& y) { return incidence * y == supply; };

  const bilevel::Problem network{bilevel::maximize(tolled, revenue).within(0, highest_toll),
                                 bilevel::minimize(road_count, travel_cost).subject_to(balance).within(0, 1)};

  const bilevel::Result result = bilevel::solve(network);
  std::cout << result;

  // With these whole costs, some best tolls are whole too, so try them all.
  double best = 0;
  for (int first = 0; first <= highest_toll; ++first)
    for (int second = 0; second <= highest_toll; ++second) best = std::max(best, revenue_at({first, second}));
  std::cout << "Trying all whole tolls gives a revenue of " << best << ".\n";
  return result.feasible() && std::abs(result.F - best) < 1e-5 ? EXIT_SUCCESS : EXIT_FAILURE;
}
