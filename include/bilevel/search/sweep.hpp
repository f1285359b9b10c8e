#pragma once

#include <algorithm>
#include <concepts>
#include <span>

#include <bilevel/certificate/setting.hpp>
#include <bilevel/search/job.hpp>
#include <bilevel/stationarity/options.hpp>
#include <bilevel/stationarity/system.hpp>
#include <bilevel/step/gauss_newton.hpp>

namespace bilevel::detail {

/// The paper's sweep over lambda, from the center. Each end point becomes a job, in which the follower answers.
/// As a template it costs no compile time in a file that never calls `solve`.
template <std::same_as<double> Scalar>
Table<Job> sweep(const Setting& setting) {
  constexpr int iterations = 25;  // nearly all runs that converge do so within these
  const Geometry& geometry = setting.geometry;
  const Box& box = geometry.bounds.joint;
  Evaluator<Scalar> evaluator = setting.evaluator;
  StationaritySystem<Scalar> system(evaluator);
  GaussNewton step;
  Table<Job> jobs;
  for (const double lambda : default_lambdas) {
    system.run(step, std::span<const Scalar>(geometry.center), {.lambda = lambda, .max_iterations = iterations});
    Job& job = jobs.emplace_back(Job{.method = Job::Method::response});
    for (int j = 0; j < geometry.center.count(); ++j)
      job.point.push_back(
          std::clamp(system.z()[j], geometry.limit(box, j, -1, job.horizon), geometry.limit(box, j, 1, job.horizon)));
  }
  return jobs;
}

using Sweep = Table<Job> (*)(const Setting&);

}  // namespace bilevel::detail
