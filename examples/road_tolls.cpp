// Tolls on a road network. An operator sets the tolls on a fifth of a city's roads, and drivers then take their
// cheapest routes. The follower has a flow for each trip and road: 2,688 in all.
#include <Eigen/Core>
#include <bilevel/bilevel.hpp>
#include <cmath>
#include <cstdlib>
#include <iostream>
#include <limits>
#include <random>
#include <vector>

namespace {

constexpr int side = 8, crossings = side * side, trip_count = 12;
constexpr double unlimited = std::numeric_limits<double>::infinity();

struct Road {
  int from, to;
  double cost;
  int toll;  // its place in x, or -1
};

struct Trip {
  int origin, destination;
  double drivers;
};

/// A grid of two-way streets. The tolled ones are quick. Trips run from its free top to its free bottom.
struct City {
  City() {
    std::mt19937 generator(1);
    const auto below = [&](unsigned count) { return static_cast<int>(generator() % count); };
    const auto add_street = [&](int a, int b, bool is_ring) {
      const bool is_tolled = !is_ring && a / side % 2 == 1 && below(2) == 0;
      const double cost = is_tolled ? 2 + below(8) : 10 + below(25);
      roads.push_back({a, b, cost, is_tolled ? tolls++ : -1});
      roads.push_back({b, a, cost, is_tolled ? tolls++ : -1});
    };
    for (int row = 0; row < side; ++row)
      for (int column = 0; column < side; ++column) {
        const int here = row * side + column;
        if (column + 1 < side) add_street(here, here + 1, row % (side - 1) == 0);
        if (row + 1 < side) add_street(here, here + side, column % (side - 1) == 0);
      }
    for (int k = 0; k < trip_count; ++k)
      trips.push_back({below(2 * side), crossings - 1 - below(2 * side), 10.0 + below(90)});
  }

  /// What all drivers spend, with or without the roads' own costs. y holds the share of each trip on each road.
  [[nodiscard]] bilevel::Expr spent(const bilevel::Vector& x, const bilevel::Vector& y, bool tolls_only) const {
    bilevel::Expr sum = 0;
    for (int i = 0; const Trip& trip : trips)
      for (const Road& road : roads)
        sum += trip.drivers * y[i++] * ((road.toll < 0 ? 0 : x[road.toll]) + (tolls_only ? 0 : road.cost));
    return sum;
  }

  /// What enters a crossing leaves it, but at a trip's two ends.
  [[nodiscard]] std::vector<bilevel::Constraint> balances(const bilevel::Vector& y) const {
    std::vector<bilevel::Constraint> rows;
    for (int i = 0; const Trip& trip : trips) {
      bilevel::Vector excess = bilevel::Vector::Zero(crossings);
      excess[trip.origin] += 1;
      excess[trip.destination] -= 1;
      for (const Road& road : roads) {
        excess[road.from] -= y[i];
        excess[road.to] += y[i++];
      }
      rows.push_back(excess == 0);
    }
    return rows;
  }

  /// The revenue at these tolls, by Bellman and Ford's shortest paths. A slight discount gives ties to the operator.
  [[nodiscard]] double revenue_at(const Eigen::VectorXd& x) const {
    constexpr double discount = 1e-8;
    double revenue = 0;
    for (const Trip& trip : trips) {
      Eigen::VectorXd cost = Eigen::VectorXd::Constant(crossings, unlimited), paid = Eigen::VectorXd::Zero(crossings);
      cost[trip.origin] = 0;
      for (int round = 1; round < crossings; ++round)
        for (const Road& road : roads) {
          const double toll = road.toll < 0 ? 0 : x[road.toll];
          const double total = cost[road.from] + road.cost + (1 - discount) * toll;
          if (total >= cost[road.to]) continue;
          cost[road.to] = total;
          paid[road.to] = paid[road.from] + toll;
        }
      revenue += trip.drivers * paid[trip.destination];
    }
    return revenue;
  }

  std::vector<Road> roads;
  std::vector<Trip> trips;
  int tolls = 0;
};

}  // namespace

int main() {
  const City city;
  const auto revenue = [&](const auto& x, const auto& y) { return city.spent(x, y, true); };
  const auto travel_cost = [&](const auto& x, const auto& y) { return city.spent(x, y, false); };
  const bilevel::Problem network{bilevel::maximize(city.tolls, revenue).within(0, unlimited),
                                 bilevel::minimize(trip_count * std::ssize(city.roads), travel_cost)
                                     .subject_to([&](const auto&, const auto& y) { return city.balances(y); })
                                     .within(0, unlimited)};

  const bilevel::Result result = bilevel::solve(network, {.log = &std::cout});
  std::cout << result;

  const double collected = city.revenue_at(result.x);
  std::cout << "At these tolls, shortest paths give a revenue of " << collected << ".\n";
  return result.optimal() && std::abs(result.F - collected) < 1e-6 * collected ? EXIT_SUCCESS : EXIT_FAILURE;
}
