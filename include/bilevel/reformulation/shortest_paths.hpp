#pragma once

#include <algorithm>
#include <cmath>

#include <bilevel/reformulation/matrix_form.hpp>
#include <bilevel/reformulation/network.hpp>

// A block of the follower that is a shortest path, with costs that the leader sets. If F is linear in its flow and no
// row of the leader's has it, one path serves the leader as well as any mix of them. So the flows are binary. The paths
// at the lowest and the highest costs show which arcs are never used, and how dear a used one can be (Dewez, Labbé,
// Marcotte and Savard 2008).

namespace bilevel::detail {

class ShortestPaths {
 public:
  explicit ShortestPaths(MatrixForm& form) : form_(&form), is_tied_(form.columns.count(), 0) {
    const lp::Program& program = form.program;
    for (const lp::Product& product : program.products)
      if (!form.is_x(product.first)) is_tied_[product.first] = is_tied_[product.second] = 1;
    for (int i = 0; i < program.row_count(); ++i)
      for (const auto [j, value] : program.rows[i])
        if (form.is_x(j) || form.row_blocks[i] == MatrixForm::leader) is_tied_[j] = 1;
  }

  /// An arc that is never used gets the follower's bounds [0, 0].
  void presolve(const Table<NetworkBlock>& blocks) {
    const auto is_plain = [&](int j) {
      return is_tied_[j] == 0 && form_->columns[j].own_lower == 0 && form_->program.lower[j] == 0;
    };
    for (const auto& [columns, network, has_x_in_rows] : blocks)
      if (const auto trip = network.single_trip(); trip && !has_x_in_rows && std::ranges::all_of(columns, is_plain))
        presolve(columns, network, *trip);
    if (!form_->ceilings.empty()) cap_tolls();
  }

 private:
  static constexpr double margin = 1e-12;  // of a path's cost, for the rounding of its sum

  [[nodiscard]] Table<double> extreme_costs(const Table<int>& columns, bool highest) const {
    Table<double> costs;
    for (const int j : columns) {
      costs.push_back(form_->columns[j].slope);
      for (const auto [x, value] : form_->couplings[j])
        costs.back() += value * ((value > 0) == highest ? form_->program.upper : form_->program.lower)[x];
    }
    return costs;
  }

  /// Whether every cycle costs something, and no capacity holds the flow back. Then only paths are optimal.
  [[nodiscard]] bool takes_paths(const Table<int>& columns, const Network& network, double amount,
                                 const Table<double>& low) const {
    for (int a = 0; a < columns.count(); ++a)
      if (!(low[a] >= 0) || form_->program.upper[columns[a]] < amount) return false;
    for (int a = 0; a < columns.count(); ++a)
      if (low[a] == 0 && network.distances(network.arcs[a].head, low, false, 0)[network.arcs[a].tail] == 0)
        return false;
    return true;
  }

  void presolve(const Table<int>& columns, const Network& network, const Network::Trip& trip) {
    const Table<double> low = extreme_costs(columns, false), high = extreme_costs(columns, true);
    if (!takes_paths(columns, network, trip.amount, low)) return;
    const Table<double> low_from = network.distances(trip.origin, low);
    const Table<double> high_from = network.distances(trip.origin, high);
    const Table<double> low_to = network.distances(trip.destination, low, true);
    const Table<double> high_to = network.distances(trip.destination, high, true);

    for (int a = 0; a < columns.count(); ++a) {
      // No part of a path through the arc may cost more than another way between its ends.
      const auto [tail, head] = network.arcs[a];
      const int j = columns[a];
      const double before = low_from[tail], after = low_to[head], allowance = margin * (before + low[a] + after);
      double dearest = -infinity;
      if (std::isfinite(allowance))
        dearest = allowance +
                  std::min({high_from[head] - before, high_to[tail] - after, high_to[trip.origin] - before - after});
      if (dearest >= low[a] && high[a] > low[a])
        dearest = std::min(dearest, allowance + network.distances(tail, high, false, std::min(dearest, high[a]))[head]);

      const bool is_used = dearest >= low[a];
      form_->columns[j].own_upper = is_used ? infinity : 0;
      form_->program.upper[j] = form_->columns[j].step = is_used ? trip.amount : 0;
      for (const auto [x, value] : form_->couplings[j])
        if (is_used && value > 0)
          form_->ceilings.push_back({j, x, form_->program.lower[x] + (dearest - low[a]) / value});
    }
  }

  /// Above all its ceilings, a toll only keeps empty arcs empty. If it does nothing else, it need not go there.
  void cap_tolls() {
    lp::Program& program = form_->program;
    Table<double> highest(form_->x_count, -infinity);
    Table<Table<int>> capped_by(form_->columns.count());
    for (const auto [y, x, value] : form_->ceilings) {
      highest[x] = std::max(highest[x], value);
      capped_by[y].push_back(x);
    }
    const auto meets = [&](int x, int other) {
      const MatrixForm::Column& column = form_->columns[other];
      const bool is_empty = column.own_lower == 0 && column.own_upper == 0;
      if (form_->is_x(x) && !is_empty && std::ranges::count(capped_by[other], x) == 0) highest[x] = infinity;
    };
    for (const int j : form_->ys())
      for (const auto [x, value] : form_->couplings[j]) meets(x, j);
    for (const lp::Product& product : program.products) {
      meets(product.first, product.second);
      meets(product.second, product.first);
    }
    for (const int x : form_->xs())
      if (is_tied_[x] == 0 && program.cost[x] >= 0 && std::isfinite(highest[x]))
        program.upper[x] =
            std::min(program.upper[x],
                     std::max(form_->columns[x].is_integer ? std::ceil(highest[x]) : highest[x], program.lower[x]));
  }

  MatrixForm* form_;
  Table<char> is_tied_;  // an x in any row; a y in the leader's, or in F with another y
};

}  // namespace bilevel::detail
