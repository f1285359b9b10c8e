#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <queue>
#include <utility>
#include <vector>

#include <bilevel/lp/program.hpp>

namespace bilevel::detail {

/// Equalities that send one amount from an origin to a destination, along arcs.
struct Network {
  struct Arc {
    int tail = 0, head = 0;
  };

  Table<Arc> arcs;
  Table<Table<int>> leaving, entering;  // by node
  int origin = -1, destination = -1;
  double amount = 0;

  /// By Dijkstra's method: from `node` to each node, or from each to it. No cost is negative.
  [[nodiscard]] Table<double> distances(int node, const Table<double>& costs, bool backwards = false) const {
    using Label = std::pair<double, int>;
    Table<double> distance(leaving.count(), infinity);
    std::priority_queue<Label, std::vector<Label>, std::greater<>> queue;
    queue.emplace(distance[node] = 0, node);
    while (!queue.empty()) {
      const auto [reached, at] = queue.top();
      queue.pop();
      if (reached > distance[at]) continue;
      for (const int arc : (backwards ? entering : leaving)[at])
        if (const int next = backwards ? arcs[arc].tail : arcs[arc].head; reached + costs[arc] < distance[next])
          queue.emplace(distance[next] = reached + costs[arc], next);
    }
    return distance;
  }
};

/// The factors that leave +1 and -1 in each column of a connected matrix, or only one of them. Empty if there are none.
inline Table<double> incidence_factors(const lp::SparseVectors& rows, const lp::SparseVectors& columns) {
  Table<double> factors(rows.count(), 0);
  Table<int> reached(1, 0);
  factors[0] = 1 / rows[0][0].value;
  while (!reached.empty()) {
    const int i = reached.back();
    reached.pop_back();
    for (const auto [j, value] : rows[i]) {
      if (std::abs(value) != std::abs(rows[i][0].value) || columns.length(j) > 2) return {};
      for (const auto [other, other_value] : columns[j]) {
        if (other == i) continue;
        const double factor = (value * factors[i] > 0 ? -1 : 1) / other_value;
        if (factors[other] == 0) reached.push_back(other);
        if (std::exchange(factors[other], factor) * factor < 0) return {};
      }
    }
  }
  return factors;
}

/// Reads connected equalities as the balances of nodes, in any signs and units. One node's balance may be left out.
inline std::optional<Network> read_network(const lp::SparseVectors& rows, const Table<double>& limits, int arc_count) {
  constexpr double rounding = 1e-14;
  lp::SparseVectors columns;
  columns.transpose(rows, arc_count);
  const Table<double> factors = incidence_factors(rows, columns);
  if (factors.empty()) return std::nullopt;

  const int unstated = rows.count();
  Network network{Table<Network::Arc>(arc_count, {unstated, unstated}), Table<Table<int>>(unstated + 1),
                  Table<Table<int>>(unstated + 1)};
  for (int j = 0; j < arc_count; ++j) {
    Network::Arc& arc = network.arcs[j];
    for (const auto [i, value] : columns[j]) (value * factors[i] > 0 ? arc.tail : arc.head) = i;
    network.leaving[arc.tail].push_back(j);
    network.entering[arc.head].push_back(j);
  }
  network.origin = network.destination = unstated;
  for (int i = 0; i < unstated; ++i) {
    const double supply = limits[i] * factors[i];
    if (supply == 0) continue;
    const bool is_another_amount = network.amount > 0 && std::abs(std::abs(supply) / network.amount - 1) > rounding;
    if (std::exchange(supply > 0 ? network.origin : network.destination, i) != unstated || is_another_amount)
      return std::nullopt;
    network.amount = std::abs(supply);
  }
  return network.amount > 0 ? std::optional(std::move(network)) : std::nullopt;
}

}  // namespace bilevel::detail
