#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <map>
#include <memory>
#include <utility>

#include <bilevel/certificate/verifier.hpp>
#include <bilevel/reformulation/narrowing.hpp>
#include <bilevel/search/gap.hpp>
#include <bilevel/search/progress.hpp>
#include <bilevel/tree/tree.hpp>

namespace bilevel::detail {

/// Branches on the leader's integers where the problem has no MatrixForm (Gupta and Ravindran 1985). Each node is a
/// continuous problem, which `solve` takes as it would any other.
///
/// A first tree prunes by the F that the descents reach, and so proves nothing. If that shows that the problem can be
/// proved once its integers are fixed, or finds no point, a second tree prunes by proved bounds alone.
class IntegerLeader {
 public:
  using Solver = std::function<Result(const Statement&, const SolveOptions&)>;

  IntegerLeader(const Statement& statement, SolveContext& context, Verifier& verifier, const SolveOptions& options,
                Solver solve_continuous)
      : statement_(&statement),
        context_(&context),
        verifier_(&verifier),
        options_(&options),
        solve_continuous_(std::move(solve_continuous)),
        progress_(context, options, [&context](double F) { return gap_unit(context, F); }),
        nodes_left_(least_nodes + usual_work / context.size()) {}

  /// `warm_start` may be empty.
  Result run(const Table<double>& warm_start) {
    const VariableLimits& limits = context_->scaling.stated_limits;
    IntegerBox root;
    for (const int j : context_->pattern().integers)
      root.push_back({j, limits.lowest_whole(j), limits.highest_whole(j)});
    if (std::ranges::any_of(root, [](const IntegerRange& range) { return range.lower > range.upper; })) {
      progress_.raise_bound(infinity);
      return progress_.result();
    }
    progress_.within_limits([&] {
      if (!warm_start.empty()) solve_leaf(root, context_->x_of(warm_start), context_->y_of(warm_start));
      search(root);
      is_proving_ = true;
      if (options_->global && has_proved_leaves_) nodes_left_ = std::numeric_limits<long>::max();
      if (has_proved_leaves_ || !progress_.has_answer()) search(root);
      progress_.write_log(nodes_, infinity, true);
    });
    return progress_.result();
  }

  [[nodiscard]] double cutoff() const {
    return progress_.is_settled() ? -infinity : gap_cutoff(*context_, progress_.F(), progress_.tolerance());
  }

  double bound(IntegerBox& box, double /*known*/, double /*cutoff*/) {
    relaxed_ = is_leaf(box) ? solve_leaf(box, {}, {}) : solve(box, {}, {});
    if (is_proving_ || relaxed_.status == Status::unbounded) return relaxed_.F_bound;
    return relaxed_.feasible() ? relaxed_.F : infinity;
  }

  /// Rounds the node's point: at the root, and where it is nearly whole.
  void find_points(const IntegerBox& box) {
    if (relaxed_.feasible() &&
        (!progress_.has_answer() || distance_from_whole(farthest_from_whole(box)) < nearly_whole))
      solve_leaf(box, relaxed_.x, relaxed_.y);
  }

  bool branch(IntegerBox&& box, double bound, Tree<IntegerBox>& tree) {
    if (is_leaf(box)) return false;
    const IntegerRange range = farthest_from_whole(box);
    const double value = std::clamp(relaxed_.x[range.variable], range.lower, range.upper);
    const double below = std::min(std::floor(value + nearly_whole), range.upper - 1);
    // The nearer side goes last, and so comes first.
    const bool up_is_nearer = value - below > 0.5;
    for (const bool is_up : {!up_is_nearer, up_is_nearer}) {
      IntegerBox child = box;
      IntegerRange& part = *std::ranges::find(child, range);
      (is_up ? part.lower : part.upper) = is_up ? below + 1 : below;
      tree.add(std::move(child), bound);
    }
    return true;
  }

 private:
  static constexpr long usual_work = 30'000, least_nodes = 20;  // nodes, times the size of the problem
  static constexpr double nearly_whole = 1e-6;

  static bool is_leaf(const IntegerBox& box) { return std::ranges::all_of(box, &IntegerRange::is_fixed); }

  [[nodiscard]] double distance_from_whole(const IntegerRange& range) const {
    const double value = relaxed_.x[range.variable];
    return range.is_fixed() ? -1 : std::abs(value - std::round(value));
  }

