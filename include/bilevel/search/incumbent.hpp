#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include <bilevel/certificate/verifier.hpp>
#include <bilevel/leader/explorer.hpp>
#include <bilevel/leader/job.hpp>

namespace bilevel::detail {

/// A point that passed the check.
struct Answer {
  Candidate candidate;
  Finding finding;
};

/// Keeps the best checked point. Candidates are checked from the lowest F up, and only while they would improve it.
class Incumbent {
 public:
  Incumbent(const SolveContext& context, Verifier& verifier, Explorer& explorer)
      : context_(&context),
        scaling_(&context.scaling),
        deadline_(&context.deadline),
        explorer_(&explorer),
        verifier_(&verifier),
        range_(context.scaling.range_of(context.pattern(), Pattern::F)) {}

  [[nodiscard]] const std::optional<Answer>& best() const { return best_; }

  /// Of all candidates, the one that violates the rows least, and of those the most promising.
  [[nodiscard]] const std::optional<Candidate>& nearest_miss() const { return miss_; }

  /// The last checked point on the way out to infinity, or else the best one, or else the nearest miss.
  [[nodiscard]] const Table<double>& frontier() const {
    if (unbounded_) return farthest_;
    if (best_) return best_->candidate.point;
    return miss_ ? miss_->point : scaling_->center;
  }

  /// Whether a descent converged at the best point.
  [[nodiscard]] bool is_at_minimum() const { return best_ && best_->candidate.outcome == Outcome::optimal; }

  /// Whether no point has passed, and each that met the follower's KKT conditions was refuted without limit.
  [[nodiscard]] bool meets_only_unbounded_followers() const {
    return !best_ && has_met_rivals() &&
           std::ranges::all_of(refuted_, [](const Refutation& known) { return known.rival.unbounded; });
  }

  [[nodiscard]] bool is_unbounded() const { return unbounded_; }
  [[nodiscard]] bool is_at_pole() const { return at_pole_; }

  /// Whether a point that met the follower's KKT conditions, with a better F, failed the check.
  [[nodiscard]] bool has_doubts() const { return lowest_rejected_ < cutoff(); }

  /// Whether that happened even with several rivals in view, as where many of the follower's answers tie.
  [[nodiscard]] bool has_many_ties() const { return lowest_crowded_ < cutoff(); }

  /// Whether the follower has shown more than one local minimum.
  [[nodiscard]] bool has_met_rivals() const { return !refuted_.empty(); }

  [[nodiscard]] double F() const { return best_ ? best_->candidate.assessment.F : infinity; }
  [[nodiscard]] double unit(double F) const { return objective_unit(F, range_); }

  /// An F from here up is no improvement.
  [[nodiscard]] double cutoff() const {
    return best_ ? best_->candidate.assessment.F - least_gain * unit(best_->candidate.assessment.F) : infinity;
  }

  /// Each refuted candidate may lead to more, so their number needs a limit.
  void allow_follow_ups(int count) { follow_ups_ += count; }

  void offer(Candidate candidate) {
    if (candidate.point.empty()) return;
    if (!best_ && (!miss_ || is_nearer(candidate, *miss_))) miss_ = candidate;
    if (!candidate.eligible || candidate.assessment.F >= cutoff()) return;
    const auto place = std::find_if(pending_.begin(), pending_.end(), [&](const Candidate& other) {
      return other.assessment.F <= candidate.assessment.F;
    });
    pending_.insert(place, std::move(candidate));
  }

  /// Checks what was offered. Returns early with jobs that a refuted candidate suggests; call again after them.
  Table<Job> review() {
    while (!pending_.empty() && pending_.back().assessment.F < cutoff() && !unbounded_ && !deadline_->passed()) {
      Candidate candidate = std::move(pending_.back());
      pending_.pop_back();
      if (is_known_to_fail(candidate)) continue;
      if (!candidate.polished && context_->uses(Part::polish)) {
        polish(std::move(candidate));
        continue;
      }
      Finding finding = examine(candidate);
      if (finding.passes()) {
        adopt({std::move(candidate), std::move(finding)});
        continue;
      }
      lowest_rejected_ = std::min(lowest_rejected_, candidate.assessment.F);
      if (!finding.rival) {
        if (++undecided_ >= most_undecided) break;
        continue;
      }
      refuted_.push_back({candidate.point, *finding.rival});
      if (candidate.end.rivals.count() >= most_rivals - 1)
        lowest_crowded_ = std::min(lowest_crowded_, candidate.assessment.F);
      if (!finding.rival->unbounded && follow_ups_ > 0 && context_->uses(Part::rivals))
        return follow_up(candidate, *finding.rival);
    }
    pending_.clear();
    undecided_ = 0;
    return {};
  }

