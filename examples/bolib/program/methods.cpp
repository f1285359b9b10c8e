#include <fmt/format.h>

#include <chrono>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include <bilevel/certificate/check.hpp>
#include <bilevel/search/batch.hpp>
#include <bilevel/search/solve.hpp>
#include <bilevel/stationarity/find_stationary.hpp>
#include <bolib/program/methods.hpp>
#include <bolib/program/progress.hpp>

namespace bolib::program {
namespace {

std::vector<double> entries(const Eigen::VectorXd& vector) { return {vector.data(), vector.data() + vector.size()}; }

/// What all methods report.
Run run_ending_at(const Example& example, const auto& end, std::string_view status, double seconds) {
  return {.name = example.name,
          .best_F = example.best_F,
          .x = entries(end.x),
          .y = entries(end.y),
          .F = end.F,
          .f = end.f,
          .reaches_best = example.reaches_best(end.F),
          .status = std::string(status),
          .seconds = seconds};
}

Run run_stationary(const Request& request, const Example& example, double lambda) {
  const auto start = std::chrono::steady_clock::now();
  const bilevel::StationaryRun end = find_stationary_by(request.method, example.problem, {.lambda = lambda});
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;

  Run run = run_ending_at(example, end, to_string(end.stop), elapsed.count());
  run.stationary = {lambda, end.iterations, end.residual};
  if (!request.jsonl) {  // only the table shows the check, which can cost more than the run
    const bilevel::Verdict verdict = bilevel::check(example.problem, end.x, end.y);
    run.feasible = verdict.feasible();
    run.certificate = to_string(verdict.certificate);
  }
  return run;
}

Run run_of(const Example& example, const bilevel::Result& result) {
  Run run = run_ending_at(example, result, to_string(result.status), result.seconds);
  run.feasible = result.feasible();
  run.certificate = to_string(result.certificate);
  run.F_bound = result.F_bound;
  run.gap = result.gap();
  run.optimal = result.optimal();
  return run;
}

bilevel::SolveOptions options_of(const Request& request) {
  bilevel::SolveOptions options{.threads = request.threads, .global = request.global};
  if (request.time_limit) options.time_limit = *request.time_limit;
  return options;
}

/// Many problems keep the threads busier when each thread takes whole problems.
void solve_as_batch(std::span<const Example> examples, const bilevel::SolveOptions& options, const Report& report) {
  std::vector<bilevel::Problem> problems;
  for (const Example& example : examples) problems.push_back(example.problem);
  const auto results = with_progress(fmt::format("{} problems on {} threads", problems.size(), options.threads),
                                     [&] { return bilevel::solve_all(problems, options); });
  for (std::size_t i = 0; i < examples.size(); ++i) report(run_of(examples[i], results[i]));
}

}  // namespace

std::vector<double> lambdas_of(const Request& request) {
  if (!request.lambdas.empty()) return request.lambdas;
  return {bilevel::default_lambdas.begin(), bilevel::default_lambdas.end()};
}

bilevel::StationaryRun find_stationary_by(Method method, const bilevel::Problem& problem,
                                          const bilevel::StationaryOptions& options) {
  if (method == Method::pseudo_inverse) return bilevel::find_stationary(problem, bilevel::PseudoInverse{}, options);
  if (method == Method::levenberg_marquardt)
    return bilevel::find_stationary(problem, bilevel::LevenbergMarquardt{}, options);
  return bilevel::find_stationary(problem, bilevel::GaussNewton{}, options);
}

void run_method(const Request& request, std::span<const Example> examples, const Report& report) {
  if (request.threads > 1 && examples.size() > 1) {
    solve_as_batch(examples, options_of(request), report);
    return;
  }
  std::size_t begun = 0;
  for (const Example& example : examples) {
    const std::string progress = fmt::format("[{}/{}] {}", ++begun, examples.size(), example.name);
    if (request.method == Method::solve) {
      report(with_progress(progress,
                           [&] { return run_of(example, bilevel::solve(example.problem, options_of(request))); }));
    } else {
      for (const double lambda : lambdas_of(request))
        report(with_progress(progress, [&] { return run_stationary(request, example, lambda); }));
    }
  }
}

}  // namespace bolib::program
