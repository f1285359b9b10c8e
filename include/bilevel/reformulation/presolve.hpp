#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include <bilevel/reformulation/activity.hpp>
#include <bilevel/reformulation/matrix_form.hpp>
#include <bilevel/reformulation/shortest_paths.hpp>

namespace bilevel::detail {

/// Leaves out each y that the follower's bounds fix at 0, and the rows that then ask nothing.
inline void drop_empty_columns(MatrixForm& form) {
  const lp::Program& old = form.program;
  lp::Program program;
  Table<MatrixForm::Column> columns;
  Table<int> renamed;
  for (int j = 0; j < old.column_count(); ++j) {
    const MatrixForm::Column& column = form.columns[j];
    const bool is_empty = column.own_lower == 0 && column.own_upper == 0 && old.lower[j] == 0 && old.upper[j] == 0;
    renamed.push_back(is_empty ? -1 : program.add_column(old.cost[j], old.lower[j], old.upper[j]));
    if (!is_empty) columns.push_back(column);
  }
  if (columns.count() == old.column_count()) return;

  Table<lp::Entry> entries;
  const auto kept = [&](lp::Entries all) -> lp::Entries {
    entries.clear();
    for (const auto [j, value] : all)
      if (renamed[j] >= 0) entries.push_back({renamed[j], value});
    return entries;
  };
  lp::SparseVectors couplings;
  for (int j = 0; j < old.column_count(); ++j)
    if (renamed[j] >= 0) couplings.add(kept(form.couplings[j]));
  Table<int> row_blocks;
  for (int i = 0; i < old.row_count(); ++i) {
    if (kept(old.rows[i]).empty() && old.row_lower[i] <= 0 && old.row_upper[i] >= 0) continue;
    program.add_row(entries, old.row_lower[i], old.row_upper[i]);
    row_blocks.push_back(form.row_blocks[i]);
  }
  for (const auto [i, j, value] : old.products)
    if (renamed[i] >= 0 && renamed[j] >= 0) program.products.push_back({renamed[i], renamed[j], value});
  for (MatrixForm::Ceiling& ceiling : form.ceilings) ceiling.y = renamed[ceiling.y];

  form.program = std::move(program);
  form.columns = std::move(columns);
  form.couplings = std::move(couplings);
  form.row_blocks = std::move(row_blocks);
  form.find_blocks();
}

/// Takes from the follower each bound that one side of this row and its other bounds imply, at every x. The row says
/// that `sign` times its value is at most `limit`.
inline void drop_bounds_implied_by(MatrixForm& form, lp::Entries row, double sign, double limit) {
  const auto own_bound = [&](int j, bool upper) -> double& {
    if (form.is_x(j)) return (upper ? form.program.upper : form.program.lower)[j];
    return upper ? form.columns[j].own_upper : form.columns[j].own_lower;
  };
  LeastActivity activity;
  for (const auto [j, value] : row) activity.add(sign * value * own_bound(j, sign * value < 0));
  const double room = activity.unbounded > 0 ? infinity : limit - activity.sum;
  // Only the bounds on the other side are dropped, so none of those just used.
  for (const auto [j, value] : row) {
    const double width = own_bound(j, true) - own_bound(j, false);
    if (!form.is_x(j) && std::isfinite(room) && room <= std::abs(value) * width)
      own_bound(j, sign * value > 0) = std::copysign(infinity, sign * value);
  }
}

/// A network has optimal multipliers under which the reduced cost of an arc is the cost of a cycle, along and against
/// arcs. That enters and leaves a node at most once. So in a maximum flow they are 0 or 1, and mark a cut (Wood 1993).
inline void bound_reduced_costs(MatrixForm& form, const NetworkBlock& block) {
  Table<double> on_leaving(block.network.leaving.count(), 0), on_entering = on_leaving;  // the most that is gained
  for (int a = 0; a < block.columns.count(); ++a) {
    if (form.couplings.length(block.columns[a]) > 0) return;
    const double cost = form.columns[block.columns[a]].slope;
    auto [from, to] = block.network.arcs[a];
    if (cost > 0) std::swap(from, to);
    on_leaving[from] = std::max(on_leaving[from], std::abs(cost));
    on_entering[to] = std::max(on_entering[to], std::abs(cost));
  }
  const auto total = [](const Table<double>& gains) { return std::accumulate(gains.begin(), gains.end(), 0.0); };
  const double largest = std::min(total(on_leaving), total(on_entering));
  const bool is_binary = std::ranges::all_of(
      block.columns, [&](int j) { return form.columns[j].slope == 0 || std::abs(form.columns[j].slope) == largest; });
  for (const int j : block.columns) {
    form.columns[j].largest_reduced_cost = largest;
    form.columns[j].has_binary_reduced_cost = is_binary;
  }
}

/// The same optimum, from a smaller follower with fewer multipliers.
inline void presolve(MatrixForm& form) {
  if (form.prices.empty()) {  // these keep some multipliers, but not the leader's best
    const Table<NetworkBlock> networks = network_blocks(form);
    ShortestPaths(form).presolve(networks);
    for (const NetworkBlock& block : networks)
      if (block.has_x_in_rows) bound_reduced_costs(form, block);
    drop_empty_columns(form);
  }
  const lp::Program& program = form.program;
  for (int i = 0; i < program.row_count(); ++i) {
    if (form.row_blocks[i] == MatrixForm::leader || program.row_lower[i] == program.row_upper[i] ||
        form.price_of(i) != nullptr)
      continue;
    drop_bounds_implied_by(form, program.rows[i], 1, program.row_upper[i]);
    drop_bounds_implied_by(form, program.rows[i], -1, -program.row_lower[i]);
  }
}

}  // namespace bilevel::detail
