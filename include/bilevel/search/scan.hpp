#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include <bilevel/certificate/setting.hpp>
#include <bilevel/descent/random.hpp>
#include <bilevel/search/job.hpp>
#include <bilevel/search/starts.hpp>

namespace bilevel::detail {

/// Whether any remain that the formulation could not replace.
inline bool has_kinks(const Setting& setting) {
  const Compiled* const compiled = setting.evaluator.compiled();
  return compiled != nullptr &&
         !all_of(compiled->graph(), [](const Node& node) { return !is_kink(node) && node.op != Op::select; });
}

/// A search over a few x without derivatives: the follower answers at random x, first all over the region and then
/// ever closer to the best. It costs far less than descents where y is long, and no kink of F(x, y(x)) stops it.
class Scan {
 public:
  Scan(const Setting& setting, std::uint64_t seed) : setting_(&setting), random_(seed, stream) {
    const Pattern& pattern = setting.pattern();
    const int entries = setting.size() + pattern.gradient_variables.count() + pattern.hessian_entries.count();
    if (setting.stated.x <= most_variables) left_ = std::min(work / entries, samples_per_variable * setting.stated.x);
    if (left_ < 2 * batch) left_ = 0;
  }

  /// The next jobs. None at the end.
  Table<Job> next() {
    if (left_ <= 0 || reach_ < finest_reach || (begun_ && !best_.eligible)) return {};
    const int first_batch = std::max(batch, left_ / 3);
    Table<Job> jobs = std::exchange(begun_, true)
                          ? near_best()
                          : spread_evenly(setting_->geometry, first_batch, setting_->stated.x, random_);
    for (Job& job : jobs) job.method = Job::Method::response;
    left_ -= jobs.count();
    return jobs;
  }

  void add(Candidate candidate) {
    if (candidate.eligible && (!best_.eligible || candidate.measure.F < best_.measure.F)) best_ = std::move(candidate);
  }

  /// Not eligible if no x had an answer that meets all rows.
  [[nodiscard]] const Candidate& best() const { return best_; }

 private:
  static constexpr int most_variables = 8;  // of the leader; beyond them samples are too sparse
  static constexpr int work = 600000;       // samples, times the entries of the derivatives
  static constexpr int samples_per_variable = 200, batch = 8;
  static constexpr double first_reach = 0.3, finest_reach = 1e-8;  // in lengths
  static constexpr double zoom =
      0.35;  // of the volume in a batch: a little more than lies between neighbouring samples
  static constexpr std::uint64_t stream = ~std::uint64_t{1};

  Table<Job> near_best() {
    const Geometry& geometry = setting_->geometry;
    Table<Job> jobs(batch, {.point = best_.point, .w = best_.local.w});
    for (int k = 0; k < batch; ++k)
      for (int j = 0; j < setting_->stated.x; ++j) {
        const double fraction = j == 0 ? (k + random_.uniform()) / batch : random_.uniform();
        jobs[k].point[j] = geometry.sample(geometry.region, j, best_.point[j], reach_, fraction);
      }
    reach_ *= std::pow(zoom, 1.0 / setting_->stated.x);
    return jobs;
  }

  const Setting* setting_;

  Random random_;
  Candidate best_;
  int left_ = 0;
  double reach_ = first_reach;
  bool begun_ = false;
};

}  // namespace bilevel::detail
