// The linear programs on which the engine is timed.

#pragma once

#include <cstdint>
#include <filesystem>
#include <fstream>
#include <nlohmann/json.hpp>
#include <stdexcept>
#include <string>
#include <vector>

#include <bilevel/lp/program.hpp>
#include <bilevel/support/random.hpp>

namespace bench::engine {

using bilevel::detail::infinity;
using bilevel::detail::Random;
using bilevel::detail::Table;
namespace lp = bilevel::detail::lp;

/// Trips take their cheapest paths, and some arcs carry a toll.
struct Network {
  struct Arc {
    int from, to;
    double cost;
    bool tolled;
  };
  struct Trip {
    int from, to;
    double demand;
  };

  std::string name;
  int nodes = 0;
  Table<Arc> arcs{};
  Table<Trip> trips{};
};

inline Network read_network(const std::filesystem::path& path) {
  std::ifstream file(path);
  if (!file) throw std::runtime_error("cannot read " + path.string());
  const nlohmann::json json = nlohmann::json::parse(file).at("problem");
  const auto node = [](const nlohmann::json& item, const char* key) { return item.at(key).get<int>() - 1; };
  Network network{path.stem().string(), json.at("V")};
  for (const auto& arc : json.at("A"))
    network.arcs.push_back({node(arc, "src"), node(arc, "dst"), arc.at("cost"), arc.at("toll")});
  for (const auto& trip : json.at("K"))
    network.trips.push_back({node(trip, "orig"), node(trip, "dest"), trip.at("demand")});
  return network;
}

/// Two-way streets. The first row and all columns are free of tolls, so every trip has a way round them.
inline Network grid_network(int height, int width, int trips) {
  Network network{"grid " + std::to_string(height) + "x" + std::to_string(width), height * width};
  Random random(static_cast<std::uint64_t>(network.nodes));
  const auto connect = [&](int a, int b, bool tolled) {
    const double cost = random.uniform(5, 35) / (tolled ? 2 : 1);
    network.arcs.push_back({a, b, cost, tolled});
    network.arcs.push_back({b, a, cost, tolled});
  };
  for (int node = 0; node < network.nodes; ++node) {
    if ((node + 1) % width != 0) connect(node, node + 1, node >= width && random.uniform() < 0.45);
    if (node + width < network.nodes) connect(node, node + width, false);
  }
  for (int trip = 0; trip < trips; ++trip) {
    const int from = random.below(network.nodes), to = (from + 1 + random.below(network.nodes - 1)) % network.nodes;
    network.trips.push_back({from, to, random.uniform(1, 100)});
  }
  return network;
}

/// The follower without tolls: a flow for each trip and arc, and a balance for each trip and node.
inline lp::Program flow_program(const Network& network) {
  lp::Program program;
  for (const Network::Trip& trip : network.trips) {
    Table<Table<lp::Entry>> balances(network.nodes);
    for (const Network::Arc& arc : network.arcs) {
      const int flow = program.add_column(trip.demand * arc.cost, 0, infinity);
      balances[arc.from].push_back({flow, 1});
      balances[arc.to].push_back({flow, -1});
    }
    for (int node = 0; node < network.nodes; ++node) {
      const double supply = static_cast<int>(node == trip.from) - static_cast<int>(node == trip.to);
      program.add_row(balances[node], supply, supply);
    }
  }
  return program;
}

/// The follower's dual rows, without costs. The columns are a toll for each arc, then a potential for each trip and
/// node.
inline lp::Program toll_program(const Network& network) {
  lp::Program program;
  for (const Network::Arc& arc : network.arcs) program.add_column(0, 0, arc.tolled ? infinity : 0);
  for (int trip = 0; trip < network.trips.count(); ++trip) {
    const int first = program.column_count();
    for (int node = 0; node < network.nodes; ++node) program.add_column(0, -infinity, infinity);
    for (int a = 0; a < network.arcs.count(); ++a) {
      const Network::Arc& arc = network.arcs[a];
      Table<lp::Entry> row;
      if (arc.tolled) row.push_back({a, -1});
      row.insert(row.end(), {{first + arc.from, -1}, {first + arc.to, 1}});
      program.add_row(row, -infinity, arc.cost);
    }
  }
  return program;
}

/// The costs of `toll_program` at some flows: the revenue is maximised, less a penalty on the duality gap.
inline Table<double> toll_costs(const Network& network, const Table<double>& flows, double penalty) {
  const int arcs = network.arcs.count();
  Table<double> costs(arcs + network.trips.count() * network.nodes, 0);
  for (int t = 0; t < network.trips.count(); ++t) {
    const auto [from, to, demand] = network.trips[t];
    for (int a = 0; a < arcs; ++a) costs[a] += (penalty - 1) * demand * flows[t * arcs + a];
    costs[arcs + t * network.nodes + from] += penalty * demand;
    costs[arcs + t * network.nodes + to] -= penalty * demand;
  }
  return costs;
}

/// The costs of `flow_program` under the same objective, at some tolls.
inline Table<double> flow_costs(const Network& network, const Table<double>& tolls, double penalty) {
  Table<double> costs;
  for (const Network::Trip& trip : network.trips)
    for (int a = 0; a < network.arcs.count(); ++a)
      costs.push_back(trip.demand * (network.arcs[a].cost + (1 - 1 / penalty) * tolls[a]));
  return costs;
}

/// The KKT conditions of a seeded linear follower, without complementarity. It has `size` variables at each level and
/// `size` rows, of about `entries` entries at each level. Row i is complementary to column i, for i < 2 size.
inline lp::Program kkt_program(int size, int entries) {
  Random random(static_cast<std::uint64_t>(size), static_cast<std::uint64_t>(entries));
  const int w = 0, y = size, x = 2 * size;
  lp::Program program;
  for (int j = 0; j < size; ++j) program.add_column(0, 0, infinity);
  for (int j = 0; j < size; ++j) program.add_column(random.below(41) - 20, 0, infinity);
  for (int j = 0; j < size; ++j) program.add_column(random.below(41) - 20, 0, 10);
  Table<Table<lp::Entry>> dual_rows(size);
  for (int i = 0; i < size; ++i) {
    Table<lp::Entry> row;
    double total = 0;
    for (int j = 0; j < size; ++j) {
      if (j == i || random.below(size) < entries) {
        row.push_back({y + j, 1.0 + random.below(45)});
        dual_rows[j].push_back({w + i, row.back().value});
        total += row.back().value;
      }
      if (random.below(size) < entries) row.push_back({x + j, random.below(61) - 15.5});
    }
    program.add_row(row, -infinity, total * random.uniform(2, 6));
  }
  for (const Table<lp::Entry>& row : dual_rows) program.add_row(row, random.below(31) - 10, infinity);
  return program;
}

}  // namespace bench::engine
