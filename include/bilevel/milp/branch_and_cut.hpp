#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <utility>

#include <bilevel/milp/branching.hpp>
#include <bilevel/milp/cone.hpp>
#include <bilevel/support/index_range.hpp>
#include <bilevel/tree/tree.hpp>

namespace bilevel::detail::milp {

struct Node {
  std::shared_ptr<const Relaxation::State> parent{};
  Table<Limit> limits{};
  Case origin{};
  double parent_value = 0;
  std::size_t shared_bytes = 0;

  [[nodiscard]] std::size_t bytes() const { return shared_bytes + limits.capacity() * sizeof(Limit); }
};

/// What has been done about the point of a node.
enum class Action : std::uint8_t {
  none,       ///< It is left to branching on a fractional column.
  tightened,  ///< The node has a new limit or cut.
  pruned,     ///< It has no point below the cutoff.
  split,      ///< It has children.
  finished,   ///< No more can be done, and its bound stands.
};

/// Minimises a mixed-integer program, with safe bounds. It plays all three parts in its tree.
class BranchAndCut {
 public:
  /// Further constraints, which see each point of a relaxation, and the number of points that its node has had before.
  /// They must offer the points that they accept.
  using LazyConstraints = std::function<Action(int)>;

  /// The model's bounds may change between runs.
  BranchAndCut(const Model& model, Meter& meter, LazyConstraints lazy_constraints = {})
      : model_(&model),
        meter_(&meter),
        lazy_constraints_(std::move(lazy_constraints)),
        relaxation_(model, meter),
        cone_(relaxation_),
        branching_(relaxation_),
        step_(model.program.products.empty() ? relaxation_.domain().objective().step : 0) {}
  BranchAndCut(const BranchAndCut&) = delete;
  BranchAndCut& operator=(const BranchAndCut&) = delete;
  ~BranchAndCut() = default;

  /// A new search. It passes over gains that are within both this tolerance and the objective's own.
  void begin(double tolerance = infinity) {
    tree_.clear();
    best_.clear();
    value_ = infinity;
    cutoff_ = infinity;
    tolerance_ = tolerance;
    is_unbounded_ = was_leaf_ = false;
    if (relaxation_.reset()) tree_.add({}, -infinity);
    lower_bound_ = tree_.lower_bound(cutoff_);
  }

  /// Searches depth first from the node with the lowest bound, for a while. False if it is no use to go on.
  bool dive() {
    if (is_unbounded_ || !tree_.has_node_below(cutoff_) || meter_->is_spent()) return false;
    tree_.set_order(tree_.bytes() > open_node_memory ? NodeOrder::newest : NodeOrder::lowest_bound);
    Tree<Node> subtree = tree_.split_off();
    constexpr long shortest = 10, longest = 1000;  // in nodes; between them it ends at a leaf
    subtree.search(*this, *this, *this, [&] {
      return subtree.nodes() < (has_children_ ? longest : shortest) && !is_unbounded_ && !meter_->is_spent();
    });
    tree_.merge(std::move(subtree));
    lower_bound_ = is_unbounded_ ? -infinity : tree_.lower_bound(cutoff_);
    return true;
  }

  void run() {
    while (dive()) continue;
  }

  /// As it stood after the last dive.
  [[nodiscard]] double lower_bound() const { return std::min(rounded(std::min(lower_bound_, cutoff_)), value_); }
  [[nodiscard]] bool is_unbounded() const { return is_unbounded_; }
  [[nodiscard]] Table<lp::Entry> costs() const { return model_->costs(); }
  [[nodiscard]] long nodes() const { return tree_.nodes(); }

  /// Empty if there is none.
  [[nodiscard]] const Table<double>& best() const { return best_; }
  [[nodiscard]] double value() const { return value_; }
  [[nodiscard]] double cutoff() const { return cutoff_; }
  void lower_cutoff(double cutoff) { cutoff_ = std::min(cutoff_, cutoff); }

  /// The most by which a point misses one of the model's rows and bounds, in the domain's tolerances.
  [[nodiscard]] double violation(const Table<double>& point) {
    const lp::Program& program = model_->program;
    double worst = 0;
    const auto note = [&](int k, double lower, double upper) {
      const Domain& domain = relaxation_.domain();
      const double value = lp::dot(domain.terms(k), point.data()), miss = std::max(lower - value, value - upper);
      if (miss > 0) worst = std::max(worst, miss / domain.tolerance(k, size_of(domain.terms(k), point)));
    };
    for (const int j : all_columns()) note(j, program.lower[j], program.upper[j]);
    for (int i = 0; i < program.row_count(); ++i) note(point.count() + i, program.row_lower[i], program.row_upper[i]);
    meter_->charge(program.rows.nonzeros() + 5 * (point.count() + program.row_count()));
    return worst;
  }