  /// Lets the follower improve on its answer at this x until one passes, or none is better. Returns the last.
  Answer let_follower_answer(const Table<double>& point) {
    constexpr int most_improvements = 50;
    Answer answer;
    for (int k = 0; k < most_improvements && !deadline_->passed(); ++k) {
      const std::optional<Response>& rival = answer.finding.rival;
      if (k > 0 && (!rival || rival->unbounded)) break;
      answer.candidate =
          explorer_->run({.method = Job::Method::response, .point = rival ? rival->point : point}, infinity);
      if (answer.candidate.point.empty()) break;
      answer.finding = examine(answer.candidate);
    }
    return answer;
  }

  /// F falls without limit at a finite point: into a pole on the way from the best one to this, or with a price.
  void declare_unbounded(Table<double> farthest) {
    unbounded_ = at_pole_ = true;
    farthest_ = std::move(farthest);
  }

  /// Polishes the best point once more. The search cannot tell points apart whose F is nearly equal, but x can.
  void sharpen() {
    if (!best_ || unbounded_) return;
    const Candidate& best = best_->candidate;
    Job job = polishing(best);
    job.penalty = rigid_penalty;  // so that F cannot pull y out of a narrow well
    Candidate sharper = explorer_->run(std::move(job), infinity);
    const double highest = best.assessment.F + least_gain * unit(best.assessment.F);
    if (!sharper.eligible || !sharper.polished || !(sharper.assessment.F < highest)) return;
    const double distance = scaling_->distance(sharper.point, best.point);
    if (distance < same_digits || distance > same_basin) return;
    Finding finding = examine(sharper);
    if (finding.passes() &&
        (finding.certificate != Certificate::searched || best_->finding.certificate == Certificate::searched))
      best_ = Answer{std::move(sharper), std::move(finding)};
  }

 private:
  static constexpr double least_gain = 1e-8, clear_fall = 1e-2;  // of F's size
  static constexpr double overflowing = 1e30;                    // an exponential never reaches the far horizons
  static constexpr double same_digits = 1e-9, same_point = 1e-6, same_basin = 1e-3;  // in lengths
  static constexpr int most_undecided = 8;                                           // each costs a thorough search
  static constexpr double convincing_horizon = 1e6, last_horizon = 1e8;

  static bool is_nearer(const Candidate& a, const Candidate& b) {
    const double excess_a = std::max(a.assessment.excess, 1.0), excess_b = std::max(b.assessment.excess, 1.0);
    if (excess_a != excess_b) return excess_a < excess_b;
    return a.eligible != b.eligible ? a.eligible : a.assessment.F < b.assessment.F;
  }

  Finding examine(const Candidate& candidate) {
    Finding finding = verifier_->verify(candidate.point);
    if (finding.rival)
      for (int k = 0; k < finding.rival->w.count(); ++k) finding.rival->w[k] *= context_->weight_of_row(k);
    return finding;
  }

  struct Refutation {
    Table<double> point;
    Response rival;
  };

  bool is_known_to_fail(const Candidate& candidate) {
    const auto known = std::ranges::find_if(refuted_, [&](const Refutation& earlier) {
      return scaling_->distance(candidate.point, earlier.point) < same_point;
    });
    return known != refuted_.end() && explorer_->is_beaten_by(candidate, known->rival);
  }

  /// The rough point stays in line, unless the exact one is beside it: its F may owe something to the tolerances.
  void polish(Candidate rough) {
    rough.polished = true;
    Candidate exact = explorer_->run(polishing(rough), cutoff());
    const bool replaces = exact.eligible && exact.polished &&
                          scaling_->distance(exact.point, rough.point) < same_basin &&
                          exact.assessment.F < rough.assessment.F + same_basin * unit(rough.assessment.F) / 10;
    exact.polished = true;
    if (!replaces) offer(std::move(rough));
    offer(std::move(exact));
  }

