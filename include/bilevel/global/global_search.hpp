#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <utility>

#include <bilevel/global/duality_rows.hpp>
#include <bilevel/global/heuristics.hpp>
#include <bilevel/global/kkt_builder.hpp>
#include <bilevel/global/probing.hpp>
#include <bilevel/global/worker.hpp>
#include <bilevel/reformulation/presolve.hpp>
#include <bilevel/scaling/equilibrate.hpp>
#include <bilevel/tree/rounds.hpp>

namespace bilevel::detail::global {

struct Settings {
  double gap_tolerance = 0;
  std::uint64_t seed = 0;
  long threads = 1;
  Deadline deadline{};
  std::size_t memory = open_node_memory;
};

/// The search for a proved optimum of a MatrixForm, in steps that are short and that repeat exactly.
/// Values are those of the form's objective.
class GlobalSearch {
 public:
  GlobalSearch(MatrixForm form, const Settings& settings)
      : form_(prepared(std::move(form))),
        settings_(settings),
        kkt_(KktBuilder(form_).build()),
        heuristics_(form_, kkt_, settings.seed),
        best_(form_),
        costs_(Branching::split_count(kkt_)),
        workers_(std::min<long>(settings.threads, widest_round)) {
    tree_.add({}, -infinity);
    best_.set_tolerance(std::min(first_tolerance, settings.gap_tolerance));
  }
  GlobalSearch(const GlobalSearch&) = delete;
  GlobalSearch& operator=(const GlobalSearch&) = delete;
  ~GlobalSearch() = default;

  [[nodiscard]] const MatrixForm& form() const { return form_; }
  [[nodiscard]] const BestPoint& best() const { return best_; }
  [[nodiscard]] double lower_bound() const { return tree_.lower_bound(best_.cutoff()); }
  [[nodiscard]] long nodes() const { return tree_.nodes(); }
  [[nodiscard]] std::size_t open_bytes() const { return tree_.bytes(); }
  [[nodiscard]] std::int64_t work() const { return tree_work_ + heuristics_.work(); }
  [[nodiscard]] bool has_convex_F() const { return kkt_.has_convex_F(); }

  [[nodiscard]] bool is_quadratic() const {
    return !kkt_.program.products.empty() || !form_.follower_products().empty();
  }

  /// Whether no step could raise the bound.
  [[nodiscard]] bool is_finished() { return !tree_.has_node_below(best_.cutoff()) || tree_.abandoned() == -infinity; }

  /// Walks from the x of one of the problem's points. No linear program may take more than `work`, here or in a step.
  void start_from(const Table<double>& point, std::int64_t work) {
    best_.offer(heuristics_.walk().from_x(form_.values_of(point), limits(work)));
  }

  void step(std::int64_t work) {
    if (this->work() > work_at_first_tolerance) best_.set_tolerance(settings_.gap_tolerance);
    if (is_heuristics_turn())
      look_for_points(work);
    else if (relaxed_)
      search_tree();
    else
      prepare_tree();
  }

 private:
  /// While a tree is this small it is cheap to tell near ties apart, whatever tolerance was asked for.
  static constexpr double first_tolerance = 1e-8;
  static constexpr std::int64_t work_at_first_tolerance = 3'000'000;

  static MatrixForm prepared(MatrixForm form) {
    presolve(form);
    equilibrate(form);
    return form;
  }

  [[nodiscard]] lp::Limits limits(std::int64_t work) const { return {.work = work, .deadline = settings_.deadline}; }

  /// A small problem's tree may end before any is needed, and a large one's root takes long. Later they get a small
  /// share of the work, and a large one while they keep finding better points.
  [[nodiscard]] bool is_heuristics_turn() const {
    constexpr int many_rows = 1000, small_part = 10;
    constexpr std::int64_t hard_tree = 30'000'000;
    if (attempts_ == 0) return tree_.nodes() > 0 || kkt_.program.row_count() > many_rows;
    const std::int64_t earned = tree_work_ > hard_tree ? 2 * std::min(work_at_last_gain_, tree_work_) : 0;
    return !relaxed_point_.empty() && heuristics_.work() < tree_work_ / small_part + earned;
  }

