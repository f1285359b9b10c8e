#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <optional>
#include <string>

#include <bilevel/certificate/flat_check.hpp>
#include <bilevel/certificate/verdict.hpp>
#include <bilevel/certificate/wording.hpp>
#include <bilevel/reformulation/problem_class.hpp>

namespace bilevel::detail {

inline Eigen::VectorXd vector_of(const double* first, int size) {
  Eigen::VectorXd vector(size);
  std::copy_n(first, size, vector.data());
  return vector;
}

inline Verdict verdict_of(const FlatProblem& problem, const Senses& senses, const FlatFinding& finding) {
  const Assessment& found = finding.assessment;
  Verdict verdict;
  verdict.certificate = finding.certificate;
  verdict.F = sign_of(senses, Pattern::F) * found.F;
  verdict.f = sign_of(senses, Pattern::f) * found.f;
  verdict.violation = found.violation;
  verdict.f_bound = sign_of(senses, Pattern::f) * std::fmin(finding.lower_bound, found.f);
  verdict.better_y = vector_of(finding.better_y.data(), finding.better_y.count());
  verdict.price_list = {problem.numbers, problem.numbers.g().first, finding.w};
  if (finding.passes())
    verdict.message = describe(finding.certificate, found.f - finding.lower_bound);
  else if (!finding.better_y.empty())
    verdict.message = "The follower gains " + brief(finding.gain) + " with another y.";
  else if (!found.is_admissible())
    verdict.message = describe(found.flaw, problem.numbers.name(found.flawed_function), finding.flawed_value);
  return verdict;
}

/// The verdict on a point of a large problem, if its flat graphs settle it.
inline std::optional<Verdict> check_large(const Statement& statement, const Eigen::VectorXd& x,
                                          const Eigen::VectorXd& y, const CheckOptions& options) try {
  const std::optional<LargeProblem> problem = large_problem_of(statement);
  if (!problem) return std::nullopt;
  const FlatFinding finding =
      FlatCheck(*problem, validated(options)).verify(statement.snapshot->recording.point_of(x.data(), y.data()));
  // Within a factor of a tolerance, the general check has the last word, unless it is out of reach.
  const bool fails = !finding.better_y.empty() || !finding.assessment.is_admissible();
  if (!finding.passes() && !finding.is_refuted && !(fails && problem->is_heavy())) return std::nullopt;
  return verdict_of(*problem, statement.senses, finding);
} catch (const TooLarge&) {
  return std::nullopt;
}

}  // namespace bilevel::detail
