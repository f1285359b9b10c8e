#pragma once

#include <optional>
#include <string>
#include <utility>

#include <bilevel/search/plan.hpp>
#include <bilevel/search/report.hpp>
#include <bilevel/support/interruption.hpp>
#include <bilevel/support/size_limits.hpp>

namespace bilevel::detail {

struct SearchEnd {
  Result result;
  Table<double> frontier;  // the result's point, or if it is unbounded the farthest checked one
  bool is_minimum;         // whether a descent converged there
  bool is_final;           // whether other units would not help, or are not wanted
};

/// `cut_short` is why the plan could not go on, or empty.
inline SearchEnd conclude(Search& search, const std::string& cut_short) {
  const SolveContext& context = search.context;
  Incumbent& incumbent = search.incumbent;
  const auto end = [&](Status status, const std::string& reason = {}) -> SearchEnd {
    Result result = report(context, incumbent, status);
    if (!reason.empty()) result.message = reason + (result.message.empty() ? "" : "\n" + result.message);
    if (status == Status::stopped && !result.feasible())
      result.message += " No point had passed the check, so this one is no answer.";
    const bool is_final = status == Status::stopped || status == Status::evaluation_error ||
                          incumbent.meets_only_unbounded_followers() || incumbent.is_at_pole();
    return {std::move(result), incumbent.frontier(), status == Status::solved && incumbent.is_at_minimum(), is_final};
  };
  if (const std::string& undefined = context.scaling.undefined; !undefined.empty())
    return end(Status::evaluation_error,
               undefined + " is not finite at the start, and no point was found where all functions are.");
  if (incumbent.is_unbounded()) return end(Status::unbounded);
  if (search.is_cancelled()) return end(Status::stopped, "Stopped by the callback.");
  if (!cut_short.empty()) return end(Status::stopped, cut_short);
  if (incumbent.best()) return end(Status::solved);
  return end(Status::no_feasible_point, describe_obstacle(context, incumbent));
}

/// Runs the plan. Returns why it was cut short, or nothing.
inline std::string run_within_limits(Search& search, Ledger& ledger) {
  const Deadline& deadline = search.context.deadline;
  try {
    const bool in_time = finishes_before(deadline, [&] { run_plan(search, ledger); }) && !deadline.passed();
    return in_time ? "" : "Stopped at the time limit.";
  } catch (const TooLarge& refusal) {
    if (!search.incumbent.best()) throw;
    return std::string("Stopped at a limit on size: ") + refusal.what() + '.';
  }
}

/// The same problem with the blocks of f brought to one size, unless they are so already.
inline std::optional<SolveContext> in_balance(const SolveContext& context) {
  if (!context.uses(Part::balance)) return std::nullopt;
  Sensitivity sensitivity(context.evaluator);
  sensitivity.measure(context.scaling.center, context.scaling.length, Scope::follower);
  Table<double> weights = sensitivity.balancing_weights(context.follower_objective.get());
  if (weights.empty()) return std::nullopt;
  return context.with_weights(std::move(weights));
}

/// One run of the plan.
inline SearchEnd search_once(SolveContext& context, Verifier& verifier, const SolveOptions& options,
                             const Table<double>& warm_start, Ledger& ledger) {
  const Scaling& scaling = context.scaling;
  const bool can_begin = scaling.undefined.empty() && scaling.bounds.crossed_variable < 0;
  std::optional<SolveContext> balanced = can_begin ? in_balance(context) : std::nullopt;
  Search search(balanced ? *balanced : context, verifier, options, warm_start);
  return conclude(search, can_begin ? run_within_limits(search, ledger) : "");
}

}  // namespace bilevel::detail
