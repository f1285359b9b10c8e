#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include <bilevel/reformulation/matrix_form.hpp>
#include <bilevel/reformulation/network.hpp>

// A block of the follower that is a shortest path, with costs that the leader sets. If F is linear in its flow and no
// row of the leader's has it, one path serves the leader as well as any mix of them. So the flows are binary. The paths
// at the lowest and the highest costs show which arcs are never used, and how dear a used one can be (Dewez, Labbé,
// Marcotte and Savard 2008).

namespace bilevel::detail {

class ShortestPaths {
 public:
  explicit ShortestPaths(MatrixForm& form)
      : form_(&form), blocks_(form.block_count), place_(form.columns.count()), is_in_row_(form.columns.count(), 0) {
    const lp::Program& program = form.program;
    for (const int j : form.ys()) {
      const MatrixForm::Column& column = form.columns[j];
      Block& block = blocks_[column.block];
      place_[j] = block.columns.count();
      block.columns.push_back(j);
      if (column.own_lower != 0 || program.lower[j] != 0) block.qualifies = false;
      for (const auto [i, value] : form.couplings[j]) exclude(i);
    }
    for (const lp::Product& product : program.products)
      if (!form.is_x(product.first))
        for (const int j : {product.first, product.second}) exclude(j);
    for (int i = 0; i < program.row_count(); ++i) add_row(i);
  }

  /// An arc that is never used gets the follower's bounds [0, 0].
  void presolve() {
    for (const Block& block : blocks_)
      if (block.qualifies && block.rows.count() > 0)
        if (const auto network = read_network(block.rows, block.limits, block.columns.count()))
          presolve(block.columns, *network);
    if (!form_->ceilings.empty()) cap_prices();
  }

 private:
  static constexpr double margin = 1e-12;  // of a path's cost, for the rounding of its sum

  struct Block {
    Table<int> columns;
    lp::SparseVectors rows;
    Table<double> limits;
    bool qualifies = true;
  };

  void exclude(int column) {
    if (!form_->is_x(column)) blocks_[form_->columns[column].block].qualifies = false;
  }

  void add_row(int i) {
    const lp::Program& program = form_->program;
    const lp::Entries row = program.rows[i];
    for (const auto [j, value] : row) is_in_row_[j] = 1;
    if (form_->row_blocks[i] == MatrixForm::leader || program.row_lower[i] != program.row_upper[i] ||
        form_->is_x(row[0].index)) {
      for (const auto [j, value] : row) exclude(j);
      return;
    }
    Block& block = blocks_[form_->row_blocks[i]];
    for (const auto [j, value] : row) block.rows.push(place_[j], value);
    block.rows.finish();
    block.limits.push_back(program.row_lower[i]);
  }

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
  [[nodiscard]] bool takes_paths(const Table<int>& columns, const Network& network, const Table<double>& low) const {
    for (int a = 0; a < columns.count(); ++a)
      if (!(low[a] >= 0) || form_->program.upper[columns[a]] < network.amount) return false;
    for (int a = 0; a < columns.count(); ++a)
      if (low[a] == 0 && network.distances(network.arcs[a].head, low)[network.arcs[a].tail] == 0) return false;
    return true;
  }

  void presolve(const Table<int>& columns, const Network& network) {
    const Table<double> low = extreme_costs(columns, false), high = extreme_costs(columns, true);
    if (!takes_paths(columns, network, low)) return;
    const Table<double> low_from = network.distances(network.origin, low);
    const Table<double> high_from = network.distances(network.origin, high);
    const Table<double> low_to = network.distances(network.destination, low, true);
    const Table<double> high_to = network.distances(network.destination, high, true);

    for (int a = 0; a < columns.count(); ++a) {
      // No part of a path through the arc may cost more than another way between its ends.
      const auto [tail, head] = network.arcs[a];
      const int j = columns[a];
      const double before = low_from[tail], after = low_to[head], allowance = margin * (before + low[a] + after);
      double dearest = -infinity;
      if (std::isfinite(allowance))
        dearest = allowance +
                  std::min({high_from[head] - before, high_to[tail] - after, high_to[network.origin] - before - after});
      if (dearest >= low[a] && high[a] > low[a])
        dearest = std::min(dearest, allowance + network.distances(tail, high)[head]);

      const bool is_used = dearest >= low[a];
      form_->columns[j].own_upper = is_used ? infinity : 0;
      form_->program.upper[j] = form_->columns[j].step = is_used ? network.amount : 0;
      for (const auto [x, value] : form_->couplings[j])
        if (is_used && value > 0)
          form_->ceilings.push_back({j, x, form_->program.lower[x] + (dearest - low[a]) / value});
    }
  }

  /// Above all its ceilings, a price only keeps empty arcs empty. If it does nothing else, it need not go there.
  void cap_prices() {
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
      if (is_in_row_[x] == 0 && program.cost[x] >= 0 && std::isfinite(highest[x]))
        program.upper[x] = std::min(program.upper[x], std::max(highest[x], program.lower[x]));
  }

  MatrixForm* form_;
  Table<Block> blocks_;
  Table<int> place_;  // of a y in its block
  Table<char> is_in_row_;
};

}  // namespace bilevel::detail
