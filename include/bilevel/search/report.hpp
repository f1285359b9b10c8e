#pragma once

#include <algorithm>
#include <string>

#include <bilevel/certificate/check.hpp>
#include <bilevel/search/incumbent.hpp>
#include <bilevel/search/result.hpp>

namespace bilevel::detail {

/// Why no point passed, from what happens at the nearest miss.
inline std::string describe_obstacle(const SolveContext& context, Incumbent& incumbent, Follower& follower) {
  constexpr int most_improvements = 20;
  const Pattern& pattern = context.pattern();
  if (const int j = context.geometry.bounds.crossed_variable; j >= 0)
    return "The constraints cannot be met: the bounds on " + pattern.variable_name(j) + " are crossed.";
  const auto& miss = incumbent.nearest_miss();
  if (!miss) return "No descent reached a point where all functions are finite.";
  PointEvaluator points(context);
  if (const Assessment assessment = points.assess(miss->point); !assessment.is_admissible())
    return "The constraints cannot be met: at the nearest point found, " +
           describe_rows(pattern, assessment, points.evaluator().values());

  Response answer = follower.respond(miss->point);
  for (int k = 0; k < most_improvements && answer.charged_value < infinity && !answer.unbounded; ++k) {
    const Assessment assessment = points.assess(answer.point);
    const Finding finding = incumbent.checker().examine(answer.point, assessment, answer);
    if (finding.rival) {
      answer = *finding.rival;
      continue;
    }
    if (assessment.is_admissible()) break;
    return "The leader's constraints cut off the follower's answers: at its answer to this x, " +
           describe_rows(pattern, assessment, points.evaluator().values());
  }
  if (answer.unbounded) return "The follower is unbounded at this x, as far as y could be followed.";
  return context.options.require_proof ? "The constraints can be met, but no y was proved optimal for the follower."
                                       : "The constraints can be met, but the follower's problem could not be solved.";
}

/// The best point so far, or else the nearest miss, with a message on what supports it.
inline Result report(const SolveContext& context, const Incumbent& incumbent, Status status) {
  const auto& best = incumbent.best();
  const auto& miss = incumbent.nearest_miss();
  const Table<double>* point = miss ? &miss->point : &context.geometry.center;
  if (best) point = &best->candidate.point;
  Evaluator<double> evaluator = context.evaluator;
  evaluator.evaluate(point->data(), Order::values);

  Result result;
  result.x = context.x_of(*point);
  result.y = context.y_of(*point);
  result.F = evaluator.objective(Pattern::F);
  result.f = evaluator.objective(Pattern::f);
  result.status = status;
  result.f_bound = evaluator.as_stated(Pattern::f, -infinity);
  result.seconds = context.deadline.elapsed();
  if (!best) return result;

  const auto& [candidate, finding] = *best;
  result.certificate = finding.certificate;
  result.f_bound = evaluator.as_stated(Pattern::f, std::min(finding.lower_bound, candidate.assessment.f));
  result.multipliers = context.multipliers_of(candidate.local.w);
  result.message = describe(finding.certificate, candidate.assessment.f - finding.lower_bound);
  result.message += status == Status::unbounded
                        ? "\nThe leader is unbounded, as far as F could be followed beyond this point."
                        : "\nF is the best found; it is not proved to be the leader's global optimum.";
  return result;
}

}  // namespace bilevel::detail