  /// With bad scaling a point may gain much by a slight violation. It then has to wait for a leaf, which is more exact.
  [[nodiscard]] bool admits(const Table<double>& point) {
    constexpr double most_violation = 20, all_but_exact = 1e-3;
    return violation(point) <= (relaxation_.domain().is_badly_scaled() && !was_leaf_ ? all_but_exact : most_violation);
  }

  /// Takes a point with whole values, if it is better and meets the model's rows and bounds. False if it does not.
  bool offer(const Table<double>& point) {
    constexpr double resolved = 1e-10;
    if (!admits(point)) return false;
    const double value = model_->program.objective(point);
    if (!(value < value_)) return true;
    best_ = point;
    value_ = value;
    const double size = size_of(model_->costs(), point), own = relaxation_.domain().objective().tolerance(size);
    const double fine = resolved * (size + relaxation_.solver().objective_unit());
    const double least_gain = std::min({fine, model_->program.products.empty() ? 10 * own : fine, tolerance_});
    lower_cutoff(value - std::max(step_ - std::max(step_ / 1000, 20 * own), least_gain));
    return true;
  }

  // For the lazy constraints.

  [[nodiscard]] Relaxation& relaxation() { return relaxation_; }
  [[nodiscard]] Cone& cone() { return cone_; }
  [[nodiscard]] bool is_root() const { return is_root_; }
  [[nodiscard]] const Table<int>& fractional() const { return fractional_; }
  void prove_unbounded() { is_unbounded_ = true; }

  /// The relaxation's point, with its integers rounded.
  [[nodiscard]] Table<double> rounded_point() const {
    Table<double> point = relaxation_.point();
    for (int j = 0; j < point.count(); ++j)
      if (model_->is_integer[j] != 0) point[j] = std::round(point[j]) + 0.0;
    return point;
  }

  /// One child for each limit, in which the earlier ones do not hold.
  Action split_by(std::span<const Limit> limits) {
    Table<Limit> earlier;
    for (const Limit& limit : limits) {
      children_.push_back({.limits = earlier});
      children_.back().limits.push_back(limit);
      earlier.push_back(relaxation_.domain().opposite(limit));
    }
    std::ranges::reverse(children_);
    return Action::split;
  }

  /// Where rounding has spoilt a point that seemed whole. It splits the free integer column that is least whole, or
  /// else the first. If none is free, the node is solved once more as a leaf.
  Action split_whole() {
    Domain& domain = relaxation_.domain();
    const Table<double>& point = relaxation_.point();
    lp::Entry chosen{-1, -1};
    for (const int j : all_columns()) {
      const double distance = std::abs(point[j] - std::round(point[j]));
      if (domain.step(j) > 0 && !domain.is_fixed(j) && (chosen.index < 0 || distance > chosen.value))
        chosen = {j, distance};
    }
    const int j = chosen.index;
    if (j < 0) {
      if (was_leaf_) return Action::finished;
      domain.note_bad_scaling();
      return Action::tightened;
    }
    const double at = std::round(point[j]),
                 sign = at < domain.upper(j) && (point[j] >= at || at == domain.lower(j)) ? -1 : 1;
    const Limit near_part{j, sign, sign * at};
    return split_by(std::array{near_part, domain.opposite(near_part)});
  }

  /// The node's point has been accepted. With bad scaling it may not be the node's best, or the bound may fall short.
  Action finish() {
    const bool is_open = relaxation_.domain().is_badly_scaled() && safe_bound_ < cutoff_ && !is_unbounded_;
    return is_open ? split_whole() : Action::finished;
  }

  // For the tree.

  double bound(Node& node, double known, double /*cutoff*/) {
    children_.clear();
    has_children_ = false;
    is_root_ = node.parent == nullptr;
    meter_->charge(1000);
    if (!is_root_) relaxation_.load(node.parent);
    for (const Limit& limit : node.limits)
      if (!relaxation_.domain().impose(limit)) return infinity;
    double bound = known;
    for (int round = 0;; ++round) {
      if (!relaxation_.domain().propagate()) return infinity;
      was_leaf_ = relaxation_.is_at_leaf();
      safe_bound_ = relaxation_.solve(cutoff_);
      const double last = std::exchange(relaxed_value_, relaxation_.value());
      if (round == 0) branching_.learn(node.origin, std::min(relaxed_value_, cutoff_) - node.parent_value);
      bound = std::max(bound, safe_bound_);
      if (bound >= cutoff_ || meter_->is_spent()) return bound;
      if (!relaxation_.has_point()) return split_whole(), bound;

      if (is_root_) note_progress(round, last);
      const Action action = settle(round);
      if (action != Action::tightened) return action == Action::pruned ? infinity : bound;
    }
  }

  void find_points(const Node& /*node*/) {}

