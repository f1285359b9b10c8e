#include <fmt/format.h>

#include <cmath>

#include <bolib/program/table.hpp>

namespace bolib::program {
namespace {

// Each column fits its longest entry: a name, a number of six digits with its exponent, an enumerator.
constexpr auto solve_layout = "{:<29} {:>13}{} {:>13}  {:<17} {:<11} {:>9}\n";
constexpr auto bound_layout = " {:>13} {:>8}";
constexpr auto stationary_layout = "{:<29} {:>11} {:>13} {:>13}  {:<15} {:>5} {:>9}  {:<5} {:>9}\n";

std::string number(double value) { return fmt::format("{:.6g}", value + 0.0); }  // adding 0 turns -0 into 0

std::string tally(const std::map<std::string, int>& counts) {
  std::string text;
  for (const auto& [word, count] : counts) text += fmt::format("{}{} {}", text.empty() ? "" : ", ", count, word);
  return text;
}

std::string bound_and_gap(const Run& run) {
  return fmt::format(bound_layout, number(run.F_bound), std::isfinite(run.gap) ? fmt::format("{:.1e}", run.gap) : "-");
}

}  // namespace

void Table::print_header(const Run& first) const {
  if (first.stationary)
    fmt::print(stationary_layout, "problem", "lambda", "F", "best known", "status", "steps", "residual", "check", "ms");
  else
    fmt::print(solve_layout, "problem", "F", with_bounds_ ? fmt::format(bound_layout, "bound", "gap") : "",
               "best known", "status", "certificate", "ms");
}

void Table::print_row(const Run& run) {
  if (runs_ == 0) print_header(run);
  const std::string best = run.best_F ? number(*run.best_F) : "-";
  const std::string milliseconds = fmt::format("{:.3f}", 1000 * run.seconds);
  if (run.stationary) {
    const auto& [lambda, iterations, residual] = *run.stationary;
    fmt::print(stationary_layout, run.name, number(lambda), number(run.F), best, run.status, iterations,
               fmt::format("{:.1e}", residual), run.feasible ? "pass" : "fail", milliseconds);
  } else {
    // The F of a point that the follower rejects would only mislead.
    fmt::print(solve_layout, run.name, run.feasible ? number(run.F) : "-", with_bounds_ ? bound_and_gap(run) : "", best,
               run.status, run.certificate, milliseconds);
  }

  ++runs_;
  ++statuses_[run.status];
  seconds_ += run.seconds;
  if (run.best_F) scored_.insert(run.name);
  if (std::isinf(run.F_bound) && run.F_bound > 0) ++infeasible_;
  if (run.optimal) ++optimal_;
  if (!run.feasible) return;
  ++feasible_;
  ++certificates_[run.certificate];
  if (run.reaches_best) reached_.insert(run.name);
}

void Table::print_summary() const {
  fmt::print("\nRuns: {} ({}), with {:.3f} s in the solver.\n", runs_, tally(statuses_), seconds_);
  fmt::print("Points that pass the check: {}{}.\n", feasible_, feasible_ > 0 ? " (" + tally(certificates_) + ")" : "");
  if (with_bounds_) fmt::print("Proved optimal: {}. Proved infeasible: {}.\n", optimal_, infeasible_);
  if (!scored_.empty())
    fmt::print("Problems where such a point reaches the best known F: {} of {}.\n", reached_.size(), scored_.size());
}

}  // namespace bolib::program
