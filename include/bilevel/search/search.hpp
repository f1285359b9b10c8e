#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <utility>

#include <bilevel/leader/explorer.hpp>
#include <bilevel/search/budget.hpp>
#include <bilevel/search/exchange.hpp>
#include <bilevel/search/incumbent.hpp>
#include <bilevel/search/options.hpp>
#include <bilevel/search/pair_tree.hpp>
#include <bilevel/search/report.hpp>
#include <bilevel/search/scan.hpp>
#include <bilevel/search/starts.hpp>
#include <bilevel/search/sweep.hpp>
#include <bilevel/search/tangent_walk.hpp>
#include <bilevel/support/parallel.hpp>

namespace bilevel::detail {

struct SearchEnd {
  Result result;
  Table<double> frontier;  // the result's point, or if it is unbounded the farthest checked one
  bool is_minimum;         // whether a descent converged there
  bool is_final;           // whether other units would not help, or are not wanted
};

/// The stages of `solve`. Jobs go in batches whose contents depend on earlier batches alone, never on the threads.
class Search {
 public:
  Search(SolveContext& context, const SolveOptions& options, Sweep sweep)
      : context_(&context),
        geometry_(&context.geometry),
        options_(&options),
        sweep_(sweep),
        explorers_(make_explorers(context, options.threads)),
        seed_(static_cast<std::uint64_t>(options.seed)),
        incumbent_(context, *explorers_[0], seed_),
        starts_(options.starts.value_or(usual_starts(context))) {}

  /// `warm_start` may be empty.
  SearchEnd run(const Table<double>& warm_start) {
    if (!geometry_->undefined.empty())
      return conclude(
          Status::evaluation_error,
          geometry_->undefined + " is not finite at the start, and no point was found where all functions are.");
    if (geometry_->bounds.crossed_variable < 0) run_stages(warm_start);
    if (!context_->is_large() && !dismissed_) incumbent_.sharpen();

    if (incumbent_.is_unbounded()) return conclude(Status::unbounded);
    if (dismissed_) return conclude(Status::stopped, "Stopped by the callback.");
    if (context_->deadline.passed()) return conclude(Status::stopped, "Stopped at the time limit.");
    if (incumbent_.best()) return conclude(Status::solved);
    return conclude(Status::no_feasible_point, describe_obstacle(*context_, incumbent_, explorers_[0]->follower()));
  }

 private:
  static constexpr int round_size = 8;                         // of random starts
  static constexpr int exact_nodes = 64, heuristic_nodes = 2;  // for each start
  static constexpr int enough_agreement = 3, patience = 4;     // starts that reach the best F; else so many times more
  static constexpr double same_value = 1e-3;                   // of F's unit

  static Table<std::unique_ptr<Explorer>> make_explorers(const SolveContext& context, long threads) {
    Table<std::unique_ptr<Explorer>> explorers;
    for (int i = 0; i < threads && i < round_size; ++i) explorers.push_back(std::make_unique<Explorer>(context));
    return explorers;
  }

  void run_stages(const Table<double>& warm_start) {
    const Table<double>& center = geometry_->center;
    // Each rival multiplies the size of a descent, so a larger follower gets fewer of them.
    incumbent_.allow_follow_ups(round_size + 2 * starts_ / std::max(1, context_->pattern().sizes.y - 1));

    if (!warm_start.empty()) solve_locally(warm_start);
    if (starts_ == 0 || context_->is_large()) {
      if (!incumbent_.best() || starts_ > 0) solve_locally(center);
      if (!incumbent_.best()) explore(Table<Job>(1, {.point = center}));
      if (!incumbent_.best()) explore(Table<Job>(1, {.method = Job::Method::relaxation, .point = center}));
    } else {
      open_from(center);
      if (branch()) return;
    }
    restart();
    if (options_->starts == 0) return;
    if (incumbent_.has_many_ties() && has_fixed_choices(*context_) && !is_over())
      take(exchange_cuts(*context_, *explorers_[0], incumbent_.frontier(), seed_));
    if (const int samples = samples_to_scan(*context_, incumbent_, starts_); samples > 0) scan(samples);
  }

  /// The paper's sweep, and a descent of each kind.
  void open_from(const Table<double>& center) {
    if (auto& prover = context_->prover)
      floor_ = prover->leader_lower_bound(geometry_->region.lower.data(), geometry_->region.upper.data());
    Table<Job> jobs = sweep_(*context_);
    jobs.push_back({.method = Job::Method::relaxation, .point = center});
    jobs.push_back({.point = center});
    jobs.push_back(local_descent_from(center));
    Table<Job> from_relaxation;
    explore(std::move(jobs), [&](const Candidate& found) {
      if (found.end.method == Job::Method::relaxation && !found.point.empty())
        from_relaxation.push_back(local_descent_from(found.point));
    });
    explore(std::move(from_relaxation));
  }