  [[nodiscard]] IntegerRange farthest_from_whole(const IntegerBox& box) const {
    return std::ranges::max(box, {}, [&](const IntegerRange& range) { return distance_from_whole(range); });
  }

  /// Depth first, until there is a point to prune with.
  void search(const IntegerBox& root) {
    Tree<IntegerBox> tree(NodeOrder::newest);
    tree.add(root, -infinity);
    tree.search(*this, *this, *this, [&] {
      if (is_proving_) progress_.raise_bound(tree.lower_bound(cutoff()));
      if (progress_.has_answer() && !is_proving_) tree.set_order(NodeOrder::lowest_bound);
      progress_.write_log(++nodes_);
      return nodes_left_ > 0 && !progress_.is_stopped();
    });
    if (is_proving_) progress_.raise_bound(tree.lower_bound(cutoff()));
  }

  /// With the integers of x rounded into the box. x and y may be empty if the box is a leaf.
  Result solve_leaf(IntegerBox box, const Eigen::VectorXd& x, const Eigen::VectorXd& y) {
    for (auto& [j, lower, upper] : box)
      if (lower < upper) lower = upper = std::clamp(std::round(x[j]), lower, upper);
    const bool is_new = !solved_.contains(box);
    Result leaf = solve(box, x, y);
    if (!is_new) return leaf;
    if (leaf.feasible()) has_proved_leaves_ = leaf.optimal() || leaf.status == Status::unbounded;
    const bool gains =
        leaf.feasible() && (leaf.F < progress_.F() || leaf.status == Status::unbounded) && check(box, leaf);
    if (!progress_.has_answer()) keep_as_miss(leaf);
    progress_.ask_callback(gains, 0);
    return leaf;
  }

  bool check(const IntegerBox& box, const Result& leaf) {
    Eigen::VectorXd x = leaf.x;
    for (const IntegerRange& range : box) x[range.variable] = range.lower + 0.0;
    const Table<double> point = context_->point_of(x, leaf.y);
    const Finding finding = verifier_->verify(point);
    const Status status = leaf.status == Status::unbounded ? Status::unbounded : Status::solved;
    return finding.passes() && progress_.offer(checked_result(*context_, point, finding, status));
  }

  void keep_as_miss(const Result& leaf) {
    const Table<double> point = context_->point_of(leaf.x, leaf.y);
    Result miss = result_at(*context_, point, Status::no_feasible_point);
    miss.message = "No whole numbers were found that give a feasible point. At the last that were tried: " +
                   verdict_of(*context_, point, verifier_->verify(point)).message;
    progress_.offer(std::move(miss));
  }

  /// Its F and F_bound are in the form to minimise.
  Result solve(const IntegerBox& box, const Eigen::VectorXd& x, const Eigen::VectorXd& y) {
    if (const auto known = solved_.find(box); known != solved_.end()) return known->second;
    SolveOptions options = *options_;
    options.warm_start = {x, y};
    options.global = false;
    options.log = nullptr;
    options.gap_tolerance = progress_.tolerance() / 2;
    if (is_proving_ && !is_leaf(box)) options.starts = 0;
    if (options.callback) options.callback = [&](const Result&) { return progress_.go_on(); };

    Result result = solve_in(box, options);
    // A tree that could not close has spent as much as a whole solve may.
    const bool was_dear = is_leaf(box) && has_proved_leaves_ && result.feasible() && !result.optimal();
    nodes_left_ -= was_dear ? usual_work / context_->size() / 2 : 1;
    if (!is_proving_) solved_[box] = result;
    return result;
  }

  [[nodiscard]] Result solve_in(const IntegerBox& box, const SolveOptions& options) const {
    if (statement_->dense) {
      const NarrowedModel model(*statement_->dense, box, statement_->start);
      return solve_continuous_(Statement(model), options);
    }
    auto snapshot =
        std::make_shared<const Snapshot>(narrowed(statement_->snapshot->recording, box), Senses(), Eigen::VectorXd());
    return solve_continuous_(Statement(std::move(snapshot), statement_->start), options);
  }

  const Statement* statement_;
  SolveContext* context_;
  Verifier* verifier_;
  const SolveOptions* options_;
  Solver solve_continuous_;
  Progress progress_;
  std::map<IntegerBox, Result> solved_;  // in the first tree
  Result relaxed_;                       // of the node just bounded
  long nodes_ = 0, nodes_left_;
  bool is_proving_ = false, has_proved_leaves_ = false;
};

}  // namespace bilevel::detail
