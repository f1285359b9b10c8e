#pragma once

#include <algorithm>
#include <span>
#include <utility>

#include <bilevel/certificate/solve_context.hpp>
#include <bilevel/leader/job.hpp>
#include <bilevel/stationarity/options.hpp>
#include <bilevel/stationarity/system.hpp>
#include <bilevel/step/gauss_newton.hpp>

namespace bilevel::detail {

/// The paper's sweep over lambda, from the center. Each end point becomes a job, in which the follower answers.
inline Table<Job> sweep(const SolveContext& context) {
  constexpr int iterations = 25;     // nearly all runs that converge do so within these
  constexpr double same_end = 1e-6;  // in lengths
  const Geometry& geometry = context.geometry;
  const VariableLimits& box = geometry.bounds.joint;
  Evaluator<double> evaluator = context.evaluator;
  StationaritySystem<double> system(evaluator);
  GaussNewton step;
  Table<Job> jobs;
  for (const double lambda : default_lambdas) {
    system.run(step, std::span<const double>(geometry.center), {.lambda = lambda, .max_iterations = iterations});
    Job job{.method = Job::Method::response};
    for (int j = 0; j < geometry.center.count(); ++j)
      job.point.push_back(
          std::clamp(system.z()[j], geometry.limit(box, j, -1, job.horizon), geometry.limit(box, j, 1, job.horizon)));
    if (jobs.empty() || geometry.distance(job.point, jobs.back().point) > same_end) jobs.push_back(std::move(job));
  }
  return jobs;
}

}  // namespace bilevel::detail
