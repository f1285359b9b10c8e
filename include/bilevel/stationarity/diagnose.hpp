#pragma once

#include <Eigen/Core>
#include <cmath>
#include <concepts>

#include <bilevel/problem/evaluator.hpp>
#include <bilevel/problem/model.hpp>
#include <bilevel/stationarity/contraction.hpp>
#include <bilevel/stationarity/diagnosis.hpp>
#include <bilevel/stationarity/diagnosis_report.hpp>
#include <bilevel/stationarity/examination.hpp>
#include <bilevel/stationarity/options.hpp>
#include <bilevel/stationarity/run.hpp>

namespace bilevel {

struct DiagnoseOptions {
  /// A residual, a row, a pair or a margin this small counts as zero. The default is a run's own tolerance; lower it
  /// for a point that is known more exactly.
  double tolerance = 1e-5;
};

/// Tests the hypotheses of the paper's theorems at z = (x, y, u, v, w). The result prints as a report.
/// It is dense, and throws std::invalid_argument beyond 1,000 unknowns.
template <ProblemModel P>
[[nodiscard]] BasicDiagnosis<detail::ScalarOf<P>> diagnose(const P& problem,
                                                           const detail::Coordinates<detail::ScalarOf<P>>& z,
                                                           detail::ScalarOf<P> lambda, detail::ScalarOf<P> mu,
                                                           const DiagnoseOptions& options = {}) {
  using Scalar = detail::ScalarOf<P>;
  detail::require_dense_size("diagnose", detail::Unknowns(problem.sizes()).count());  // before any derivative is made
  detail::validate<Scalar>({.lambda = lambda, .mu = mu});
  detail::require(options.tolerance >= 0 && std::isfinite(options.tolerance),
                  "tolerance must be finite and not negative");
  detail::Evaluator<Scalar> evaluator(problem);
  detail::require_papers_class(evaluator.pattern(), "diagnose");
  detail::require_finite("z = (x, y, u, v, w)", z, detail::Unknowns(evaluator.pattern().sizes).count());
  return detail::Examination<Scalar>(evaluator, z, lambda, mu, static_cast<Scalar>(options.tolerance)).run();
}

/// The same at the end of a run on this problem. If the run kept its history, also the observed order of convergence.
template <ProblemModel P>
[[nodiscard]] BasicDiagnosis<detail::ScalarOf<P>> diagnose(const P& problem,
                                                           const BasicStationaryRun<detail::ScalarOf<P>>& run,
                                                           const DiagnoseOptions& options = {}) {
  auto diagnosis = diagnose(problem, run.z(), run.lambda, run.mu, options);
  diagnosis.convergence = detail::observed_convergence(run.history, run.stop == Stop::converged);
  return diagnosis;
}

}  // namespace bilevel
