// Interdiction of a maximum flow. An inspector closes three roads, and a smuggler then ships as much as the rest allow.
#include <algorithm>
#include <bilevel/bilevel.hpp>
#include <cmath>
#include <cstdlib>
#include <iostream>
#include <numeric>
#include <random>
#include <vector>

namespace {

constexpr int layers = 3, width = 5, towns = layers * width + 2, source = 0, sink = towns - 1, closures = 3;

struct Road {
  int from, to;
  double capacity;
};

/// Each town has a road to every town of the next layer.
std::vector<Road> draw_roads() {
  std::mt19937 generator(3);
  const auto layer = [](int town) { return (town + width - 1) / width; };
  std::vector<Road> roads;
  for (int from = 0; from < towns; ++from)
    for (int to = 0; to < towns; ++to)
      if (layer(to) == layer(from) + 1)
        roads.push_back(
            {from, to, (from == source || to == sink ? 60.0 : 1.0) + static_cast<double>(generator() % 12)});
  return roads;
}

/// Without the library: the maximum flow is the least cut, and the inspector closes the widest roads across some cut.
double least_flow_by_cuts(const std::vector<Road>& roads) {
  double least = 1e9;
  for (unsigned near_side = 1; near_side < 1U << unsigned{sink}; near_side += 2) {
    const auto is_near = [&](int town) { return (near_side >> static_cast<unsigned>(town)) % 2 == 1; };
    std::vector<double> across(closures, 0);
    for (const Road& road : roads)
      if (is_near(road.from) && !is_near(road.to)) across.push_back(road.capacity);
    std::sort(across.begin(), across.end());
    least = std::min(least, std::accumulate(across.begin(), across.end() - closures, 0.0));
  }
  return least;
}

}  // namespace

int main() {
  const std::vector<Road> roads = draw_roads();
  const auto inflows = [&](const bilevel::Vector& y) {
    bilevel::Vector net(towns);
    for (int i = 0; const Road& road : roads) {
      net[road.from] -= y[i];
      net[road.to] += y[i++];
    }
    return net;
  };
  const auto shipped = [&](const auto&, const auto& y) { return inflows(y)[sink]; };
  const auto capacities = [&](const auto& is_closed, const auto& y) {
    std::vector<bilevel::Constraint> rows;
    for (int i = 0; const Road& road : roads) {
      rows.push_back(y[i] <= road.capacity * (1 - is_closed[i]));
      ++i;
    }
    return rows;
  };

  const bilevel::Problem interdiction{
      bilevel::minimize(std::ssize(roads), shipped).binary().subject_to([](const auto& x, const auto&) {
        return x.sum() <= closures;
      }),
      bilevel::maximize(std::ssize(roads), shipped)
          .subject_to([&](const auto&, const auto& y) { return inflows(y).segment(1, towns - 2) == 0; })
          .subject_to(capacities)
          .subject_to([](const auto&, const auto& y) { return y >= 0; })};

  const bilevel::Result result = bilevel::solve(interdiction);
  std::cout << result;
  for (int i = 0; const Road& road : roads)
    if (result.x[i++] == 1) std::cout << "Close the road from " << road.from << " to " << road.to << ".\n";
  return result.optimal() && std::abs(result.F - least_flow_by_cuts(roads)) < 1e-6 ? EXIT_SUCCESS : EXIT_FAILURE;
}