  /// The follower prefers z to y. Then (x, z) is a candidate, and so is the best point where either beats the other.
  Table<Job> follow_up(const Candidate& refuted, const Response& rival) {
    --follow_ups_;
    Table<Job> jobs;
    jobs.push_back({.method = Job::Method::response, .point = rival.point});
    if (context_->has_many_blocks()) return jobs;
    jobs.push_back({.point = rival.point, .w = rival.w, .penalty = tight_penalty, .rivals = refuted.end.rivals});
    Table<Response>& kept = jobs.back().rivals;
    if (kept.count() == most_rivals) kept.erase(kept.begin());
    kept.push_back(refuted.local);
    if (refuted.end.rivals.count() < most_rivals) {
      jobs.push_back(
          {.point = refuted.point, .w = refuted.local.w, .penalty = tight_penalty, .rivals = refuted.end.rivals});
      jobs.back().rivals.push_back(rival);
    }
    return jobs;
  }

  /// Where a descent loses its way, as in a valley y = exp(x), x doubles its distance from the center and the follower
  /// answers, until the next horizon is passed.
  Candidate along_ray(Candidate reached) {
    constexpr int most_doublings = 10;
    const double horizon = reached.end.horizon * horizon_growth;
    for (int k = 0; k < most_doublings && !scaling_->is_at_horizon(reached.point, horizon); ++k) {
      Job job{.method = Job::Method::response, .point = reached.point};
      for (int j = 0; j < context_->stated.x; ++j) job.point[j] += job.point[j] - scaling_->center[j];
      Candidate next = explorer_->run(std::move(job), infinity);
      if (!next.eligible || !(next.assessment.F < reached.assessment.F)) break;
      reached = std::move(next);
    }
    reached.end.horizon = horizon;
    return reached;
  }

  /// A point on the horizon is followed outwards. The leader is unbounded if F keeps falling at checked points out to
  /// a million lengths and beyond. The answer is then the nearest of them, which has the most digits.
  void adopt(Answer answer) {
    best_ = answer;
    if (answer.finding.runaway_row >= 0) {
      declare_unbounded(answer.candidate.point);
      return;
    }
    double last_fall = 0;
    const auto is_at_horizon = [&] {
      return scaling_->is_at_horizon(answer.candidate.point, answer.candidate.end.horizon);
    };
    bool levels_off = false;
    while (!levels_off && is_at_horizon() && (answer.candidate.end.horizon < last_horizon || last_fall == 0)) {
      Job job = polishing(answer.candidate);
      job.horizon *= horizon_growth;
      Candidate farther = explorer_->run(std::move(job), infinity);
      if (!farther.eligible || !(farther.assessment.F < answer.candidate.assessment.F))
        farther = along_ray(answer.candidate);
      const double fall = answer.candidate.assessment.F - farther.assessment.F;
      if (!farther.eligible || !(fall > 0)) break;
      Finding finding = examine(farther);
      if (!finding.passes()) break;
      answer = {std::move(farther), std::move(finding)};
      levels_off = fall < last_fall / 2;
      last_fall = fall;
    }
    const bool overflows = answer.candidate.assessment.F < -overflowing * (1 + range_) &&
                           (is_at_horizon() || answer.candidate.outcome != Outcome::optimal);
    unbounded_ = overflows || (!levels_off && last_fall > clear_fall * range_ && is_at_horizon() &&
                               answer.candidate.end.horizon >= convincing_horizon);
    if (unbounded_)
      farthest_ = answer.candidate.point;
    else
      best_ = std::move(answer);
  }

  const SolveContext* context_;
  const Scaling* scaling_;
  const Deadline* deadline_;
  Explorer* explorer_;
  Verifier* verifier_;
  double range_;              // of F
  Table<Candidate> pending_;  // by falling F
  Table<Refutation> refuted_;
  Table<double> farthest_;
  std::optional<Answer> best_;
  std::optional<Candidate> miss_;
  int follow_ups_ = 0, undecided_ = 0;
  double lowest_rejected_ = infinity, lowest_crowded_ = infinity;
  bool unbounded_ = false, at_pole_ = false;
};

}  // namespace bilevel::detail
