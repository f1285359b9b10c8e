// The only file of the program that calls the solvers, so that they are compiled once.

#include <chrono>
#include <cstddef>
#include <stdexcept>
#include <vector>

#include <bilevel/stationarity/find_stationary.hpp>
#include <bolib/program/methods.hpp>
#include <bolib/program/progress.hpp>

namespace bolib::program {
namespace {

std::vector<double> entries(const Eigen::VectorXd& vector) { return {vector.data(), vector.data() + vector.size()}; }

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

Run run_stationary(const Request& request, const Example& example, double lambda) {
  const auto start = std::chrono::steady_clock::now();
  const bilevel::StationaryRun end = find_stationary_by(request.method, example.problem, {.lambda = lambda});
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;

  Run run{.name = example.name,
          .best_F = example.best_F,
          .x = entries(end.x),
          .y = entries(end.y),
          .F = end.F,
          .f = end.f,
          .status = to_string(end.stop),
          .seconds = elapsed.count(),
          .stationary = Run::Stationary{lambda, end.iterations, end.residual}};
  return run;
}

}  // namespace

void run_method(const Request& request, std::span<const Example> examples,
                const std::function<void(const Run&)>& report) {
  if (request.method == Method::solve) throw std::invalid_argument("choose one of the paper's methods with --method");
  for (std::size_t i = 0; i < examples.size(); ++i) {
    for (const double lambda : lambdas_of(request)) {
      report(with_progress(i, examples.size(), examples[i].name,
                           [&] { return run_stationary(request, examples[i], lambda); }));
    }
  }
}

}  // namespace bolib::program