  bool branch(Node&& /*node*/, double bound, Tree<Node>& tree) {
    if (children_.empty()) return false;
    if (is_root_) relaxation_.domain().make_root();
    const auto state = relaxation_.save();
    const std::size_t bytes = state->bytes() / children_.size();
    for (Node& child : children_) {
      child.parent = state;
      child.parent_value = relaxed_value_;
      child.shared_bytes = bytes;
      tree.add(std::move(child), bound);
    }
    return has_children_ = true;
  }

 private:
  [[nodiscard]] Range all_columns() const { return {0, model_->program.column_count()}; }

  [[nodiscard]] double rounded(double bound) const {
    const double offset = model_->program.offset,
                 slack = 10 * relaxation_.domain().objective().tolerance(std::abs(bound));
    return std::max(bound, offset + round_up(bound - offset, step_, slack));
  }

  Action settle(int round) {
    const Table<double>& point = relaxation_.point();
    fractional_.clear();
    for (const int j : all_columns())
      if (model_->is_integer[j] != 0 && is_fractional(point[j])) fractional_.push_back(j);
    if (!fix_by_reduced_costs()) return Action::pruned;
    if (const Action action = lazy_constraints_ ? lazy_constraints_(round) : take_point(); action != Action::none)
      return action;
    if (safe_bound_ >= cutoff_) return Action::pruned;
    if (is_root_ && add_gomory_cuts()) return Action::tightened;

    const auto [j, forced] = branching_.choose(fractional_, relaxed_value_, cutoff_);
    if (forced) return relaxation_.domain().impose(*forced) ? Action::tightened : Action::pruned;
    const bool up_first = branching_.prefers_up(j, point[j]);
    for (const bool is_up : {!up_first, up_first}) {
      children_.push_back({.origin = Branching::case_of(j, is_up, point[j])});
      children_.back().limits.push_back(limit_of(j, is_up, point[j]));
    }
    return Action::split;
  }

  /// With rational data, a program that has a point and whose relaxation is unbounded is so too (Meyer 1974).
  Action take_point() {
    if (!fractional_.empty()) return Action::none;
    if (!offer(rounded_point())) return split_whole();
    is_unbounded_ = relaxation_.outcome() == lp::Outcome::unbounded;
    return finish();
  }

  bool fix_by_reduced_costs() {
    Domain& domain = relaxation_.domain();
    const double room = cutoff_ - safe_bound_;
    if (!std::isfinite(room)) return true;
    for (const int j : all_columns()) {
      if (domain.step(j) == 0) continue;
      const double slope = relaxation_.sure_slope(j), way = slope > 0 ? 1 : -1, start = domain.most(j, -way);
      const bool stands_there = way * relaxation_.point()[j] == -start;
      if (stands_there && std::abs(slope) * (domain.upper(j) - domain.lower(j)) > room &&
          !domain.impose({j, -way, start - room / std::abs(slope)}))
        return false;
    }
    return true;
  }

  void note_progress(int round, double last) {
    constexpr double fair_part = 0.02;  // of what all rounds have gained
    if (round == 0) first_value_ = relaxed_value_, cut_rounds_ = stalls_ = 0;
    if (cut_rounds_ > 0 && !(relaxed_value_ - last > fair_part * (relaxed_value_ - first_value_))) ++stalls_;
  }

  /// Only with lazy constraints, that is in the leader's tree. The follower's are many and short, and cuts slow them.
  bool add_gomory_cuts() {
    constexpr int most_rounds = 20, most_stalls = 3, most_cuts = 20;
    if (!lazy_constraints_ || !relaxation_.has_vertex() || cut_rounds_++ >= most_rounds || stalls_ >= most_stalls)
      return false;
    cone_.move_to_vertex();
    Table<Cut> cuts;
    for (const int j : fractional_) {
      if (cuts.count() == 5 * most_cuts) break;
      if (std::optional<Cut> cut = cone_.gomory_cut(j)) cuts.push_back(std::move(*cut));
    }
    if (!cuts.empty()) relaxation_.drop_slack_rows();
    return relaxation_.add_deepest(std::move(cuts), most_cuts, 0);
  }

  const Model* model_;
  Meter* meter_;
  LazyConstraints lazy_constraints_;
  Relaxation relaxation_;
  Cone cone_;
  Branching branching_;
  Tree<Node> tree_;
  Table<double> best_;
  double step_, tolerance_ = infinity;  // of the objective
  double value_ = infinity, cutoff_ = infinity, lower_bound_ = -infinity;
  bool is_unbounded_ = false;

  // Of the node at hand.
  Table<Node> children_;
  Table<int> fractional_;
  double relaxed_value_ = 0, safe_bound_ = -infinity, first_value_ = 0;
  int cut_rounds_ = 0, stalls_ = 0;
  bool is_root_ = false, has_children_ = false;
  bool was_leaf_ = false;  // at its last solve
};

}  // namespace bilevel::detail::milp
