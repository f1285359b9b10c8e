#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <queue>
#include <utility>
#include <vector>

#include <bilevel/reformulation/matrix_form.hpp>
#include <bilevel/support/interruption.hpp>

namespace bilevel::detail {

/// Equalities that balance the flows on arcs at each node. The last node has none, and takes what is left.
struct Network {
  struct Arc {
    int tail = 0, head = 0;
  };

  Table<Arc> arcs;
  Table<Table<int>> leaving, entering;  // by node
  Table<double> supplies;               // by node, but for the last

  struct Trip {
    int origin = 0, destination = 0;
    double amount = 0;
  };

  /// If all the flow goes from one node to one other.
  [[nodiscard]] std::optional<Trip> single_trip() const {
    constexpr double rounding = 1e-14;
    const int last = supplies.count();
    Trip trip{last, last};
    for (int i = 0; i < last; ++i) {
      const double amount = std::abs(supplies[i]);
      if (amount == 0) continue;
      const bool is_another = trip.amount > 0 && std::abs(amount / trip.amount - 1) > rounding;
      if (std::exchange(supplies[i] > 0 ? trip.origin : trip.destination, i) != last || is_another) return std::nullopt;
      trip.amount = amount;
    }
    return trip.amount > 0 ? std::optional(trip) : std::nullopt;
  }

  /// By Dijkstra's method: from `node` to each node, or from each to it. No cost is negative. Distances beyond
  /// `horizon` may come out too long.
  [[nodiscard]] Table<double> distances(int node, const Table<double>& costs, bool backwards = false,
                                        double horizon = infinity) const {
    constexpr int work_per_node = 100;
    spend(leaving.count());
    using Label = std::pair<double, int>;
    Table<double> distance(leaving.count(), infinity);
    std::priority_queue<Label, std::vector<Label>, std::greater<>> queue;
    queue.emplace(distance[node] = 0, node);
    while (!queue.empty() && queue.top().first <= horizon) {
      spend(work_per_node);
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
  lp::SparseVectors columns;
  columns.transpose(rows, arc_count);
  const Table<double> factors = incidence_factors(rows, columns);
  if (factors.empty()) return std::nullopt;

  const int unstated = rows.count();
  Network network{Table<Network::Arc>(arc_count, {unstated, unstated}), Table<Table<int>>(unstated + 1),
                  Table<Table<int>>(unstated + 1), limits};
  for (int j = 0; j < arc_count; ++j) {
    Network::Arc& arc = network.arcs[j];
    for (const auto [i, value] : columns[j]) (value * factors[i] > 0 ? arc.tail : arc.head) = i;
    network.leaving[arc.tail].push_back(j);
    network.entering[arc.head].push_back(j);
  }
  for (int i = 0; i < unstated; ++i) network.supplies[i] *= factors[i];
  return network;
}

/// A linear block of the follower whose equalities are a network, and whose other rows each limit a single arc.
struct NetworkBlock {
  Table<int> columns{};  ///< By arc.
  Network network{};
  bool has_x_in_rows = false;
};

inline Table<NetworkBlock> network_blocks(const MatrixForm& form) {
  struct Draft {
    NetworkBlock block;
    lp::SparseVectors balances;
    Table<double> limits;
    bool qualifies = true;
  };
  const lp::Program& program = form.program;
  Table<Draft> drafts(form.block_count);
  Table<int> arc_of(form.columns.count());
  for (const int j : form.ys()) {
    Draft& draft = drafts[form.columns[j].block];
    arc_of[j] = draft.block.columns.count();
    draft.block.columns.push_back(j);
    for (const auto [i, value] : form.couplings[j]) draft.qualifies = draft.qualifies && form.is_x(i);
  }
  for (int i = 0; i < program.row_count(); ++i) {
    if (form.row_blocks[i] == MatrixForm::leader) continue;
    Draft& draft = drafts[form.row_blocks[i]];
    draft.block.has_x_in_rows = draft.block.has_x_in_rows || form.is_x(program.rows[i][0].index);
    if (program.row_lower[i] != program.row_upper[i]) {
      draft.qualifies = draft.qualifies && form.has_one_y(program.rows[i]);
      continue;
    }
    for (const auto [j, value] : program.rows[i])
      if (!form.is_x(j)) draft.balances.push(arc_of[j], value);
    draft.balances.finish();
    draft.limits.push_back(program.row_lower[i]);
  }

  Table<NetworkBlock> blocks;
  for (auto& [block, balances, limits, qualifies] : drafts)
    if (qualifies && balances.count() > 0)
      if (auto network = read_network(balances, limits, block.columns.count())) {
        block.network = std::move(*network);
        blocks.push_back(std::move(block));
      }
  return blocks;
}

}  // namespace bilevel::detail
