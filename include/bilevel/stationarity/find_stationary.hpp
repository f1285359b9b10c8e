#pragma once

#include <Eigen/Core>
#include <cmath>
#include <concepts>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include <bilevel/problem/evaluator.hpp>
#include <bilevel/problem/model.hpp>
#include <bilevel/stationarity/options.hpp>
#include <bilevel/stationarity/run.hpp>
#include <bilevel/stationarity/system.hpp>
#include <bilevel/step/gauss_newton.hpp>
#include <bilevel/step/levenberg_marquardt.hpp>
#include <bilevel/step/pseudo_inverse.hpp>
#include <bilevel/step/step.hpp>

namespace bilevel {
namespace detail {

/// Whether Step is a policy. If not, the compiler says why in one line.
template <class Step, class Scalar>
constexpr bool is_step_policy() {
  static_assert(StepFor<Step, LinearModel<Scalar>>,
                "bilevel: a step policy needs bool compute(const auto& model, auto& direction)");
  return StepFor<Step, LinearModel<Scalar>>;
}

/// Runs on one problem, as the user sees them: checked arguments, a callback, a history and a message.
template <std::floating_point Scalar>
class StationaryRunner {
 public:
  template <ProblemModel P>
  StationaryRunner(const P& problem, const BasicStationaryOptions<Scalar>& options)
      : evaluator_(evaluator_of(problem)), system_(evaluator_, border_.get()) {
    require_papers_class(evaluator_.pattern(), "find_stationary");
    validate(options);
    if (options.start.size() > 0) {
      use_start(options.start);
    } else if constexpr (std::derived_from<P, Problem>) {
      use_start(problem.start());
    } else {
      own_start_ = start_of(problem);
      use_start(own_start_);
    }
  }

  template <class Step>
  BasicStationaryRun<Scalar> run(Step& step, const BasicStationaryOptions<Scalar>& options) {
    BasicStationaryRun<Scalar> result;
    const LoopEnd end = system_.run(step, start_, options, [&](int iteration) {
      return (!options.history && !options.callback) || report(iteration, options, result.history);
    });
    const Unknowns& at = system_.unknowns();
    copy(at.x, result.x);
    copy(at.y, result.y);
    copy(at.u, result.u);
    copy(at.v, result.v);
    copy(at.w, result.w);
    result.F = system_.F();
    result.f = system_.f();
    result.lambda = options.lambda;
    result.mu = system_.mu_at(end.iterations);
    result.residual = system_.error();
    result.iterations = end.iterations;
    result.stop = end.stop;
    result.message = explain(end.stop);
    return result;
  }

 private:
  template <ProblemModel P>
  Evaluator<Scalar> evaluator_of(const P& problem) {
    if constexpr (std::derived_from<P, Problem>)
      return Border::evaluator_of(snapshot_of(problem), border_);
    else
      return Evaluator<Scalar>(problem);
  }

  void use_start(const Eigen::VectorX<Scalar>& start) {
    const Unknowns& at = system_.unknowns();
    if (start.size() != at.count() && start.size() != at.variables())
      refuse("start has " + entries_text(start.size()) + ", but x and y have " + std::to_string(at.variables()) +
             ", and a whole z has " + std::to_string(at.count()));
    require_finite("start", start, start.size());
    start_ = {start.data(), static_cast<std::size_t>(start.size())};
  }

  void copy(Range part, Eigen::VectorX<Scalar>& to) const {
    to.resize(part.size());
    for (const int i : part) to[i - part.first] = system_.z()[i];
  }

  bool report(int iteration, const BasicStationaryOptions<Scalar>& options,
              std::vector<BasicIterate<Scalar>>& history) {
    iterate_.iteration = iteration;
    copy({0, system_.unknowns().count()}, iterate_.z);
    iterate_.F = system_.F();
    iterate_.f = system_.f();
    iterate_.residual = system_.error();
    iterate_.mu = system_.mu_at(iteration);
    if (options.history) history.push_back(iterate_);
    return !options.callback || options.callback(iterate_);
  }

  [[nodiscard]] std::string explain(Stop stop) const {
    switch (stop) {
      case Stop::converged: return "a stationary point, which need not solve the bilevel problem";
      case Stop::stalled: return "the steps have died out at a residual above the tolerance";
      case Stop::singular: return "the step found no direction; PseudoInverse and LevenbergMarquardt need no full rank";
      case Stop::iteration_limit: return "the residual is still above the tolerance at max_iterations";
      case Stop::stopped: return "the callback ended the run";
      case Stop::non_finite: break;
    }
    const bool at_trial = system_.failed_at_trial();
    std::string culprit = evaluator_.non_finite(at_trial ? Order::gradients : Order::hessians);
    for (int k = 0; border_ && k < border_->sums(); ++k)
      if (culprit.ends_with(evaluator_.pattern().name(evaluator_.pattern().h().last - 1 - k)))
        culprit = "a derivative of a wide sum";
    const std::string overflow = at_trial ? "the residual overflows" : "the Jacobian overflows";
    const std::string fault = culprit.empty() ? overflow : culprit + " is not finite";
    if (!at_trial) return fault + " at this point";
    return fault + (std::isfinite(system_.merit()) ? " after the next step" : " at the start");
  }

  std::unique_ptr<Border> border_;
  Evaluator<Scalar> evaluator_;
  StationaritySystem<Scalar> system_;
  Eigen::VectorX<Scalar> own_start_;
  std::span<const Scalar> start_;
  BasicIterate<Scalar> iterate_;
};

}  // namespace detail

/// One run of the method of Fliege, Tin and Zemkoho: it seeks a zero of the optimality conditions Upsilon, (2.10), by
/// the steps of a policy. Such a point need not solve the bilevel problem.
template <ProblemModel P, std::move_constructible Step>
[[nodiscard]] BasicStationaryRun<detail::ScalarOf<P>> find_stationary(
    const P& problem, Step step, const BasicStationaryOptions<detail::ScalarOf<P>>& options = {}) {
  using Scalar = detail::ScalarOf<P>;
  if constexpr (detail::is_step_policy<Step, Scalar>())
    return detail::StationaryRunner<Scalar>(problem, options).run(step, options);
  else
    return {};
}

/// One run for each lambda, in place of the options' own, each from the same start with a fresh copy of the policy.
template <ProblemModel P, std::copy_constructible Step>
[[nodiscard]] std::vector<BasicStationaryRun<detail::ScalarOf<P>>> sweep_lambda(
    const P& problem, const Step& step, BasicStationaryOptions<detail::ScalarOf<P>> options = {},
    const std::vector<detail::ScalarOf<P>>& lambdas = {default_lambdas.begin(), default_lambdas.end()}) {
  using Scalar = detail::ScalarOf<P>;
  std::vector<BasicStationaryRun<Scalar>> runs;
  if constexpr (detail::is_step_policy<Step, Scalar>()) {
    for (const Scalar lambda : lambdas) detail::require_lambda(lambda);
    detail::StationaryRunner<Scalar> runner(problem, options);
    for (const Scalar lambda : lambdas) {
      Step fresh = step;
      options.lambda = lambda;
      runs.push_back(runner.run(fresh, options));
    }
  }
  return runs;
}

}  // namespace bilevel
