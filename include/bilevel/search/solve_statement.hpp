#pragma once

#include <cmath>
#include <memory>
#include <optional>
#include <tuple>
#include <utility>

#include <bilevel/problem/statement.hpp>
#include <bilevel/reformulation/formulation.hpp>
#include <bilevel/search/exact_plan.hpp>
#include <bilevel/search/integer_follower_plan.hpp>
#include <bilevel/search/integer_leader.hpp>
#include <bilevel/search/large_plan.hpp>
#include <bilevel/search/options.hpp>
#include <bilevel/search/restarts.hpp>
#include <bilevel/search/result.hpp>
#include <bilevel/search/spatial_plan.hpp>
#include <bilevel/support/interruption.hpp>

namespace bilevel::detail {

inline void validate(const SolveOptions& options, const Sizes& sizes) {
  const auto& [x, y] = options.warm_start;
  require(options.starts.value_or(0) >= 0, "starts must not be negative");
  require(options.time_limit >= 0, "time_limit must not be negative or NaN");
  require(options.threads >= 1, "threads must be at least 1");
  require(options.gap_tolerance >= 0 && std::isfinite(options.gap_tolerance),
          "gap_tolerance must be finite, and not negative");
  if (x.size() > 0) require_finite("warm_start.x", x, sizes.x);
  if (y.size() > 0) require_finite("warm_start.y", y, sizes.y);
  validated(options);
}

/// The warm start as one point, or empty. Where only x or y is given, the problem's start fills in.
inline Table<double> warm_point(const Formulation& formulation, Point point) {
  if (point.x.size() + point.y.size() == 0) return {};
  if (point.x.size() == 0) point.x = formulation.x_of(formulation.start);
  if (point.y.size() == 0) point.y = formulation.y_of(formulation.start);
  return formulation.point_of(point.x, point.y);
}

/// The result of a run whose time ended before it had a point of its own, as while the problem was differentiated.
inline Result stopped_at_start(const Statement& statement) {
  Result result;
  result.x = statement.start.head(statement.sizes.x);
  result.y = statement.start.tail(statement.sizes.y);
  std::tie(result.F, result.f) = statement.objectives_at_start();
  result.F_bound = sign_of(statement.senses, Pattern::F) * -infinity;
  result.f_bound = sign_of(statement.senses, Pattern::f) * -infinity;
  result.follower_objectives = follower_objectives(statement.snapshot.get(), result.x, result.y, result.f);
  if (statement.snapshot) result.price_list = {statement.snapshot->recording.annotations, 0, {}};
  result.status = Status::stopped;
  result.message = "Stopped at the time limit. No point had passed the check, so this one is no answer.";
  return result;
}

/// The search shows its progress only to a callback.
inline SolveOptions logging_by_callback(SolveOptions options, const SolveContext& context) {
  if (options.log == nullptr) return options;
  const double sign = context.evaluator.as_stated(Pattern::F, 1);
  const auto log = std::make_shared<ProgressLog>(options.log, context.deadline, sign);
  options.callback = [log, sign, own = std::move(options.callback)](const Result& best) {
    log->write({.F = best.feasible() ? sign * best.F : infinity});
    return !own || own(best);
  };
  return options;
}

inline Result solve_statement(const Statement& statement, const SolveOptions& options, const Deadline& deadline,
                              Switches switches, Ledger& ledger);

/// For a problem of any kind, with its derivatives written out.
inline Result solve_in_general(const Statement& statement, const SolveOptions& options, const Deadline& deadline,
                               Switches switches, Ledger& ledger) {
  Result result;
  const bool has_result = finishes_before(deadline, [&] {
    Formulation formulation(statement);
    const Table<double> warm_start = warm_point(formulation, options.warm_start);
    SolveContext context(std::move(formulation), options, deadline, switches);
    Verifier verifier(context);
    if (context.pattern().has_integer_follower()) {
      result = IntegerFollowerPlan(context, verifier, options).run(warm_start);
      return;
    }
    std::optional<Result> exact = solve_exactly(context, verifier, options, warm_start, ledger);
    const SolveOptions searching = logging_by_callback(options, context);
    Restarts restarts(context, verifier, searching, ledger);
    const auto solve_node = [&](const Statement& node, const SolveOptions& its_options) {
      return solve_statement(node, its_options, deadline, switches, ledger);
    };
    if (exact)
      result = std::move(*exact);
    else if (!context.pattern().integers.empty())
      result = IntegerLeader(statement, context, verifier, options, solve_node).run(warm_start);
    else
      result = restarts.run(warm_start);
    result = bound_leader(restarts.units(), verifier, options, ledger, std::move(result));
  });
  return has_result ? std::move(result) : stopped_at_start(statement);
}

/// All of `solve`, with some parts perhaps switched off.
inline Result solve_statement(const Statement& statement, const SolveOptions& options, const Deadline& deadline,
                              Switches switches, Ledger& ledger) {
  validate(options, statement.sizes);
  const GeneralSolver general = [&](const Statement& of, const SolveOptions& with) {
    Ledger of_part;  // parts are solved on several threads
    return solve_in_general(of, with, deadline, switches, &of == &statement ? ledger : of_part);
  };
  Result result = switches.uses(Part::large_plan) ? LargePlan(statement, options, deadline, general).run()
                                                  : general(statement, options);
  result.gap_tolerance = gap_tolerance_of(options.gap_tolerance);
  result.seconds = deadline.elapsed();
  return result;
}

inline Result solve_statement(const Statement& statement, const SolveOptions& options, const Deadline& deadline) {
  Ledger ledger;
  return solve_statement(statement, options, deadline, {}, ledger);
}

}  // namespace bilevel::detail
