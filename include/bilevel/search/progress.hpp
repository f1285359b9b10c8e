#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <utility>

#include <bilevel/search/leader_bound.hpp>
#include <bilevel/search/options.hpp>
#include <bilevel/search/progress_log.hpp>
#include <bilevel/search/report.hpp>
#include <bilevel/support/interruption.hpp>
#include <bilevel/support/size_limits.hpp>

namespace bilevel::detail {

/// What a tree has achieved for the caller of `solve`: the best checked result and the best bound, whatever interrupts
/// it. It keeps the log, and asks the callback. F and its bound are in the form to minimise.
class Progress {
 public:
  /// `size_at(F)` is what a gap at F is relative to.
  Progress(const SolveContext& context, const SolveOptions& options, std::function<double(double)> size_at)
      : context_(&context),
        options_(&options),
        size_at_(std::move(size_at)),
        sign_(context.evaluator.as_stated(Pattern::F, 1)),
        log_(options.log, context.deadline, sign_) {}

  [[nodiscard]] bool is_stopped() const { return !stop_.empty() || context_->deadline.passed(); }
  [[nodiscard]] bool has_answer() const { return best_ && best_->feasible(); }
  [[nodiscard]] bool is_infeasible() const { return bound_ == infinity; }

  /// Whether the answer is optimal, or shows that the leader is unbounded.
  [[nodiscard]] bool is_settled() const {
    return has_answer() && (is_unbounded_ || (best_->status == Status::unbounded && bound_ == -infinity) ||
                            with_bound(*best_).optimal());
  }

  [[nodiscard]] double F() const { return has_answer() ? sign_ * best_->F : infinity; }
  [[nodiscard]] double bound() const { return bound_; }
  [[nodiscard]] double tolerance() const { return gap_tolerance_of(options_->gap_tolerance); }

  /// Only if it has an answer.
  [[nodiscard]] const Result& best() const { return *best_; }

  /// Does the work, unless it is stopped. A limit on time or size ends it early.
  template <std::invocable Work>
  void within_limits(const Work& work) {
    try {
      if (!is_stopped() && !finishes_before(context_->deadline, work)) stop_ = "Stopped at the time limit.";
    } catch (const TooLarge& refusal) {
      if (!best_) throw;
      stop_ = std::string("Stopped at a limit on size: ") + refusal.what() + '.';
    }
  }

  /// Takes a result that has no bound in its message, if it is no worse. Returns whether it does.
  bool offer(Result other) {
    if (other.status == Status::stopped && !context_->deadline.passed())
      stop_ = other.message.substr(0, other.message.find('\n'));
    if (!prefers(other)) return false;
    best_ = std::move(other);
    return true;
  }

  void raise_bound(double bound) { bound_ = is_unbounded_ ? -infinity : std::max(bound_, bound); }

  /// By a ray of feasible points.
  void prove_unbounded() {
    is_unbounded_ = true;
    bound_ = -infinity;
  }

  /// `unchecked` is the F of a point that the tree has yet to offer.
  void write_log(long nodes, double unchecked = infinity, bool always = false) {
    if (!log_.is_on()) return;
    const Watch uninterrupted(nullptr);
    const double lowest = std::min(unchecked, F());
    log_.write({nodes, lowest, bound_, size_at_(lowest)}, always);
  }

  /// At each gain, and about ten times a second by the count of the work done.
  void ask_callback(bool gains, std::int64_t work) {
    constexpr std::int64_t between_calls = 100'000'000;
    if (!options_->callback || (!gains && work < next_call_)) return;
    next_call_ = work + between_calls;
    go_on();
  }

  /// Shows the callback the best result. Returns its answer.
  bool go_on() { return !is_stopped() && (!options_->callback || show(best_ ? *best_ : at_center())); }

  /// Shows the callback the better of this result and its own. Returns whether to go on.
  bool show(const Result& other) {
    const Watch uninterrupted(nullptr);
    Result shown = with_bound(prefers(other) ? other : *best_);
    shown.status = Status::stopped;
    if (!options_->callback(shown)) stop_ = "Stopped by the callback.";
    return stop_.empty();
  }

  [[nodiscard]] Result result() const {
    const Watch uninterrupted(nullptr);
    Result result = best_ ? *best_ : at_center();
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
  [[nodiscard]] Result at_center() const {
    return result_at(*context_, context_->scaling.center, Status::no_feasible_point);
  }

  [[nodiscard]] bool prefers(const Result& other) const {
    constexpr double rounding = 1e-12;
    if (!has_answer()) return true;
    if (other.feasible() && bound_ == -infinity &&
        (other.status == Status::unbounded) != (best_->status == Status::unbounded))
      return other.status == Status::unbounded;
    return other.feasible() && sign_ * other.F - F() <= rounding * size_at_(F());
  }

  [[nodiscard]] Result with_bound(Result result) const {
    result.gap_tolerance = tolerance();
    result.gap_scale = size_at_(sign_ * result.F);
    result.seconds = context_->deadline.elapsed();
    state_bound(result, bound_, sign_);
    return result;
  }

  const SolveContext* context_;
  const SolveOptions* options_;
  std::function<double(double)> size_at_;
  double sign_;  // times the user's F is minimised
  ProgressLog log_;
  std::optional<Result> best_;  // without the bound
  std::string stop_;            // why it may not go on
  double bound_ = -infinity;
  std::int64_t next_call_ = 0;
  bool is_unbounded_ = false;
};

}  // namespace bilevel::detail
