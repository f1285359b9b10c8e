#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include <bilevel/global/kkt.hpp>
#include <bilevel/reformulation/convex_products.hpp>
#include <bilevel/support/disjoint_sets.hpp>

namespace bilevel::detail::global {

/// The coefficients of products, by their columns in rising order.
using ProductSum = std::map<std::pair<int, int>, double>;

/// The multiple of a block's duality that cancels most of F's products of x and y, or 0 if it would bring more than it
/// takes. So a toll times a flow becomes linear (Labbé, Marcotte and Savard 1998), and so does F = -f.
inline double cancelling_weight(const ProductSum& F, const Duality& duality) {
  constexpr double rounding = 1e-13;
  Table<double> ratios;
  for (const auto [x, y, value] : duality.bilinear)
    if (const auto term = F.find({x, y}); term != F.end()) ratios.push_back(-term->second / value);
  if (ratios.empty() || !duality.shifts.empty()) return 0;
  std::ranges::sort(ratios);
  const double weight = ratios[ratios.count() / 2];
  const auto cancelled =
      std::ranges::count_if(ratios, [&](double ratio) { return std::abs(ratio / weight - 1) <= rounding; });
  const bool stays_convex = weight > 0 || duality.curvature.empty();
  return stays_convex && cancelled > duality.bilinear.count() - ratios.count() ? weight : 0;
}

/// Makes as much of the objective convex as strong duality can. Leaves the convex products in the program, and returns
/// the others.
inline Table<lp::Product> convexify(Kkt& kkt) {
  constexpr double rounding = 2e-13;
  lp::Program& program = kkt.program;
  if (is_convex(program.products)) return {};

  ProductSum sum;
  for (const auto [i, j, value] : std::exchange(program.products, {})) sum[{i, j}] = value;
  for (Duality& duality : kkt.dualities) {
    const double weight = duality.weight_in_F = cancelling_weight(sum, duality);
    if (weight == 0) continue;
    for (const auto [j, value] : duality.linear) kkt.add_cost(j, weight * value);
    for (const auto* products : {&duality.bilinear, &duality.curvature})
      for (const auto [i, j, value] : *products) {
        const double rest = sum[{i, j}] += weight * value;
        if (std::abs(rest) <= rounding * std::abs(weight * value)) sum.erase({i, j});
      }
  }

  DisjointSets sets(program.column_count());
  for (const auto& [columns, value] : sum) sets.join(columns.first, columns.second);
  std::map<int, Table<lp::Product>> parts;
  for (const auto& [columns, value] : sum)
    parts[sets.root(columns.first)].push_back({columns.first, columns.second, value});
  Table<lp::Product> others;
  for (const auto& [root, part] : parts) {
    const bool convex = is_convex(part);
    for (const lp::Product& term : part)
      (convex || (term.first == term.second && term.value > 0) ? program.products : others).push_back(term);
  }
  return others;
}

}  // namespace bilevel::detail::global