  void look_for_points(std::int64_t work) {
    constexpr int nodes_in_neighbourhood = 100;
    const std::int64_t work_per_node = tree_work_ / (tree_.nodes() + 10);
    const bool is_first = attempts_++ == 0;
    const bool gains = best_.offer([&] {
      if (is_first) return heuristics_.alternate_from_zero(limits(work));
      if (best_.exists() && heuristics_.prefers_neighbourhood())
        return heuristics_.search_neighbourhood(best_, worker(0), costs_,
                                                limits(nodes_in_neighbourhood * work_per_node));
      const bool from_best = best_.exists() && attempts_ % 2 == 0;
      return heuristics_.alternate_from(from_best ? best_.point() : relaxed_point_, limits(work));
    }());
    if (gains) work_at_last_gain_ = heuristics_.work();
  }

  Worker& worker(int thread) {
    if (!workers_[thread]) workers_[thread] = std::make_unique<Worker>(form_, *relaxed_, settings_.deadline);
    return *workers_[thread];
  }

  /// The duality rows make each node dearer, so they must raise the root's bound, unless F or the binaries need them.
  void prepare_tree() {
    constexpr double worthwhile = 0.2;  // of the gap
    Kkt plain = kkt_;
    const bool is_feasible = probe(plain, tree_work_);
    relaxed_ = plain;
    if (!is_feasible) {
      tree_.clear();
      return;
    }
    DualityRows(form_, *relaxed_).add();
    const auto is_in_F = [](const Duality& duality) { return duality.weight_in_F != 0; };
    const auto is_binary = [&](const ProductColumn& product) { return has_exact_envelope(*relaxed_, product); };
    if (relaxed_->program.row_count() == plain.program.row_count() || !kkt_.has_convex_F() ||
        std::ranges::any_of(kkt_.dualities, is_in_F) || std::ranges::any_of(kkt_.products, is_binary))
      return;
    const double weak = root_bound(plain), strong = root_bound(*relaxed_);
    const double gap = best_.exists() ? best_.value() - weak : 1 + std::abs(weak);
    if (!(strong > weak && (weak == -infinity || strong - weak > worthwhile * gap))) relaxed_ = std::move(plain);
  }

  double root_bound(const Kkt& kkt) {
    Relaxation relaxation(form_, kkt, settings_.deadline);
    Node root;
    const double bound = relaxation.bound(root, -infinity, infinity);
    tree_work_ += relaxation.work();
    return bound;
  }

  void search_tree() {
    // A dive lasts from half a millisecond to ten, so that its first factorisation costs little.
    const std::int64_t quota = std::clamp<std::int64_t>(tree_work_ / 64, 500'000, 10'000'000);
    Table<SubtreeReport> reports(widest_round, {BestPoint(form_)});
    const int tasks = search_round(tree_, best_.cutoff(), settings_.memory, workers_.count(),
                                   [&](Tree<Node>& subtree, int task, int thread) {
                                     reports[task] = worker(thread).search(subtree, best_, costs_, quota);
                                   });
    bool gain = false;
    for (int task = tasks - 1; task >= 0; --task) {
      SubtreeReport& report = reports[task];
      gain = best_.offer(report.best) || gain;
      for (const PseudoCosts::Observation& observation : report.observations) costs_.observe(observation);
      if (!report.relaxed_point.empty()) relaxed_point_ = std::move(report.relaxed_point);
      tree_work_ += report.work;
    }
    if (gain && !is_finished()) best_.offer(heuristics_.walk().from(best_.point(), limits(tree_work_)));
  }

  MatrixForm form_;
  Settings settings_;
  Kkt kkt_;
  std::optional<Kkt> relaxed_;  // as the tree has it: probed, and perhaps with valid rows
  Heuristics heuristics_;
  BestPoint best_;
  PseudoCosts costs_;
  Tree<Node> tree_;
  Table<std::unique_ptr<Worker>> workers_;
  Table<double> relaxed_point_;  // of a recent node
  std::int64_t tree_work_ = 0, work_at_last_gain_ = 0;
  int attempts_ = 0;
};

}  // namespace bilevel::detail::global
