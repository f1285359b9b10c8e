#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>

#include <bilevel/global/spatial/answer_cut.hpp>
#include <bilevel/global/spatial/answers.hpp>
#include <bilevel/global/spatial/propagator.hpp>
#include <bilevel/support/thresholds.hpp>

namespace bilevel::detail::spatial {

struct Node {
  Box ranges;                                // of all lines
  Table<std::shared_ptr<const Cut>> cuts{};  // that hold in them
  Table<double> answer{};                    // x and y of the follower's last answer nearby
  int retries = 0;                           // of a node that cannot be split: a thorough search may still cut it off

  [[nodiscard]] std::size_t bytes() const {
    constexpr std::size_t of_a_cut = 128;
    return ranges.size() * sizeof(Interval) + cuts.size() * of_a_cut + answer.size() * sizeof(double);
  }
};

/// Bounds F over a node: it propagates, solves the linear relaxation, cuts its point off, and shrinks the node.
class NodeBounder {
 public:
  NodeBounder(Model& model, const SolveContext& context, std::uint64_t seed)
      : model_(&model),
        context_(&context),
        propagator_(model, context.uses(Part::growth_orders)),
        relaxation_(model.program, model.scales),
        answers_(model, context, seed) {
    for (const Block& block : model.blocks) cutters_.push_back(std::make_unique<AnswerCut>(model, block));
  }

  double bound(Node& node, double known, double cutoff) {
    bound_ = known;
    cutoff_ = cutoff;
    has_point_ = false;
    if (!narrow(node)) return infinity;
    bound_ = std::max(bound_, node.ranges.back().lo);
    if (context_->uses(Part::best_point_cut)) cut_by_best_point(node);
    build(node);
    separate(node);
    if (bound_ >= cutoff) return infinity;
    drop_idle_cuts(node);
    if (context_->uses(Part::open_ranges) && !close_ranges(node.ranges)) return infinity;
    return narrow(node) ? std::max(bound_, node.ranges.back().lo) : infinity;
  }

  [[nodiscard]] const Propagator& propagator() const { return propagator_; }

  /// The values of the lines at the optimum of the relaxation. Without one they are merely in the node.
  [[nodiscard]] const Table<double>& relaxed() const { return relaxed_; }
  [[nodiscard]] bool has_relaxed_point() const { return has_point_; }

  /// The values of the lines at the follower's last answer in this node, or none.
  [[nodiscard]] const Table<double>& answer() const { return answers_.best(); }

  /// The answer at the best point, one of the problem's, makes a cut in each node that holds its x.
  void remember_best_point(const Table<double>& point) {
    best_point_ = model_->from_problem(point);
    verified::complete(model_->program, best_point_);
    answers_.remember(best_point_);
  }

  void remember_rival(const Table<double>& point) { answers_.remember(model_->from_problem(point)); }

  [[nodiscard]] std::int64_t work() const { return relaxation_.lp().work(); }

 private:
  bool narrow(Node& node) {
    for (const auto& cut : node.cuts) {
      Interval limit = cut->limit;
      for (int k = 1; k < cut->terms.count(); ++k) limit += -cut->terms[k].weight * node.ranges[cut->terms[k].line];
      Interval& f = node.ranges[cut->terms[0].line];
      f.hi = std::min(f.hi, limit.hi);
    }
    return propagator_.narrow(node.ranges, cutoff_);
  }

  void cut_by_best_point(Node& node) {
    const auto is_close = [&](int j) {
      return std::abs(node.ranges[j].nearest(best_point_[j]) - best_point_[j]) <= node.ranges[j].width();
    };
    if (best_point_.empty() || !std::ranges::all_of(model_->x, is_close)) return;
    for (const auto& cutter : cutters_)
      if (auto cut = cutter->derive(node.ranges, best_point_, Continuation::fixed))
        node.cuts.push_back(std::make_shared<const Cut>(std::move(*cut)));
  }

  void build(const Node& node) {
    relaxation_.build(node.ranges);
    cut_rows_.clear();
    for (const auto& cut : node.cuts) cut_rows_.push_back(relaxation_.add_row(cut->terms, {-infinity, cut->limit}));
    is_binding_.fill(node.cuts.count(), 0);
  }

