#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include <bilevel/certificate/verifier.hpp>
#include <bilevel/global/global_search.hpp>
#include <bilevel/search/leader_bound.hpp>
#include <bilevel/search/options.hpp>
#include <bilevel/search/report.hpp>
#include <bilevel/support/interruption.hpp>

namespace bilevel::detail {

/// Runs the tree on a problem's matrices for the caller of `solve`: it checks the points, keeps the log, asks the
/// callback, and holds the best checked result and the best bound, whatever interrupts it.
class ExactSearch {
 public:
  ExactSearch(SolveContext& context, Verifier& verifier, const SolveOptions& options)
      : context_(&context),
        verifier_(&verifier),
        options_(&options),
        sign_(context.evaluator.as_stated(Pattern::F, 1)),
        log_(options.log, context.deadline, sign_) {}

  /// Starts a new tree, with a walk from each of these points. No linear program may take more than `work`.
  void begin(MatrixForm form, const Table<Table<double>>& starts, std::int64_t work) {
    within_time([&] {
      tree_ = std::make_unique<global::GlobalSearch>(
          std::move(form),
          global::Settings{gap_tolerance_of(options_->gap_tolerance), static_cast<std::uint64_t>(options_->seed),
                           options_->threads, context_->deadline});
      scales_.emplace_back(tree_->form());
      checked_value_ = infinity;
      for (const Table<double>& start : starts) tree_->start_from(start, work);
      take_stock();
    });
  }

  /// Until the tree ends, or has done so much work in all.
  void run(std::int64_t work) {
    within_time([&] {
      while (!is_stopped() && !tree_->is_finished() && tree_->work() < work) {
        tree_->step(work - tree_->work());
        take_stock();
      }
      check_best();
      write_log(true);
    });
  }

  /// Takes a result from elsewhere, if it is no worse.
  void adopt(Result other) {
    if (other.status == Status::stopped && !context_->deadline.passed())
      stop_ = other.message.substr(0, other.message.find('\n'));
    if (!prefers(other)) return;
    if (other.feasible() && !is_stopped())
      within_time([&] { tree_->start_from(context_->point_of(other.x, other.y), tree_->work()); });
    best_ = std::move(other);
  }

  /// Shows the callback the better of this result and its own. Returns whether to go on.
  bool show(const Result& other) {
    const Watch uninterrupted(nullptr);
    Result shown = with_bound(prefers(other) ? other : *best_);
    shown.status = Status::stopped;
    if (!options_->callback(shown)) stop_ = "Stopped by the callback.";
    return stop_.empty();
  }

  [[nodiscard]] bool is_stopped() const { return !stop_.empty() || context_->deadline.passed(); }
  [[nodiscard]] bool has_answer() const { return best_ && best_->feasible(); }
  [[nodiscard]] bool is_infeasible() const { return bound_ == infinity; }
  [[nodiscard]] bool is_settled() const { return has_answer() && (is_unbounded_ || with_bound(*best_).optimal()); }

  /// Not once it is stopped.
  [[nodiscard]] global::GlobalSearch& tree() { return *tree_; }

  /// The tree's best point, checked or not. Empty if it has none.
  [[nodiscard]] Table<double> tree_point() const {
    return tree_->best().exists() ? tree_->form().point_of(tree_->best().point()) : Table<double>();
  }

  [[nodiscard]] Result result() const {
    const Watch uninterrupted(nullptr);
    Result result = best_ ? *best_ : result_at(*context_, context_->geometry.center, Status::no_feasible_point);
    if (result.feasible() && (is_unbounded_ || (result.status == Status::unbounded && bound_ > -infinity))) {
      // What the tree proves replaces the last line, on what descents suggest.
      result.status = is_unbounded_ ? Status::unbounded : Status::solved;
      result.message.resize(result.message.rfind('\n'));
      if (is_unbounded_)
        result.message += "\nIt is proved that the leader is unbounded, along a ray of feasible points.";
    }
    const bool is_cut_short = !stop_.empty() || (is_stopped() && !is_settled() && !is_infeasible());
    if (is_cut_short && result.status != Status::stopped && result.status != Status::unbounded) {
      result.status = Status::stopped;
      result.message =
          (stop_.empty() ? "Stopped at the time limit." : stop_) +
          (result.feasible() ? "\n" + result.message : " No point had passed the check, so this one is no answer.");
    }
    return with_bound(std::move(result));
  }

