#pragma once

#include <algorithm>
#include <string>
#include <utility>

#include <bilevel/certificate/check_statement.hpp>
#include <bilevel/search/incumbent.hpp>
#include <bilevel/search/leader_bound.hpp>
#include <bilevel/search/result.hpp>

namespace bilevel::detail {

/// Why no point passed, from what happens at the nearest miss.
inline std::string describe_obstacle(const SolveContext& context, Incumbent& incumbent) {
  if (const int j = context.scaling.bounds.crossed_variable; j >= 0)
    return "The constraints cannot be met: the bounds on " + context.pattern().variable_name(j) + " are crossed.";
  const auto& miss = incumbent.nearest_miss();
  if (!miss) return "No descent reached a point where all functions are finite.";
  if (!miss->assessment.is_admissible())
    return "The constraints cannot be met: at the nearest point found, " +
           describe_flaw(context, miss->point, miss->assessment);

  const auto [candidate, finding] = incumbent.let_follower_answer(miss->point);
  const Response& answer = finding.rival ? *finding.rival : candidate.local;
  if (answer.unbounded) return "The follower is unbounded at this x, as far as y could be followed.";
  if (answer.charged_value < infinity)
    if (const Assessment there = PointEvaluator(context).assess(answer.point); there.flaw == Flaw::violated)
      return "The leader's constraints cut off the follower's answers: at its answer to this x, " +
             describe_flaw(context, answer.point, there);
  return context.options.require_proof ? "The constraints can be met, but no y was proved optimal for the follower."
                                       : "The constraints can be met, but the follower's problem could not be solved.";
}

/// A point that has not passed, or not yet.
inline Result result_at(const SolveContext& context, const Table<double>& point, Status status) {
  Evaluator<double> evaluator = context.evaluator;
  evaluator.evaluate(point.data(), Order::values);
  Result result;
  result.x = context.x_of(point);
  result.y = context.y_of(point);
  result.F = evaluator.objective(Pattern::F);
  result.f = evaluator.as_stated(Pattern::f, context.whole_f(point));
  result.follower_objectives = follower_objectives(context.as_stated.get(), result.x, result.y, result.f);
  result.price_list = {context.pattern(), 0, {}};
  result.status = status;
  result.f_bound = evaluator.as_stated(Pattern::f, -infinity);
  result.F_bound = evaluator.as_stated(Pattern::F, -infinity);
  result.seconds = context.deadline.elapsed();
  return result;
}

/// A point that has passed, with what the check found there.
inline Result checked_result(const SolveContext& context, const Table<double>& point, const Finding& finding,
                             Status status) {
  Result result =
      result_at(context, priced(context, point, finding), finding.runaway_row < 0 ? status : Status::unbounded);
  Verdict verdict = verdict_of(context, point, finding);
  result.certificate = verdict.certificate;
  result.f_bound = verdict.f_bound;
  result.message = std::move(verdict.message);
  result.multipliers = context.multipliers_of(finding.w);
  result.price_list = std::move(verdict.price_list);
  result.message += result.status == Status::unbounded ? runs_off_note : no_bound_note;
  return result;
}

/// The best point so far, or else the nearest miss, with a message on what supports it.
inline Result report(const SolveContext& context, const Incumbent& incumbent, Status status) {
  const Watch uninterrupted(nullptr);
  if (const auto& best = incumbent.best()) return checked_result(context, best->candidate.point, best->finding, status);
  const auto& miss = incumbent.nearest_miss();
  return result_at(context, miss ? miss->point : context.scaling.center, status);
}

}  // namespace bilevel::detail
