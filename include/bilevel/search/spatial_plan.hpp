// The last part of `solve`: a bound on F, where the search has left none that closes the gap.
#pragma once

#include <cmath>
#include <limits>
#include <optional>
#include <string>
#include <utility>

#include <bilevel/global/spatial/propagated_bound.hpp>
#include <bilevel/search/progress.hpp>
#include <bilevel/search/search_once.hpp>
#include <bilevel/search/tree_points.hpp>

namespace bilevel::detail {

/// Runs the spatial tree for the caller of `solve`.
class SpatialPlan {
 public:
  SpatialPlan(SolveContext& context, Verifier& verifier, const SolveOptions& options, Result found)
      : context_(&context),
        verifier_(&verifier),
        options_(&options),
        progress_(context, options, [&context](double F) { return gap_unit(context, F); }) {
    progress_.raise_bound(context.evaluator.as_stated(Pattern::F, found.F_bound));
    erase_bound(found);
    progress_.offer(std::move(found));
  }

  /// One propagation of the rows, which takes microseconds.
  void propagate() {
    const double cutoff = gap_cutoff(*context_, progress_.F(), progress_.tolerance());
    progress_.within_limits(
        [&] { progress_.raise_bound(spatial::propagated_bound(*context_->evaluator.compiled(), cutoff)); });
  }

  /// Until the tree ends, or has taken so many nodes.
  void run(long most_nodes) {
    if (is_settled() || most_nodes <= 0) return;
    progress_.within_limits([&] { branch(most_nodes); });
    progress_.write_log(nodes_, infinity, true);
  }

  [[nodiscard]] Result result() const {
    Result result = progress_.result();
    if (options_->global && is_stated(open_variable_) && !is_settled())
      result.message += "\nA proof may need bounds on " + context_->pattern().variable_name(open_variable_) +
                        ": none follow from the rows or from F.";
    return result;
  }

 private:
  [[nodiscard]] bool is_settled() const { return progress_.is_infeasible() || progress_.is_settled(); }

  /// Not so a variable that stands for a kink or a sum.
  [[nodiscard]] bool is_stated(int j) const {
    const int first_y = context_->pattern().sizes.x;
    return Range{0, context_->stated.x}.contains(j) || Range{first_y, first_y + context_->stated.y}.contains(j);
  }

  [[nodiscard]] Table<double> best_point() const { return context_->point_of(progress_.best().x, progress_.best().y); }

  /// The follower's, at the x of the best point.
  [[nodiscard]] Table<Table<double>> local_minima(Search& search) const {
    Table<Table<double>> minima;
    if (!progress_.has_answer() || progress_.best().certificate == Certificate::convex ||
        !search.context.uses(Part::tied_answers))
      return minima;
    Random random(search.seed);
    FollowerSearch multistart(search.context, search.explorer().follower());
    for (Response& answer : multistart.minima(best_point(), all_local_minima, random))
      if (!answer.unbounded) minima.push_back(std::move(answer.point));
    return minima;
  }

  void branch(long most_nodes) {
    std::optional<SolveContext> balanced = in_balance(*context_);
    SolveContext& context = balanced ? *balanced : *context_;
    SolveOptions quiet = *options_;
    quiet.callback = {};
    Search search(context, *verifier_, quiet, {});
    spatial::SpatialSearch tree(context, progress_.has_answer() ? best_point() : search.center(), local_minima(search),
                                search.seed);
    TreePoints points(search, tree, progress_.F(), progress_.tolerance());
    run_spatial_tree(*context_, tree, points, progress_, [&] {
      const bool is_unbounded = search.incumbent.is_unbounded();
      if (points.F() < progress_.F() || is_unbounded)
        progress_.offer(report(context, search.incumbent, is_unbounded ? Status::unbounded : Status::solved));
      nodes_ = tree.nodes();
      open_variable_ = tree.open_variable();
      if (!is_unbounded) progress_.raise_bound(tree.lower_bound());
      return nodes_ < most_nodes && !points.is_stuck();
    });
  }

  SolveContext* context_;
  Verifier* verifier_;
  const SolveOptions* options_;
  Progress progress_;
  long nodes_ = 0;
  int open_variable_ = -1;
};

/// Adds a bound to what the search has found. With `global` the tree runs to its end. Without, it runs only where no
/// point has been found, and briefly.
inline Result bound_leader(SolveContext& context, Verifier& verifier, const SolveOptions& options, Ledger& ledger,
                           Result found) {
  const bool is_open = found.status == Status::solved ? !found.optimal() : found.status == Status::no_feasible_point;
  const bool is_infeasible = context.evaluator.as_stated(Pattern::F, found.F_bound) == infinity;
  if (!is_open || is_infeasible || !context.prover || !context.uses(Part::spatial_tree)) return found;
  const bool has_bound = std::isfinite(found.F_bound), needs_point = !found.feasible() && options.starts != 0;
  if (has_bound && !options.global) return found;

  const double began = context.deadline.elapsed(), F = found.feasible() ? found.F : infinity;
  SpatialPlan proof(context, verifier, options, std::move(found));
  proof.propagate();
  constexpr long brief = 4000;  // nodes, times the size of the problem
  if (options.global || (needs_point && !context.is_large()))
    proof.run(options.global ? std::numeric_limits<long>::max() : brief / context.size());
  ledger[Part::spatial_tree].seconds += context.deadline.elapsed() - began;
  Result result = proof.result();
  if (result.feasible() && result.F != F) ++ledger[Part::spatial_tree].gains;
  return result;
}

}  // namespace bilevel::detail