  void solve_locally(const Table<double>& point) {
    if (context_->is_large() && !is_over()) {
      take(walk_tangents(*context_, *explorers_[0], incumbent_, point));
      if (incumbent_.best()) return;
    }
    explore(Table<Job>(1, local_descent_from(point)));
  }

  /// Returns whether the tree leaves no room for a better point.
  bool branch() {
    const bool exact = has_convex_nodes(*context_);
    PairTree tree(geometry_->center);
    for (int nodes = 0; nodes < starts_ * (exact ? exact_nodes : heuristic_nodes) && !is_over();) {
      Table<Job> jobs = tree.next(incumbent_.cutoff());
      if (jobs.empty()) return exact && tree.is_sound() && incumbent_.best() && !incumbent_.has_doubts();
      nodes += jobs.count();
      explore(std::move(jobs), [&](const Candidate& node) { tree.add(node); });
    }
    return false;
  }

  /// Left to itself, it goes on beyond the usual number while few starts agree with the best point.
  void restart() {
    const int most = options_->starts ? starts_ : patience * starts_;
    Table<double> estimates;
    const auto agreeing = [&] {
      const auto& best = incumbent_.best();
      if (!best) return std::ptrdiff_t{0};
      const double F = best->candidate.assessment.F;
      return std::count_if(estimates.begin(), estimates.end(),
                           [&](double estimate) { return std::abs(estimate - F) < same_value * incumbent_.unit(F); });
    };
    for (int done = 0; done < most && !is_over() && (done < starts_ || agreeing() < enough_agreement);
         done += round_size)
      explore(random_starts(*geometry_, std::min(round_size, most - done), seed_, done, incumbent_.has_met_rivals()),
              [&](const Candidate& end) { estimates.push_back(end.estimate); });
  }

  void scan(int samples) {
    constexpr int follow_ups = 4;  // enough to reach one jump exactly
    const double before = incumbent_.cutoff();
    incumbent_.allow_follow_ups(follow_ups);
    Scan scan(*context_, seed_, samples, incumbent_.has_met_rivals());
    for (Table<Job> jobs = scan.all_over(); !jobs.empty() && !is_over();) {
      for (Candidate& end : carry_out(std::move(jobs))) {
        end.polished = true;  // only the last is worth a descent
        incumbent_.offer(std::move(end));
      }
      explore({});
      if (!incumbent_.best() || (incumbent_.is_at_minimum() && !context_->is_large())) break;
      jobs = scan.closer_to(incumbent_.best()->candidate);
    }
    if (incumbent_.cutoff() < before) solve_locally(Table<double>(incumbent_.best()->candidate.point));
  }

  [[nodiscard]] bool is_over() const {
    return dismissed_ || incumbent_.is_unbounded() || incumbent_.cutoff() <= floor_ || context_->deadline.passed();
  }

  Table<Candidate> carry_out(Table<Job> jobs) {
    Table<Candidate> ends(jobs.count());
    const double cutoff = incumbent_.cutoff();
    run_tasks(jobs.count(), explorers_.count(),
              [&](int task, int worker) { ends[task] = explorers_[worker]->run(std::move(jobs[task]), cutoff); });
    return ends;
  }

  void take(Candidate candidate) {
    incumbent_.offer(std::move(candidate));
    explore({});  // only checks it
  }

  /// Runs a batch and all that follows from it. `observe` sees the ends of the batch itself.
  void explore(Table<Job> jobs, const std::function<void(const Candidate&)>& observe = {}) {
    if (is_over()) return;
    bool first = true;
    do {
      for (Candidate& end : carry_out(std::move(jobs))) {
        if (first && observe) observe(end);
        incumbent_.offer(std::move(end));
      }
      jobs = incumbent_.review();
      first = false;
    } while (!jobs.empty());
    if (options_->callback) dismissed_ = !options_->callback(report(*context_, incumbent_, Status::stopped));
  }

  SearchEnd conclude(Status status, const std::string& reason = {}) {
    Result result = report(*context_, incumbent_, status);
    if (!reason.empty()) result.message = reason + (result.message.empty() ? "" : "\n" + result.message);
    if (status == Status::stopped && !result.feasible())
      result.message += " No point had passed the check, so this one is no answer.";
    const bool is_final =
        status == Status::stopped || status == Status::evaluation_error || incumbent_.meets_only_unbounded_followers();
    return {std::move(result), incumbent_.frontier(), status == Status::solved && incumbent_.is_at_minimum(), is_final};
  }

  SolveContext* context_;
  const Geometry* geometry_;
  const SolveOptions* options_;
  Sweep sweep_;
  Table<std::unique_ptr<Explorer>> explorers_;
  std::uint64_t seed_;
  Incumbent incumbent_;
  int starts_;
  double floor_ = -infinity;  // no feasible point has a lower F
  bool dismissed_ = false;
};

}  // namespace bilevel::detail
