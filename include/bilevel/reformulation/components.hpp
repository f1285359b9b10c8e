#pragma once

#include <algorithm>
#include <utility>

#include <bilevel/reformulation/matrix_form.hpp>
#include <bilevel/support/disjoint_sets.hpp>

namespace bilevel::detail {

/// A problem that falls apart into bilevel problems of their own, such as the hours of a market, but for a few of the
/// leader's rows.
struct Components {
  Table<MatrixForm> forms;
  Table<Table<int>> columns;  ///< Of the whole, for each form.
  Table<int> linking_rows;
};

/// Joins the columns that anything but a row of the leader's connects.
inline DisjointSets inseparable_columns(const MatrixForm& form) {
  const lp::Program& program = form.program;
  DisjointSets sets(form.columns.count());
  for (int i = 0; i < program.row_count(); ++i)
    for (const auto [j, value] : program.rows[i])
      if (form.row_blocks[i] != MatrixForm::leader) sets.join(program.rows[i][0].index, j);
  for (const int j : form.ys())
    for (const auto [i, value] : form.couplings[j]) sets.join(i, j);
  for (const lp::Product& product : program.products) sets.join(product.first, product.second);
  for (const MatrixForm::PriceLink& price : form.prices) sets.join(price.column, program.rows[price.row][0].index);
  return sets;
}

/// Joins along the leader's rows too, the shortest first. Returns those that would gather more than half of the
/// columns.
inline Table<int> join_but_for_linking_rows(const MatrixForm& form, DisjointSets& sets) {
  const lp::SparseVectors& rows = form.program.rows;
  Table<int> leaders, sizes(form.columns.count()), roots, linking;
  for (int j = 0; j < sizes.count(); ++j) ++sizes[sets.root(j)];
  for (int i = 0; i < rows.count(); ++i)
    if (form.row_blocks[i] == MatrixForm::leader) leaders.push_back(i);
  std::ranges::sort(leaders, {}, [&](int i) { return std::pair(rows.length(i), i); });
  for (const int i : leaders) {
    roots.clear();
    for (const auto [j, value] : rows[i]) roots.push_back(sets.root(j));
    std::ranges::sort(roots);
    roots.erase(std::unique(roots.begin(), roots.end()), roots.end());
    int size = 0;
    for (const int root : roots) size += sizes[root];
    if (roots.empty() || (roots.count() > 1 && 2 * size > sizes.count())) {
      linking.push_back(i);
      continue;
    }
    for (const int root : roots) sets.join(roots[0], root);
    sizes[sets.root(roots[0])] = size;
  }
  std::ranges::sort(linking);
  return linking;
}

/// Of a form as it was read. It has no forms if the problem is of one piece.
inline Components components_of(const MatrixForm& form) {
  const lp::Program& program = form.program;
  DisjointSets sets = inseparable_columns(form);
  Components parts{{}, {}, join_but_for_linking_rows(form, sets)};
  Table<int> part_of_root(form.columns.count(), -1), local;
  int count = 0;
  for (const int j : form.ys())
    if (part_of_root[sets.root(j)] < 0) part_of_root[sets.root(j)] = count++;
  if (count < 2) return {};

  parts.forms.resize(count);
  parts.columns.resize(count);
  const auto part_of = [&](int j) {
    return std::max(part_of_root[sets.root(j)], 0);
  };  // an x without y joins the first
  for (int j = 0; j < form.columns.count(); ++j) {
    MatrixForm& part = parts.forms[part_of(j)];
    local.push_back(part.program.add_column(program.cost[j], program.lower[j], program.upper[j]));
    parts.columns[part_of(j)].push_back(j);
    part.columns.push_back(form.columns[j]);
    part.columns.back().variable = local[j];
    part.origin.push_back(0);
    part.x_count += form.is_x(j) ? 1 : 0;
  }
  const auto copy = [&](lp::Entries entries, lp::SparseVectors& vectors) {
    for (const auto [j, value] : entries) vectors.push(local[j], value);
    vectors.finish();
  };
  for (int j = 0; j < form.columns.count(); ++j) copy(form.couplings[j], parts.forms[part_of(j)].couplings);
  for (const auto [i, j, value] : program.products)
    parts.forms[part_of(j)].program.products.push_back({local[i], local[j], value});
  for (int i = 0; i < program.row_count(); ++i) {
    if (std::ranges::binary_search(parts.linking_rows, i)) continue;
    MatrixForm& part = parts.forms[part_of(program.rows[i][0].index)];
    if (const MatrixForm::PriceLink* const price = form.price_of(i))
      part.prices.push_back({local[price->column], part.program.row_count(), price->factor, price->offset});
    copy(program.rows[i], part.program.rows);
    part.program.row_lower.push_back(program.row_lower[i]);
    part.program.row_upper.push_back(program.row_upper[i]);
    part.row_blocks.push_back(form.row_blocks[i]);
  }
  for (MatrixForm& part : parts.forms) part.find_blocks();
  return parts;
}

}  // namespace bilevel::detail
