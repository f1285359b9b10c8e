#include <fmt/core.h>
#include <fmt/os.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <filesystem>
#include <functional>
#include <string_view>
#include <vector>

#include <bilevel/stationarity/find_stationary.hpp>
#include <bolib/bolib.hpp>

#include "speed/least_squares_peers.hpp"
#include "speed/sections.hpp"
#include "support/target.hpp"
#include "support/timing.hpp"

namespace bench {
namespace {

template <class Step>
double run_policy(const bilevel::Problem& problem, const bilevel::StationaryOptions& options) {
  return bilevel::find_stationary(problem, Step{}, options).residual;
}

struct Method {
  std::string_view name;
  double (*run)(const bilevel::Problem&, const bilevel::StationaryOptions&);
};

constexpr std::size_t gauss_newton = 0, pseudo_inverse = 1, levenberg_marquardt = 2, tiny_solver = 3, minpack = 4;
constexpr std::array<Method, 5> methods{{{"GaussNewton", run_policy<bilevel::GaussNewton>},
                                         {"PseudoInverse", run_policy<bilevel::PseudoInverse>},
                                         {"LevenbergMarquardt", run_policy<bilevel::LevenbergMarquardt>},
                                         {"TinySolver", run_tiny_solver},
                                         {"MINPACK", run_minpack}}};

/// All methods on one problem and lambda.
struct StepTimes {
  std::string_view problem;
  double lambda;
  std::array<bool, methods.size()> converged{};
  std::vector<double> seconds{};
};

StepTimes time_methods(const bolib::Example& example, double lambda, int repeats) {
  const bilevel::StationaryOptions options{.lambda = lambda};
  StepTimes times{example.name, lambda};
  std::array<std::function<void()>, methods.size()> calls;
  for (std::size_t i = 0; i < methods.size(); ++i)
    calls[i] = [&, i] { times.converged[i] = methods[i].run(example.problem, options) < options.tolerance; };
  times.seconds = least_seconds(calls, repeats);
  return times;
}

int count_converged(const std::vector<StepTimes>& runs, std::size_t method) {
  return static_cast<int>(
      std::count_if(runs.begin(), runs.end(), [&](const StepTimes& run) { return run.converged[method]; }));
}

void print_totals(const std::vector<StepTimes>& runs) {
  fmt::print("{:<20}{:>10}{:>22}\n", "Method", "Converged", "Seconds for all runs");
  for (std::size_t i = 0; i < methods.size(); ++i) {
    double total = 0;
    for (const StepTimes& run : runs) total += run.seconds[i];
    fmt::print("{:<20}{:>10}{:>22.3f}\n", methods[i].name, count_converged(runs, i), total);
  }
}

/// The time of `slow` over that of `fast`, on the runs where `fast` and `witness` converge.
double print_ratio(const std::vector<StepTimes>& runs, std::size_t slow, std::size_t fast, std::size_t witness) {
  std::vector<double> slow_times, fast_times;
  for (const StepTimes& run : runs) {
    if (!run.converged[fast] || !run.converged[witness]) continue;
    slow_times.push_back(1e6 * run.seconds[slow]);
    fast_times.push_back(1e6 * run.seconds[fast]);
  }
  const double slow_mean = geometric_mean(slow_times), fast_mean = geometric_mean(fast_times);
  fmt::print("{:<36}{:>6}{:>20}{:>8.2f}\n", fmt::format("{} / {}", methods[slow].name, methods[fast].name),
             slow_times.size(), fmt::format("{:.2f} / {:.2f}", slow_mean, fast_mean), slow_mean / fast_mean);
  return slow_mean / fast_mean;
}

void write_csv(const std::vector<StepTimes>& runs, const std::filesystem::path& path) {
  auto file = fmt::output_file(path.string());
  file.print("problem,lambda,method,converged,seconds\n");
  for (const StepTimes& run : runs)
    for (std::size_t i = 0; i < methods.size(); ++i)
      file.print("{},{},{},{},{:.3e}\n", run.problem, run.lambda, methods[i].name, run.converged[i], run.seconds[i]);
}

}  // namespace

void compare_steps(const SpeedSettings& settings) {
  std::vector<StepTimes> runs;
  for (const bolib::Example& example : bolib::paper_set())
    for (const double lambda : bilevel::default_lambdas)
      runs.push_back(time_methods(example, lambda, settings.repeats));

  fmt::print("The paper's method: {} runs, each timed as the least of {} repeats.\n\n", runs.size(), settings.repeats);
  print_totals(runs);
  fmt::print("\n{:<36}{:>6}{:>20}{:>8}\n", "Geometric means", "Runs", "Microseconds", "Ratio");
  const double full_steps = print_ratio(runs, tiny_solver, gauss_newton, tiny_solver);
  const double over_tiny_solver = print_ratio(runs, tiny_solver, levenberg_marquardt, tiny_solver);
  const double over_minpack = print_ratio(runs, minpack, levenberg_marquardt, minpack);
  const double pseudo_inverse_cost = print_ratio(runs, pseudo_inverse, gauss_newton, tiny_solver);
  fmt::print("Each row covers the runs on which both converge; the last has the runs of the first.\n\n");

  print_at_least("GaussNewton's speed over TinySolver's", full_steps, 8);
  print_at_least("LevenbergMarquardt's speed over TinySolver's", over_tiny_solver, 3);
  print_at_least("LevenbergMarquardt's speed over MINPACK's", over_minpack, 8);
  print_at_least("LevenbergMarquardt's converged runs", count_converged(runs, levenberg_marquardt),
                 std::max(count_converged(runs, tiny_solver), count_converged(runs, minpack)));
  print_at_most("PseudoInverse's time over GaussNewton's", pseudo_inverse_cost, 3);
  if (!settings.out.empty()) write_csv(runs, settings.out / "steps.csv");
}

}  // namespace bench
