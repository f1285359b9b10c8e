// The measures of Section 5, and the strict one. The tables and the figures share them.

#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <optional>

#include "paper/study.hpp"

namespace bench::paper {

inline constexpr double infinity = std::numeric_limits<double>::infinity();

/// Sections 5.2 and 5.3. It is signed, so any value below the known one passes. Infinite if either is missing.
inline double signed_error(double value, std::optional<double> known) {
  return known && std::isfinite(value) ? (value - *known) / (1 + std::abs(*known)) : infinity;
}

inline double leader_error(const Case& c, const Answer& a) { return signed_error(a.F, c.example->published_F); }
inline double follower_error(const Case& c, const Answer& a) { return signed_error(a.f, c.example->published_f); }
inline double error_from_best(const Case& c, const Answer& a) { return signed_error(a.F, c.example->best_F); }

/// The strict measure.
inline bool truly_solved(const Case& c, const Answer& a) { return a.feasible && c.example->reaches_best(a.F); }

/// The paper's "optimal" lambda, picked with hindsight: the run with the lowest F.
inline const Run& chosen(const Sweep& sweep) {
  return *std::ranges::min_element(sweep, {}, [](const Run& run) { return std::isfinite(run.F) ? run.F : infinity; });
}

inline double seconds_of(const Sweep& sweep) {
  double sum = 0;
  for (const Run& run : sweep) sum += run.seconds;
  return sum;
}

/// Section 5.1: a policy's time over the best policy's. An error above 60% takes infinitely long.
inline double performance_ratio(const Case& c, const Sweep& sweep) {
  const auto time = [&](const Sweep& runs) {
    return c.example->published_F && leader_error(c, chosen(runs)) > 0.6 ? infinity : chosen(runs).seconds;
  };
  return time(sweep) == infinity ? infinity : time(sweep) / time(*std::ranges::min_element(c.sweeps, {}, time));
}

/// Section 5.2 compares f only where convexity does not vouch for the point.
inline bool needs_follower_check(const Case& c) {
  return c.follower == Follower::not_shown_convex && c.example->published_f;
}

/// Section 5.4: the least smoothed residual of the five runs at the tight tolerance.
inline double least_residual(const Sweep& sweep) {
  double least = infinity;
  for (const Run& run : sweep) least = std::fmin(least, run.tight_end.smoothed_residual);
  return least;
}

inline bool has_follower_rows(const Case& c) { return c.example->problem.sizes().g > 0; }

/// Section 5.5: lambda - c_mu, which the paper sets to 100 where it is undefined.
inline double lambda_excess(const Run& run) {
  return std::isnan(run.end.c_mu) ? 100 : -run.end.lambda_below_c_mu.margin;
}

/// The paper's "best" lambda.
inline const Run& with_least_excess(const Sweep& sweep) { return *std::ranges::min_element(sweep, {}, lambda_excess); }

}  // namespace bench::paper
