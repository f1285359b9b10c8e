#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <locale>
#include <ostream>
#include <sstream>
#include <string>
#include <utility>

#include <bilevel/certificate/certificate.hpp>
#include <bilevel/certificate/checker.hpp>
#include <bilevel/certificate/focus.hpp>
#include <bilevel/certificate/point_evaluator.hpp>
#include <bilevel/certificate/solve_context.hpp>
#include <bilevel/problem/coordinates.hpp>
#include <bilevel/problem/evaluator.hpp>

namespace bilevel {

/// Whether a point meets all rows, and y is optimal for the follower. Values are in the user's own sense.
struct Verdict {
  Certificate certificate = Certificate::none;
  std::string message;
  double F = 0, f = 0;
  double violation = 0;      ///< The largest among the rows of both levels.
  double f_bound = 0;        ///< Proved: no y does better for the follower at this x. Infinite if nothing is proved.
  Eigen::VectorXd better_y;  ///< An answer that the follower prefers, or empty.

  [[nodiscard]] bool feasible() const { return certificate != Certificate::none; }

  friend std::ostream& operator<<(std::ostream& out, const Verdict& verdict) {
    return out << (verdict.feasible() ? "feasible: " : "not feasible: ") << verdict.message << '\n';
  }
};

namespace detail {

/// A number for a message, whatever the locale.
inline std::string brief(double value) {
  std::ostringstream text;
  text.imbue(std::locale::classic());
  text.precision(2);
  text << value;
  return text.str();
}

/// What a certificate does and does not say. `gap` is the distance from f to its proved bound.
inline std::string describe(Certificate certificate, double gap) {
  const std::string claim = ": y is optimal for the follower, to within the tolerance.";
  if (certificate == Certificate::convex) return "Proved by convexity" + claim;
  if (certificate == Certificate::interval) return "Proved by interval arithmetic" + claim;
  const std::string bound = gap < infinity ? " It is proved only that no y gains it more than " + brief(gap) + '.' : "";
  return "Not proved: a search found no better y for the follower." + bound;
}

inline std::string describe_rows(const Pattern& pattern, const Assessment& assessment, const double* values) {
  const std::string name = pattern.name(assessment.worst_row);
  if (assessment.excess == infinity) return name + " is not finite.";
  return name + " is violated by " + brief(std::abs(values[assessment.worst_row])) + '.';
}

inline Verdict check_point(SolveContext& context, const Table<double>& given) {
  PointEvaluator points(context);
  const Evaluator<double>& evaluator = points.evaluator();
  Assessment assessment = points.assess(given);
  Verdict verdict{.certificate = Certificate::none,
                  .message = {},
                  .F = evaluator.objective(Pattern::F),
                  .f = evaluator.objective(Pattern::f),
                  .violation = assessment.violation,
                  .f_bound = evaluator.as_stated(Pattern::f, -infinity),
                  .better_y = {}};
  if (!context.geometry.undefined.empty() && assessment.is_admissible()) {
    verdict.message = context.geometry.undefined + " is not finite, so the follower cannot be solved.";
    return verdict;
  }

  // A bound crossed by a hair may hide a pole, so the point is judged inside its bounds.
  Table<double> point = given;
  if (assessment.is_admissible()) {
    const Assessment outside = assessment;
    assessment = points.clamp_and_evaluate(point);
    constexpr double jump = 1e-2;  // far more than a move within the tolerance explains
    const auto jumps = [](double a, double b) { return std::abs(a - b) > jump * (1 + std::abs(b)); };
    if (jumps(outside.F, assessment.F) || jumps(outside.f, assessment.f)) {
      verdict.message = "The point lies beyond a bound, where the objectives jump.";
      return verdict;
    }
  }
  if (!assessment.is_admissible()) {
    verdict.message = describe_rows(context.pattern(), assessment, evaluator.values());
    return verdict;
  }

  Follower follower(context.evaluator, context.geometry, context.deadline);
  const Finding finding = Checker(context, follower, 0).examine(point, assessment, follower.respond(point));
  verdict.certificate = finding.certificate;
  verdict.f_bound = evaluator.as_stated(Pattern::f, std::min(finding.lower_bound, assessment.f));
  if (verdict.feasible()) {
    verdict.message = describe(finding.certificate, assessment.f - finding.lower_bound);
  } else if (finding.rival) {
    verdict.better_y = context.y_of(finding.rival->point);
    verdict.message =
        finding.rival->unbounded
            ? "The follower is unbounded at this x, as far as y could be followed."
            : "The follower gains " + brief(assessment.f - finding.rival->charged_value) + " with another y.";
  } else {
    verdict.message = context.options.require_proof ? "No better y was found, but no proof either."
                                                    : "The follower's problem could not be solved at this x.";
  }
  return verdict;
}

inline Verdict check_in_focus(SolveContext& context, const Table<double>& point) {
  const Table<double> start = finer_start(context, point);
  if (start.empty()) return check_point(context, point);
  SolveContext finer = context.starting_at(start);
  return check_point(finer, point);
}

}  // namespace detail

/// Judges any point, such as the end of a `find_stationary` run.
template <ProblemModel P>
[[nodiscard]] Verdict check(const P& problem, const detail::Coordinates<double>& x,
                            const detail::Coordinates<double>& y, const CheckOptions& options = {}) {
  detail::Formulation formulation(problem);
  detail::require_finite("x", x, formulation.stated.x);
  detail::require_finite("y", y, formulation.stated.y);
  detail::SolveContext context(std::move(formulation), options, detail::Deadline());
  return detail::check_in_focus(context, context.point_of(x, y));
}

}  // namespace bilevel
