#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <memory>
#include <utility>

#include <bilevel/certificate/verifier.hpp>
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
  [[nodiscard]] bool is_over() const { return is_cancelled_ || incumbent.is_unbounded() || context.deadline.passed(); }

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
    bool first = true;
    do {
      for (Candidate& end : carry_out(std::move(jobs))) {
        if (first && observe) observe(end);
        incumbent.offer(std::move(end));
      }
      jobs = incumbent.review();
      first = false;
    } while (!jobs.empty());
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

  bool is_cancelled_ = false;
};

}  // namespace bilevel::detail
