#pragma once

#include <algorithm>
#include <cmath>

#include <bilevel/problem/compiled.hpp>

namespace bilevel::detail {

/// What the variables stand for that a rewriting has put last in each level.
struct AddedVariables {
  struct Meaning {
    NodeId node;
    double sign = 1;
  };

  Sizes before;
  Graph graph;                        // of the problem before
  Table<Meaning> leaders, followers;  // in the order of the graph

  /// Sets them in a point whose y begins at `first_y`. One whose node is not finite there stays as it is.
  void define(Table<double>& point, int first_y) const {
    Table<double> earlier;
    earlier.append(point.begin(), point.begin() + before.x);
    earlier.append(point.begin() + first_y, point.begin() + first_y + before.y);
    const auto last_of = [](const Table<Meaning>& level) { return level.empty() ? 0 : level.back().node; };
    const Table<double> values = values_of(graph, earlier.data(), std::max(last_of(leaders), last_of(followers)));
    const auto set = [&](const Table<Meaning>& level, int variable) {
      for (const auto [node, sign] : level) {
        if (std::isfinite(values[node])) point[variable] = sign * values[node];
        ++variable;
      }
    };
    set(leaders, before.x);
    set(followers, first_y + before.y);
  }
};

/// An equivalent problem with more variables, and the way there.
struct Lifting {
  Recording recording;
  AddedVariables added;
};

/// Gives a larger problem, whose new variables and rows come last in each block, the bounds and the annotations.
inline void carry_over(const Recording& smaller, Recording& larger) {
  const Sizes &from = smaller.sizes, &to = larger.sizes;
  const int first_H = 2 + from.G, first_g = first_H + from.H, first_h = first_g + from.g;
  const auto new_row = [&](int row) {
    return row + (row >= first_H ? to.G - from.G : 0) + (row >= first_g ? to.H - from.H : 0) +
           (row >= first_h ? to.g - from.g : 0);
  };
  const auto new_variable = [&](int variable) { return variable < from.x ? variable : variable + to.x - from.x; };
  larger.bounds = smaller.bounds;
  for (Bound& bound : larger.bounds)
    bound = {new_row(bound.row), new_variable(bound.variable), bound.slope, bound.limit};
  larger.annotations = smaller.annotations;
  larger.annotations.renumber(new_variable, new_row);
}

}  // namespace bilevel::detail
