#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <bilevel/milp/branch_and_cut.hpp>
#include <bilevel/support/disjoint_sets.hpp>

namespace bilevel::detail::milp {

struct Minimum {
  Table<double> point;  ///< The best found, or empty.
  double lower_bound = 0;
  bool is_unbounded = false;
};

/// The parts of a model that share no row and no product, and the columns of each. Its rows must not be empty.
inline Table<std::pair<Model, Table<int>>> parts_of(const Model& model) {
  const lp::Program& program = model.program;
  DisjointSets sets(program.column_count());
  for (int i = 0; i < program.row_count(); ++i)
    for (const lp::Entry& entry : program.rows[i]) sets.join(program.rows[i][0].index, entry.index);
  for (const lp::Product& product : program.products) sets.join(product.first, product.second);

  Table<std::pair<Model, Table<int>>> parts;
  Table<int> part_of, place;
  for (int j = 0; j < program.column_count(); ++j) {
    part_of.push_back(sets.root(j) == j ? parts.count() : part_of[sets.root(j)]);
    auto& [part, columns] = part_of[j] == parts.count() ? parts.emplace_back() : parts[part_of[j]];
    place.push_back(part.program.add_column(program.cost[j], program.lower[j], program.upper[j]));
    part.is_integer.push_back(model.is_integer[j]);
    columns.push_back(j);
  }
  Table<lp::Entry> row;
  for (int i = 0; i < program.row_count(); ++i) {
    row.clear();
    for (const auto [j, value] : program.rows[i]) row.push_back({place[j], value});
    parts[part_of[program.rows[i][0].index]].first.program.add_row(row, program.row_lower[i], program.row_upper[i]);
  }
  for (const auto [i, j, value] : program.products)
    parts[part_of[i]].first.program.products.push_back({place[i], place[j], value});
  return parts;
}

/// Part by part. The point 0 is tried first. Of an unbounded part it gives the best point within some way of 0.
inline Minimum minimise(const Model& model, double tolerance, Meter& meter) {
  constexpr double some_way = 1000;
  Minimum minimum{Table<double>(model.program.column_count(), 0)};
  Table<std::pair<Model, Table<int>>> parts = parts_of(model);
  for (auto& [part, columns] : parts) {
    BranchAndCut search(part, meter);
    const auto run = [&, size = columns.count()] {
      search.begin(tolerance / (2 * parts.count()));
      search.offer(Table<double>(size, 0));
      search.run();
    };
    run();
    const bool is_constant = part.costs().empty() && part.program.products.empty();
    minimum.lower_bound += is_constant ? 0 : search.lower_bound();
    if (search.is_unbounded()) {
      minimum.is_unbounded = true;
      for (double& lower : part.program.lower) lower = std::max(lower, -some_way);
      for (double& upper : part.program.upper) upper = std::min(upper, some_way);
      run();
    }
    if (search.best().empty()) return {{}, -infinity, minimum.is_unbounded};
    for (int k = 0; k < columns.count(); ++k) minimum.point[columns[k]] = search.best()[k];
  }
  return minimum;
}

}  // namespace bilevel::detail::milp