 private:
  template <class Work>
  void within_time(const Work& work) {
    if (!is_stopped() && !finishes_before(context_->deadline, work)) stop_ = "Stopped at the time limit.";
  }

  [[nodiscard]] double size_at(double F) const {
    double size = 0;
    for (const global::GapScale& scale : scales_) size = std::max(size, scale.size_at(F));
    return size > 0 && std::isfinite(size) ? size : 1;
  }

  [[nodiscard]] bool prefers(const Result& other) const {
    constexpr double rounding = 1e-12;
    return !has_answer() || (other.feasible() && sign_ * (other.F - best_->F) <= rounding * size_at(sign_ * best_->F));
  }

  [[nodiscard]] Result with_bound(Result result) const {
    result.gap_tolerance = gap_tolerance_of(options_->gap_tolerance);
    result.F_size = size_at(sign_ * result.F);
    result.seconds = context_->deadline.elapsed();
    state_bound(result, bound_, sign_);
    return result;
  }

  /// After each step.
  void take_stock() {
    constexpr double rounding = 16 * std::numeric_limits<double>::epsilon();  // of F's coefficients, as they were read
    constexpr double early = 0.02;                                            // of the time limit
    constexpr std::int64_t between_calls = 100'000'000;
    const MatrixForm& form = tree_->form();
    const double value = tree_->lower_bound();
    if (std::isfinite(value))
      bound_ =
          std::max(bound_, form.F_of(value) - rounding * (std::abs(form.F_origin) + form.F_unit * std::abs(value)));
    else if (value == infinity && !has_seen_point_)
      bound_ = infinity;
    is_unbounded_ = tree_->best().is_unbounded();
    if (is_unbounded_) bound_ = -infinity;
    has_seen_point_ = has_seen_point_ || tree_->best().exists();

    // A check may cost more than a small tree, so it waits for the end unless the point could be needed sooner.
    const bool is_needed = options_->callback || context_->deadline.elapsed() > early * options_->time_limit;
    const bool gains = is_needed && check_best();
    write_log(false);
    if (options_->callback && (gains || tree_->work() >= next_call_)) {
      next_call_ = tree_->work() + between_calls;
      show(best_ ? *best_ : result_at(*context_, context_->geometry.center, Status::stopped));
    }
  }

  void write_log(bool always) {
    if (!log_.is_on()) return;
    const Watch uninterrupted(nullptr);
    const double F = std::min(tree_->form().F_of(tree_->best().value()), has_answer() ? sign_ * best_->F : infinity);
    log_.write({tree_->nodes(), F, bound_, size_at(F)}, always);
  }

  /// At a tie, the last digit of x may leave the follower a tiny gain along a whole ray. Then other digits are tried.
  Finding verify_nearby(Table<double>& point) {
    constexpr double last_digits = 4 * std::numeric_limits<double>::epsilon();
    const int tries = context_->is_large() ? 1 : 8;
    const Table<double> found = point;
    Random random(0);
    for (int k = 1;; ++k) {
      context_->geometry.bounds.joint.clamp(point);
      for (const int j : context_->pattern().integers) point[j] = std::round(point[j]) + 0.0;
      context_->define(point);
      Finding finding = verifier_->verify(point);
      if (finding.passes() || !finding.assessment.is_admissible() || k == tries) return finding;
      for (const int j : tree_->form().xs()) point[j] = found[j] * (1 + random.uniform(-last_digits, last_digits));
    }
  }

  /// The tree's best point becomes the result only by the same check as `check` makes. Returns whether it does.
  bool check_best() {
    const double value = tree_->best().value();
    if (std::exchange(checked_value_, value) == value) return false;

    Table<double> point = tree_point();
    const Finding finding = verify_nearby(point);
    if (!finding.passes()) return false;
    Result result = checked_result(*context_, point, finding, Status::solved);
    if (!prefers(result)) return false;
    best_ = std::move(result);
    return true;
  }

  SolveContext* context_;
  Verifier* verifier_;
  const SolveOptions* options_;
  double sign_;  // times the user's F is minimised
  ProgressLog log_;
  std::unique_ptr<global::GlobalSearch> tree_;
  Table<global::GapScale> scales_;  // of each tree so far
  std::optional<Result> best_;      // without the bound
  std::string stop_;                // why it may not go on
  double bound_ = -infinity, checked_value_ = infinity;
  std::int64_t next_call_ = 0;
  bool is_unbounded_ = false, has_seen_point_ = false;
};

}  // namespace bilevel::detail
