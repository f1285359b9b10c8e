#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <utility>

#include <bilevel/leader/job.hpp>
#include <bilevel/scaling/scaling.hpp>
#include <bilevel/support/random.hpp>

namespace bilevel::detail {

/// A descent that begins at the follower's answer, and moves on only as that answer does.
inline Job local_descent_from(const Table<double>& point) {
  return {.point = point, .opening = Job::Opening::respond, .penalty = firm_penalty, .pairings = {Pairing::smaller}};
}

/// Jobs at random points. The first `variables` form a Latin hypercube, so each covers its range evenly.
inline Table<Job> spread_evenly(const Scaling& scaling, int count, int variables, Random& random) {
  // The lengths are estimates, so some points go well beyond them.
  static constexpr std::array<double, 4> reaches{1, 3, 1, 10};
  Table<Job> jobs(count, {.point = scaling.center});
  Table<int> strata(count);
  std::iota(strata.begin(), strata.end(), 0);
  for (int j = 0; j < variables; ++j) {
    for (int k = count - 1; k > 0; --k) std::swap(strata[k], strata[random.below(k + 1)]);
    for (int k = 0; k < count; ++k) {
      const double reach = reaches[static_cast<std::size_t>(k / 2) % reaches.size()];
      jobs[k].point[j] =
          scaling.sample(scaling.region, j, scaling.center[j], reach, (strata[k] + random.uniform()) / count);
    }
  }
  return jobs;
}

/// One round of descents from random points.
inline Table<Job> random_starts(const Scaling& scaling, int count, std::uint64_t seed, int round, bool has_rivals) {
  constexpr double penalty_spread = 1e3;  // no one penalty suits every scaling
  Random random(seed, static_cast<std::uint64_t>(round));
  Table<Job> jobs = spread_evenly(scaling, count, scaling.center.count(), random);
  for (int k = 0; k < count; ++k) {
    // Half begin at the follower's answer; three in four if it has several, as the others end at ones it rejects.
    if (k % 4 == 3 || (k % 4 == 1 && !has_rivals)) continue;
    jobs[k] = local_descent_from(jobs[k].point);
    jobs[k].penalty *= std::pow(penalty_spread, random.uniform());
    if (!has_rivals) continue;
    jobs[k].penalty = tight_penalty;
    jobs[k].opening = Job::Opening::quick_multistart;
    jobs[k].seed = seed + static_cast<std::uint64_t>(round + k);
  }
  return jobs;
}

}  // namespace bilevel::detail
