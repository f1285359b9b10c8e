#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <optional>
#include <string>

#include <bilevel/certificate/certificate.hpp>
#include <bilevel/certificate/check_large.hpp>
#include <bilevel/certificate/solve_context.hpp>
#include <bilevel/certificate/verdict.hpp>
#include <bilevel/certificate/verifier.hpp>
#include <bilevel/certificate/wording.hpp>
#include <bilevel/problem/statement.hpp>

namespace bilevel::detail {

/// Why a point is not admissible.
inline std::string describe_flaw(const SolveContext& context, const Table<double>& point, const Assessment& found) {
  if (found.flaw == Flaw::not_whole)
    return context.pattern().variable_name(found.flawed_function) + " is not a whole number.";
  if (found.flaw == Flaw::no_multipliers)
    return "There are no prices: no multipliers of the follower's rows fit this y.";
  Evaluator<double> evaluator = context.evaluator;
  evaluator.evaluate(point.data(), Order::values);
  return describe(found.flaw, context.pattern().name(found.flawed_function), evaluator.values()[found.flawed_function]);
}

/// With the prices that the check has chosen.
inline Table<double> priced(const SolveContext& context, Table<double> point, const Finding& finding) {
  const Pattern& pattern = context.pattern();
  if (finding.w.empty() || pattern.prices.empty()) return point;
  for (const Price& price : pattern.prices) point[price.variable] = finding.w[price.row - pattern.g().first];
  context.define(point);
  return point;
}

inline Verdict verdict_of(const SolveContext& context, const Table<double>& point, const Finding& finding) {
  const Pattern& pattern = context.pattern();
  const Evaluator<double>& evaluator = context.evaluator;
  const double f = context.whole_f(point);
  Verdict verdict{.certificate = finding.certificate,
                  .message = {},
                  .F = evaluator.as_stated(Pattern::F, finding.assessment.F),
                  .f = evaluator.as_stated(Pattern::f, f),
                  .violation = finding.assessment.violation,
                  .f_bound = evaluator.as_stated(Pattern::f, std::fmin(finding.lower_bound, f)),
                  .better_y = {},
                  .price_list = {pattern, pattern.g().first, finding.passes() ? finding.w : Table<double>()}};
  if (finding.passes()) {
    verdict.message = describe(finding.certificate, f - finding.lower_bound);
    if (finding.runaway_row >= 0) {
      verdict.F = evaluator.as_stated(Pattern::F, -infinity);
      verdict.message +=
          "\nThe price of " + pattern.name(finding.runaway_row) + " has no limit here, and F improves with it.";
    }
  } else if (const auto& rival = finding.rival) {
    const double gain = f - context.whole_f(rival->point);
    if (gain > 0 || !rival->unbounded) verdict.better_y = context.y_of(rival->point);
    verdict.message = "The follower gains " + (gain > 0 ? brief(gain) : "a little") + " with another y.";
    if (rival->unbounded) verdict.message = "The follower is unbounded at this x, as far as y could be followed.";
  } else if (!finding.assessment.is_admissible()) {
    verdict.message = describe_flaw(context, priced(context, point, finding), finding.assessment);
  } else {
    verdict.message = context.options.require_proof ? "No better y was found, but no proof either."
                                                    : "The follower's problem could not be solved at this x.";
  }
  return verdict;
}

/// All of `check`.
inline Verdict check_statement(const Statement& statement, const Eigen::VectorXd& x, const Eigen::VectorXd& y,
                               const CheckOptions& options) {
  require_finite("x", x, statement.sizes.x);
  require_finite("y", y, statement.sizes.y);
  if (std::optional<Verdict> verdict = check_large(statement, x, y, options)) return std::move(*verdict);
  SolveContext context(Formulation{statement}, options, Deadline());
  return verdict_of(context, context.point_of(x, y), Verifier(context).verify(x, y));
}

}  // namespace bilevel::detail
