#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <memory>
#include <utility>

#include <bilevel/certificate/verifier.hpp>
#include <bilevel/global/spatial/propagated_bound.hpp>
#include <bilevel/leader/explorer.hpp>
#include <bilevel/search/budget.hpp>
#include <bilevel/search/incumbent.hpp>
#include <bilevel/search/options.hpp>
#include <bilevel/search/report.hpp>
#include <bilevel/support/parallel.hpp>

namespace bilevel::detail {

/// What the stages of one search share. Jobs go in batches whose contents depend on earlier batches alone, and never
/// on the threads.
class Search {
 public:
  /// `warm` may be empty.
  Search(SolveContext& units, Verifier& judge, const SolveOptions& given, Table<double> warm)
      : context(units),
        verifier(judge),
        options(given),
        warm_start(std::move(warm)),
        seed(static_cast<std::uint64_t>(given.seed)),
        starts(given.starts.value_or(usual_starts(units))),
        explorers(make_explorers(units, given.threads)),
        incumbent(units, judge, explorer()) {
    // Each rival multiplies the size of a descent, so a larger follower gets fewer of them.
    incumbent.allow_follow_ups(batch_size + 2 * starts / std::max(1, units.pattern().sizes.y - 1));
  }

  /// The calling thread's.
  [[nodiscard]] Explorer& explorer() { return *explorers[0]; }
  [[nodiscard]] const Table<double>& center() const { return context.scaling.center; }

  [[nodiscard]] bool is_cancelled() const { return is_cancelled_; }
  [[nodiscard]] bool is_stopped() const {
    return is_cancelled_ || incumbent.is_unbounded() || context.deadline.passed();
  }
  /// Whether it is proved that no point is better than the best.
  [[nodiscard]] bool is_proved() const { return is_proved_; }
  [[nodiscard]] bool is_over() const { return is_proved_ || is_stopped(); }

  Table<Candidate> carry_out(Table<Job> jobs) {
    Table<Candidate> ends(jobs.count());
    const double cutoff = incumbent.cutoff();
    run_tasks(jobs.count(), explorers.count(),
              [&](int task, int worker) { ends[task] = explorers[worker]->run(std::move(jobs[task]), cutoff); });
    return ends;
  }

  /// Runs a batch and all that follows from it. `observe` sees the ends of the batch itself.
  void explore(Table<Job> jobs, const std::function<void(const Candidate&)>& observe = {}) {
    if (is_over()) return;
    const double cutoff = incumbent.cutoff();
    bool first = true;
    do {
      for (Candidate& end : carry_out(std::move(jobs))) {
        if (first && observe) observe(end);
        incumbent.offer(std::move(end));
      }
      jobs = incumbent.review();
      first = false;
    } while (!jobs.empty());
    if (incumbent.cutoff() < cutoff) look_for_proof();
    const Watch uninterrupted(nullptr);  // the callback may itself use the library
    if (options.callback) is_cancelled_ = !options.callback(report(context, incumbent, Status::stopped));
  }

  void explore_one(const Job& job) { explore(Table<Job>(1, job)); }

  /// Checks a candidate that was found in another way.
  void take(Candidate candidate) {
    incumbent.offer(std::move(candidate));
    explore({});
  }

  SolveContext& context;
  Verifier& verifier;
  const SolveOptions& options;
  const Table<double> warm_start;
  const std::uint64_t seed;
  const int starts;
  Table<std::unique_ptr<Explorer>> explorers;  // one for each thread
  Incumbent incumbent;

 private:
  static Table<std::unique_ptr<Explorer>> make_explorers(const SolveContext& units, long threads) {
    Table<std::unique_ptr<Explorer>> made;
    for (int i = 0; i < threads && i < batch_size; ++i) made.push_back(std::make_unique<Explorer>(units));
    return made;
  }

  /// Often F is a sum of squares at 0, or at its bounds, and the rest of the search could find nothing.
  void look_for_proof() {
    if (!context.prover || context.is_large() || !context.uses(Part::early_proof)) return;
    is_proved_ = spatial::propagated_bound(*context.evaluator.compiled(), incumbent.cutoff()) >= incumbent.cutoff();
  }

  bool is_cancelled_ = false, is_proved_ = false;
};

}  // namespace bilevel::detail
