// What the plans that run the spatial tree have in common.
#pragma once

#include <algorithm>
#include <concepts>

#include <bilevel/global/spatial/spatial_search.hpp>
#include <bilevel/search/progress.hpp>

namespace bilevel::detail {

/// The lines at the variables of the last node's relaxed point, with its integers rounded.
inline Table<double> rounded_point(spatial::SpatialSearch& tree) {
  Table<double> values = tree.bounder().relaxed();
  tree.model().round_integers(values);
  verified::complete(tree.model().program, values);
  return values;
}

/// Whether some block of the follower prefers its answer, which may be empty.
inline bool is_beaten(const spatial::Model& model, const Table<double>& values, const Table<double>& answer) {
  constexpr double tie = 1e-9;  // of the unit of f
  return !answer.empty() && std::ranges::any_of(model.blocks, [&](const spatial::Block& block) {
    return values[block.f] > answer[block.f] + tie * model.scales[block.f].unit;
  });
}

/// Takes nodes until the tree is finished or stopped. After each, `report()` brings the progress up to date, and
/// returns whether to go on.
template <PointFinder<spatial::Node> Finder, std::predicate Report>
void run_spatial_tree(const SolveContext& context, spatial::SpatialSearch& tree, Finder& finder, Progress& progress,
                      const Report& report) {
  for (bool gains = progress.has_answer(); !progress.is_stopped();) {
    if (gains) tree.bounder().remember_best_point(context.point_of(progress.best().x, progress.best().y));
    const double before = progress.F();
    tree.step(finder);
    const bool goes_on = report();
    gains = progress.F() < before;
    progress.write_log(tree.nodes());
    if (tree.is_finished(finder.cutoff()) || !goes_on) break;
    progress.ask_callback(gains, tree.work());
  }
}

}  // namespace bilevel::detail
