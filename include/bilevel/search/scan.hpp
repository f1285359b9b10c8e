#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include <bilevel/certificate/solve_context.hpp>
#include <bilevel/leader/job.hpp>
#include <bilevel/search/starts.hpp>
#include <bilevel/support/random.hpp>
#include <bilevel/support/thresholds.hpp>

namespace bilevel::detail {

/// A search over a few x without derivatives: the follower answers at random x, first all over the region and then
/// ever closer to the best. It costs far less than descents where y is long, and no kink of F(x, y(x)) stops it.
class Scan {
 public:
  /// If the follower has several minima, each answer is a survey of them.
  Scan(const SolveContext& context, std::uint64_t seed, int samples_per_x, bool surveys)
      : context_(&context), random_(seed, stream), seed_(seed), surveys_(surveys) {
    const Pattern& pattern = context.pattern();
    const int entries = context.size() + pattern.gradient_variables.count() + pattern.hessian_entries.count();
    if (context.stated.x <= threshold::scan) left_ = std::min(work / entries, samples_per_x * context.stated.x);
  }

  /// The first jobs. None if there is time for too few.
  Table<Job> all_over() {
    if (left_ < 2 * batch) return {};
    return as_responses(spread_evenly(context_->scaling, std::max(batch, left_ / 3), context_->stated.x, random_));
  }

  /// The next jobs. None at the end.
  Table<Job> closer_to(const Candidate& best) {
    if (left_ <= 0 || reach_ < finest_reach) return {};
    const Scaling& scaling = context_->scaling;
    Table<Job> jobs(batch, {.point = best.point, .w = best.local.w});
    for (int k = 0; k < batch; ++k)
      for (int j = 0; j < context_->stated.x; ++j) {
        const double fraction = j == 0 ? (k + random_.uniform()) / batch : random_.uniform();
        jobs[k].point[j] = scaling.sample(scaling.region, j, best.point[j], reach_, fraction);
      }
    reach_ *= std::pow(zoom, 1.0 / context_->stated.x);
    return as_responses(std::move(jobs));
  }

 private:
  static constexpr int work = 600000;  // samples, times the entries of the derivatives
  static constexpr int batch = 8;
  static constexpr double first_reach = 0.3, finest_reach = 1e-8;  // in lengths
  static constexpr double zoom = 0.35;  // of the volume: a little more than lies between the best's neighbours
  static constexpr std::uint64_t stream = ~std::uint64_t{1};

  Table<Job> as_responses(Table<Job> jobs) {
    for (Job& job : jobs) {
      job.method = Job::Method::response;
      if (surveys_) job.opening = Job::Opening::quick_multistart;
      job.seed = ++seed_;
    }
    left_ -= jobs.count();
    return jobs;
  }

  const SolveContext* context_;
  Random random_;
  std::uint64_t seed_;
  bool surveys_;
  int left_ = 0;
  double reach_ = first_reach;
};

}  // namespace bilevel::detail
