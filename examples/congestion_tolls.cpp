// Tolls against congestion. Drivers take their quickest routes, which slow down as they fill: Wardrop's equilibrium,
// which minimises Beckmann's integral of the travel times. A city may toll the roads into its centre, and wants the
// total time on the road to be least.
#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <bilevel/bilevel.hpp>
#include <cmath>
#include <cstdlib>
#include <iostream>
#include <limits>
#include <vector>

namespace {

constexpr int side = 5, crossings = side * side;
constexpr double unlimited = std::numeric_limits<double>::infinity();

struct Road {
  int from, to;
  double free_time, capacity;
  int toll;  // its place in x, or -1

  /// The formula of the Bureau of Public Roads.
  template <class Flow>
  [[nodiscard]] Flow time(const Flow& flow) const {
    using std::pow;
    return free_time * (1 + 0.15 * pow(flow / capacity, 4));
  }
};

struct Trip {
  int origin, destination;
  double drivers;
};

constexpr std::array<Trip, 4> trips{{{0, 24, 22}, {4, 20, 18}, {10, 14, 20}, {22, 2, 16}}};

/// A grid of two-way streets. Those of the centre are quick while they are empty.
struct City {
  City() {
    const auto is_central = [](int at) { return at / side % (side - 1) != 0 && at % side % (side - 1) != 0; };
    const auto add_road = [&](int from, int to) {
      const bool is_inner = is_central(from) || is_central(to);
      roads.push_back(
          {from, to, is_inner ? 2.0 : 4.0, is_inner ? 6.0 : 14.0, is_central(to) && !is_central(from) ? tolls++ : -1});
    };
    for (int here = 0; here < crossings; ++here)
      for (const int next : {here % side + 1 < side ? here + 1 : crossings, here + side}) {
        if (next >= crossings) continue;
        add_road(here, next);
        add_road(next, here);
      }
  }

  /// y holds the drivers of each trip on each road.
  template <class Flows>
  [[nodiscard]] auto flow(const Flows& y, int road) const {
    return y.segment(road * std::ssize(trips), std::ssize(trips)).sum();
  }

  /// What enters a crossing leaves it, but at a trip's two ends.
  [[nodiscard]] std::vector<bilevel::Constraint> balances(const bilevel::Vector& y) const {
    std::vector<bilevel::Constraint> rows;
    for (int k = 0; const Trip& trip : trips) {
      bilevel::Vector excess(crossings);
      excess[trip.origin] += trip.drivers;
      excess[trip.destination] -= trip.drivers;
      for (Eigen::Index i = k++; const Road& road : roads) {
        excess[road.from] -= y[i];
        excess[road.to] += y[i];
        i += std::ssize(trips);
      }
      rows.push_back(excess == 0);
    }
    return rows;
  }

  /// The share of what drivers spend that they could save on other routes, by Bellman and Ford's shortest paths.
  [[nodiscard]] double regret(const Eigen::VectorXd& x, const Eigen::VectorXd& y) const {
    std::vector<double> costs;
    double spent = 0, least = 0;
    for (int i = 0; const Road& road : roads) {
      costs.push_back(road.time(flow(y, i)) + (road.toll < 0 ? 0 : x[road.toll]));
      spent += flow(y, i++) * costs.back();
    }
    for (const Trip& trip : trips) {
      Eigen::VectorXd cost = Eigen::VectorXd::Constant(crossings, unlimited);
      cost[trip.origin] = 0;
      for (int round = 1; round < crossings; ++round)
        for (auto own = costs.begin(); const Road& road : roads)
          cost[road.to] = std::min(cost[road.to], cost[road.from] + *own++);
      least += trip.drivers * cost[trip.destination];
    }
    return 1 - least / spent;
  }

  std::vector<Road> roads;
  int tolls = 0;
};

}  // namespace

int main() {
  const City city;
  const auto total_time = [&](const bilevel::Vector&, const bilevel::Vector& y) {
    bilevel::Expr sum = 0;
    for (int i = 0; const Road& road : city.roads) {
      const bilevel::Expr flow = city.flow(y, i++);
      sum += flow * road.time(flow);
    }
    return sum;
  };
  const auto beckmann = [&](const bilevel::Vector& x, const bilevel::Vector& y) {
    bilevel::Expr sum = 0;
    for (int i = 0; const Road& road : city.roads) {
      const bilevel::Expr flow = city.flow(y, i++);
      sum += (road.free_time + (road.toll < 0 ? 0 : x[road.toll])) * flow +
             road.free_time * 0.15 / 5 * road.capacity * pow(flow / road.capacity, 5);
    }
    return sum;
  };
  const bilevel::Level drivers = bilevel::minimize(std::ssize(trips) * std::ssize(city.roads), beckmann)
                                     .subject_to([&](const auto&, const auto& y) { return city.balances(y); })
                                     .within(0, unlimited);
  const auto with_tolls_up_to = [&](double most) {
    return bilevel::solve(bilevel::Problem{bilevel::minimize(city.tolls, total_time).within(0, most), drivers});
  };

  const bilevel::Result tolled = with_tolls_up_to(20), untolled = with_tolls_up_to(0);
  const double regret = city.regret(tolled.x, tolled.y);
  std::cout << tolled << "Without tolls the total time is " << untolled.F << ".\n"
            << "Drivers could save the share " << regret << " of their costs on other routes.\n";
  return tolled.feasible() && std::abs(regret) < 1e-6 && tolled.F < untolled.F ? EXIT_SUCCESS : EXIT_FAILURE;
}
