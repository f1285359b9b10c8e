// The last part of `solve`: a bound on F, where the search has left none that closes the gap.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <utility>

#include <bilevel/global/spatial/propagated_bound.hpp>
#include <bilevel/search/leader_bound.hpp>
#include <bilevel/search/search_once.hpp>
#include <bilevel/search/tree_points.hpp>

namespace bilevel::detail {

/// Runs the spatial tree for the caller of `solve`, and holds the best result and bound, whatever interrupts it.
class SpatialPlan {
 public:
  SpatialPlan(SolveContext& context, Verifier& verifier, const SolveOptions& options, Result found)
      : context_(&context),
        verifier_(&verifier),
        options_(&options),
        sign_(context.evaluator.as_stated(Pattern::F, 1)),
        log_(options.log, context.deadline, sign_),
        best_(std::move(found)),
        bound_(sign_ * best_.F_bound) {
    erase_bound(best_);
  }

  /// One propagation of the rows, which takes microseconds.
  void propagate() {
    const double cutoff = gap_cutoff(*context_, F(), tolerance());
    bound_ = std::max(bound_, spatial::propagated_bound(*context_->evaluator.compiled(), cutoff));
  }

  [[nodiscard]] bool is_settled() const { return bound_ == infinity || with_bound(best_).optimal(); }

  /// Until the tree ends, or has taken so many nodes.
  void run(long most_nodes) {
    try {
      if (!finishes_before(context_->deadline, [&] { branch(most_nodes); })) stop_ = "Stopped at the time limit.";
    } catch (const TooLarge& refusal) {
      stop_ = std::string("Stopped at a limit on size: ") + refusal.what() + '.';
    }
    write_log(true);
  }

  [[nodiscard]] Result result() const {
    Result result = best_;
    if (!stop_.empty() && !is_settled() && result.status != Status::unbounded) {
      result.status = Status::stopped;
      result.message = stop_ + (result.feasible() ? "\n" + result.message
                                                  : " No point had passed the check, so this one is no answer.");
    }
    result = with_bound(std::move(result));
    if (options_->global && is_stated(open_variable_) && !is_settled() && result.status != Status::unbounded)
      result.message += "\nA proof may need bounds on " + context_->pattern().variable_name(open_variable_) +
                        ": none follow from the rows or from F.";
    return result;
  }

 private:
  [[nodiscard]] double F() const { return best_.feasible() ? sign_ * best_.F : infinity; }
  [[nodiscard]] double tolerance() const { return gap_tolerance_of(options_->gap_tolerance); }

  /// Not so a variable that stands for a kink or a sum.
  [[nodiscard]] bool is_stated(int j) const {
    const int first_y = context_->pattern().sizes.x;
    return Range{0, context_->stated.x}.contains(j) || Range{first_y, first_y + context_->stated.y}.contains(j);
  }

  [[nodiscard]] Result with_bound(Result result) const {
    result.gap_tolerance = tolerance();
    result.F_size = gap_unit(*context_, sign_ * result.F);
    result.seconds = context_->deadline.elapsed();
    state_bound(result, bound_, sign_);
    return result;
  }

  void branch(long most_nodes) {
    std::optional<SolveContext> balanced = in_balance(*context_);
    SolveContext& context = balanced ? *balanced : *context_;
    SolveOptions quiet = *options_;
    quiet.callback = {};
    Search search(context, *verifier_, quiet, {});
    const auto best_point = [&] { return context.point_of(best_.x, best_.y); };
    spatial::SpatialSearch tree(context, best_.feasible() ? best_point() : search.center(), search.seed);
    TreePoints points(search, tree, F(), tolerance());
    for (bool gains = best_.feasible(); stop_.empty() && nodes_ < most_nodes;) {
      if (gains) tree.bounder().remember_best_point(best_point());
      tree.step(points);
      gains = points.F() < F() || search.incumbent.is_unbounded();
      if (gains) {
        const bool is_unbounded = search.incumbent.is_unbounded() && bound_ == -infinity;
        best_ = report(context, search.incumbent, is_unbounded ? Status::unbounded : Status::solved);
      }
      take_stock(tree, gains);
      if (tree.is_finished(points.cutoff())) break;
      if (context.deadline.passed()) stop_ = "Stopped at the time limit.";
    }
  }

  void take_stock(const spatial::SpatialSearch& tree, bool gains) {
    constexpr std::int64_t between_calls = 100'000'000;  // of work
    nodes_ = tree.nodes();
    bound_ = std::max(bound_, tree.lower_bound());
    open_variable_ = tree.open_variable();
    write_log(false);
    if (!gains && tree.work() < last_call_ + between_calls) return;
    last_call_ = tree.work();
    ask_callback();
  }

  void ask_callback() {
    if (!options_->callback) return;
    const Watch uninterrupted(nullptr);
    Result shown = with_bound(best_);
    shown.status = Status::stopped;
    if (!options_->callback(shown)) stop_ = "Stopped by the callback.";
  }

  void write_log(bool always) {
    const Watch uninterrupted(nullptr);
    if (log_.is_on()) log_.write({nodes_, F(), bound_, gap_unit(*context_, F())}, always);
  }

  SolveContext* context_;
  Verifier* verifier_;
  const SolveOptions* options_;
  double sign_;  // times the user's F is minimised
  ProgressLog log_;
  Result best_;  // without the bound
  double bound_;
  std::string stop_;  // why it may not go on
  long nodes_ = 0;
  std::int64_t last_call_ = 0;  // of the callback, by the tree's work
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

  const double began = context.deadline.elapsed();
  SpatialPlan proof(context, verifier, options, std::move(found));
  if (!finishes_before(context.deadline, [&] { proof.propagate(); })) return proof.result();
  constexpr long brief = 4000;  // nodes, times the size of the problem
  if (!proof.is_settled() && (options.global || (needs_point && !context.is_large())))
    proof.run(options.global ? std::numeric_limits<long>::max() : brief / context.size());
  ledger[Part::spatial_tree].seconds += context.deadline.elapsed() - began;
  return proof.result();
}

}  // namespace bilevel::detail