  /// Returns the relaxation's own bound.
  double solve(Box& ranges) {
    const double bound = relaxation_.minimise(model_->program.objective());
    relaxed_ = relaxation_.values();
    has_point_ = relaxation_.lp().has_point();
    bound_ = std::max(bound_, bound);
    if (std::isfinite(bound) && bound_ < cutoff_) relaxation_.tighten(ranges, cutoff_);
    for (const auto& dual : relaxation_.lp().duals())
      if (const auto place = std::ranges::find(cut_rows_, dual.row); place != cut_rows_.end())
        is_binding_[place - cut_rows_.begin()] = 1;
    return bound;
  }

  /// Adds tangents and cuts for as long as they close a fair part of the gap, or may yet give a first bound.
  void separate(Node& node) {
    constexpr int most_rounds = 20;
    constexpr double fair_part = 0.1;
    bool asks_follower = context_->uses(Part::answer_cuts);
    double last = solve(node.ranges);
    for (int round = 0; round < most_rounds && bound_ < cutoff_; ++round) {
      int added = has_point_ ? relaxation_.add_tangents() : 0;
      if (asks_follower) {
        const int cuts = add_cuts(node);
        asks_follower = cuts > 0;
        added += cuts;
      }
      if (added == 0) break;
      const double before = std::exchange(last, solve(node.ranges));
      const double gap = cutoff_ < infinity ? cutoff_ - before : model_->scales.back().unit;
      if (!(last - before > fair_part * gap) && !(std::isinf(before) && has_point_)) break;
    }
  }

  int add_cuts(Node& node) {
    constexpr int thorough = 32;  // random starts
    answers_.find(relaxed_, node.answer.empty() ? relaxed_ : node.answer, node.retries > 0 ? thorough : 1);
    if (answer().empty()) return 0;
    node.answer.assign(answer().begin(), answer().begin() + model_->y.last);
    int added = 0;
    for (int b = 0; b < cutters_.count(); ++b) {
      const int f = model_->blocks[b].f;
      if (has_point_ && !(relaxed_[f] > answer()[f])) continue;
      const int before = added;
      for (const Continuation how : {Continuation::fixed, Continuation::moving, Continuation::partial}) {
        if (how == Continuation::partial && added > before) break;
        if (auto cut = cutters_[b]->derive(node.ranges, answer(), how); cut && add(node, std::move(*cut))) ++added;
      }
    }
    return added;
  }

  bool add(Node& node, Cut cut) {
    constexpr double noticeable = 1e-7;  // of the range of f
    const int f = cut.terms[0].line;
    if (has_point_ &&
        !(cut.violation(relaxed_) > noticeable * std::min(node.ranges[f].width(), model_->scales[f].unit)))
      return false;
    cut_rows_.push_back(relaxation_.add_row(cut.terms, {-infinity, cut.limit}));
    is_binding_.push_back(1);
    node.cuts.push_back(std::make_shared<const Cut>(std::move(cut)));
    return true;
  }

  void drop_idle_cuts(Node& node) const {
    // The newest may bind in a part of the node. Without a bound there are no duals to tell which do.
    const int spare = 2 * (model_->blocks.count() + (bound_ == -infinity ? model_->x.size() : 0));
    int kept = 0;
    for (int k = 0; k < node.cuts.count(); ++k)
      if (is_binding_[k] != 0 || k >= node.cuts.count() - spare) std::swap(node.cuts[kept++], node.cuts[k]);
    node.cuts.resize(kept);
  }

  /// Bounds over the relaxation each x and y that propagation leaves without a limit. False if it is empty.
  bool close_ranges(Box& ranges) {
    if (!has_point_ || model_->y.last > threshold::polytope_box) return true;
    for (int j = 0; j < model_->y.last; ++j)
      for (const double sign : {1, -1}) {
        const Interval range = sign * ranges[j];
        if (model_->is_nonlinear[j] == 0 || range.lo > -infinity) continue;
        const double bound = relaxation_.minimise(j, sign);
        if (bound == infinity || bound > range.hi) return false;
        ranges[j] = sign * Interval(bound, range.hi);
      }
    return true;
  }

  const Model* model_;
  const SolveContext* context_;
  Propagator propagator_;
  verified::LinearRelaxation relaxation_;
  Answers answers_;
  Table<std::unique_ptr<AnswerCut>> cutters_;  // of each block
  double bound_ = 0, cutoff_ = 0;
  Table<double> relaxed_, best_point_;
  bool has_point_ = false;
  Table<int> cut_rows_;  // of the node's cuts, in the relaxation
  Table<char> is_binding_;
};

}  // namespace bilevel::detail::spatial
