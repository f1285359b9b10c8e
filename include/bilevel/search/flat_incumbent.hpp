#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <utility>

#include <bilevel/certificate/check_large.hpp>
#include <bilevel/search/leader_bound.hpp>
#include <bilevel/search/options.hpp>
#include <bilevel/search/progress_log.hpp>
#include <bilevel/search/result.hpp>

namespace bilevel::detail {

/// Keeps the best checked point of a large problem, and deals with the caller: the time limit, the callback and the
/// log.
class FlatIncumbent {
 public:
  FlatIncumbent(const LargeProblem& problem, const Statement& statement, const SolveOptions& options,
                const Deadline& deadline)
      : check(problem, validated(options)),
        problem_(&problem),
        statement_(&statement),
        options_(&options),
        deadline_(&deadline),
        log_(options.log, deadline, sign()) {}

  const FlatCheck check;

  /// Of the best end of a search, in the form to minimise.
  [[nodiscard]] double F() const { return best_ ? sign() * best_->F : infinity; }
  [[nodiscard]] bool is_cancelled() const { return is_cancelled_; }

  /// The end of a search: x, then y. Returns whether it passes.
  bool offer(const Table<double>& point) {
    const FlatFinding finding = check.verify(point);
    rival_ = finding.better_y.empty() ? Table<double>() : point;
    std::copy_backward(finding.better_y.begin(), finding.better_y.end(), rival_.end());
    std::optional<Result> result = checked(point, finding);
    if (result && sign() * result->F < F()) best_ = result;
    if (result) show();
    return result.has_value();
  }

  /// The last point that failed, with the better y that the check found for it. Empty if it found none.
  Table<double> take_rival() { return std::exchange(rival_, {}); }

  /// Whether the caller might soon need a point from the middle of a search. Checking those takes a small share of the
  /// time, and they count only if the search is stopped, so that the clock does not change an answer.
  [[nodiscard]] bool wants_interim() const {
    return (is_watched() || options_->time_limit < infinity) && deadline_->elapsed() >= next_interim_;
  }

  void offer_interim(const Table<double>& point) {
    constexpr double pause = 10, early = 0.05;  // times the check, and of the time limit
    const double began = deadline_->elapsed();
    std::optional<Result> result = checked(point, check.verify(point));
    if (result && (!interim_ || sign() * (result->F - interim_->F) < 0)) interim_ = std::move(result);
    show();
    const double now = deadline_->elapsed();
    next_interim_ = now + std::max(pause * (now - began), is_watched() ? 0 : early * options_->time_limit);
  }

  /// The best end of a search. None if no such point has passed.
  [[nodiscard]] const std::optional<Result>& best() const { return best_; }
  /// The best of all points that have passed.
  [[nodiscard]] const std::optional<Result>& best_so_far() const {
    return interim_ && sign() * interim_->F < F() ? interim_ : best_;
  }

 private:
  [[nodiscard]] double sign() const { return sign_of(statement_->senses, Pattern::F); }
  [[nodiscard]] bool is_watched() const { return options_->callback || log_.is_on(); }

  [[nodiscard]] std::optional<Result> checked(const Table<double>& point, const FlatFinding& finding) const {
    if (!finding.passes()) return std::nullopt;
    const Verdict verdict = verdict_of(*problem_, statement_->senses, finding);
    const Sizes& sizes = statement_->sizes;
    Result result;
    result.x = vector_of(point.data(), sizes.x);
    result.y = vector_of(point.data() + sizes.x, sizes.y);
    result.F = verdict.F;
    result.f = verdict.f;
    result.status = Status::solved;
    result.certificate = verdict.certificate;
    result.message = verdict.message + std::string(no_bound_note);
    result.f_bound = verdict.f_bound;
    result.F_bound = sign() * -infinity;
    result.gap_scale = 1 + std::abs(result.F);
    result.multipliers = vector_of(finding.w.data(), finding.w.count());
    result.price_list = verdict.price_list;
    result.follower_objectives = vector_of(&result.f, 1);
    result.seconds = deadline_->elapsed();
    return result;
  }

  void show() {
    const Watch uninterrupted(nullptr);  // the callback may itself use the library
    if (!best_so_far()) return;
    log_.write({.F = sign() * best_so_far()->F});
    if (!options_->callback || is_cancelled_) return;
    Result shown = *best_so_far();
    shown.status = Status::stopped;
    is_cancelled_ = !options_->callback(shown);
  }

  const FlatProblem* problem_;
  const Statement* statement_;
  const SolveOptions* options_;
  const Deadline* deadline_;
  ProgressLog log_;
  std::optional<Result> best_, interim_;
  Table<double> rival_;
  double next_interim_ = 0;
  bool is_cancelled_ = false;
};

}  // namespace bilevel::detail
