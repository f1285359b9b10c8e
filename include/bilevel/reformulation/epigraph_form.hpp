#pragma once

#include <algorithm>
#include <optional>
#include <utility>

#include <bilevel/expression/builder.hpp>
#include <bilevel/problem/compiled.hpp>
#include <bilevel/reformulation/bounds.hpp>
#include <bilevel/reformulation/kinks.hpp>
#include <bilevel/reformulation/lifting.hpp>

namespace bilevel::detail {

/// One level's copy of a graph, in which its kinks are new variables.
struct EpigraphLevel {
  Table<NodeId> renamed;
  Table<NodeId> rows;  // two for each kink
  Table<AddedVariables::Meaning> meanings;

  /// `gap` new variables come between x and y, and the level's own begin at `next_variable`.
  EpigraphLevel(Builder& builder, const Graph& graph, const Table<NodeId>& kinks, int x_size, int gap,
                NodeId next_variable) {
    auto kink = kinks.begin();
    renamed = builder.import(graph, [&](NodeId i, const Node& node) {
      if (node.op == Op::variable) return i < x_size ? i : i + gap;
      if (kink == kinks.end() || *kink != i) return builder.make(node);
      ++kink;
      meanings.push_back({i, node.op == Op::min ? -1.0 : 1.0});
      const auto with_sign = [&](NodeId of) { return node.op == Op::min ? builder.make(Op::negate, of) : of; };
      const NodeId other = node.op == Op::abs ? builder.make(Op::negate, node.a) : node.b;
      for (const NodeId side : {node.a, other})
        rows.push_back(builder.make(Op::subtract, with_sign(side), next_variable));
      return with_sign(next_variable++);
    });
  }
};

/// What the bounds say about x. The follower must be free to consider any y.
inline verified::Box leader_box(const Pattern& pattern, const Table<Bound>& bounds) {
  const VariableLimits limits(pattern, bounds, pattern.rows());
  verified::Box box(pattern.variables(), verified::reals);
  for (int j = 0; j < pattern.sizes.x; ++j)
    if (limits.lower[j] <= limits.upper[j]) box[j] = {limits.lower[j], limits.upper[j]};
  return box;
}

/// The same problem with fewer kinks, if any can be replaced. Each becomes a last variable of its level, with two last
/// rows of G or g.
inline std::optional<Lifting> epigraph_form(const Recording& recording) {
  if (std::ranges::all_of(recording.graph, [](const Node& node) { return !is_kink(node); })) return std::nullopt;
  Pattern numbers;
  const Sizes& sizes = numbers.sizes = recording.sizes;
  numbers.bounds = recording.bounds;
  Builder merger(numbers.variables());
  const Table<NodeId> merged = merger.import(recording.graph);
  const auto function = [&](int number) { return merged[recording.functions[number]]; };

  const verified::Box bounds = leader_box(numbers, bound_rows(numbers, merger.graph(), function));
  KinkFinder leaders(merger.graph(), bounds, 0);
  KinkFinder followers(merger.graph(), bounds, sizes.x,
                       kinks_in_rows(merger.graph(), numbers, !recording.annotations.prices.empty(), function));
  for (int number = 0; number < recording.functions.count(); ++number)
    (numbers.is_followers(number) ? followers : leaders).add(function(number), numbers.is_equality(number));
  const Table<NodeId> upper = leaders.find(), lower = followers.find();
  if (upper.empty() && lower.empty()) return std::nullopt;

  Recording result{{sizes.x + upper.count(), sizes.y + lower.count(), sizes.G + 2 * upper.count(), sizes.H,
                    sizes.g + 2 * lower.count(), sizes.h},
                   {},
                   {}};
  Builder builder(result.sizes.x + result.sizes.y);
  EpigraphLevel leader(builder, merger.graph(), upper, sizes.x, upper.count(), sizes.x);
  EpigraphLevel follower(builder, merger.graph(), lower, sizes.x, upper.count(), result.sizes.x + sizes.y);
  const auto add = [&](const EpigraphLevel& level, Range block, bool with_new_rows) {
    for (const int number : block) result.functions.push_back(level.renamed[function(number)]);
    if (with_new_rows) result.functions.append(level.rows.begin(), level.rows.end());
  };
  add(leader, {Pattern::F, Pattern::F + 1}, false);
  add(follower, {Pattern::f, Pattern::f + 1}, false);
  add(leader, numbers.G(), true);
  add(leader, numbers.H(), false);
  add(follower, numbers.g(), true);
  add(follower, numbers.h(), false);
  result.graph = builder.take_graph();
  carry_over(recording, result);
  return Lifting{std::move(result),
                 {sizes, merger.take_graph(), std::move(leader.meanings), std::move(follower.meanings)}};
}

}  // namespace bilevel::detail
