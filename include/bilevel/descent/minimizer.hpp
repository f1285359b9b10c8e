#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdint>

#include <bilevel/descent/augmented_lagrangian.hpp>
#include <bilevel/descent/program.hpp>
#include <bilevel/iteration/loop.hpp>
#include <bilevel/step/bounded_newton.hpp>

namespace bilevel::detail {

class Deadline {
 public:
  explicit Deadline(double seconds = infinity) : seconds_(seconds) {}

  [[nodiscard]] double elapsed() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }
  [[nodiscard]] bool passed() const { return seconds_ < infinity && elapsed() >= seconds_; }

 private:
  using Clock = std::chrono::steady_clock;

  Clock::time_point start_ = Clock::now();
  double seconds_;
};

enum class Outcome : std::uint8_t {
  optimal,     // a stationary point, to the tolerance
  infeasible,  // the violation is at a local minimum
  outdone,     // it was settling above the cutoff
  unfinished,  // out of iterations or time
  undefined,   // the functions are not finite at the start
};

struct Effort {
  double penalty = 10;
  double tolerance = 1e-11;  // on the scaled gradient and rows
  int iterations = 200;
  double cutoff = infinity;  // an objective that is of no interest
};

/// Finds a local minimum of a Program by the method of multipliers. Each round is a run of the shared loop.
class Minimizer {
 public:
  Minimizer(Program& program, const Deadline& deadline) : program_(&program), deadline_(&deadline), system_(program) {}

  /// Afterwards the program stands at `point()`. The multipliers to start with are optional.
  Outcome run(const double* start, Effort effort, const double* multipliers = nullptr) {
    if (!system_.start(start)) return Outcome::undefined;
    if (multipliers != nullptr) std::copy_n(multipliers, program_->rows.count(), system_.estimates().data());
    step_.reset();

    // A large problem pays a factorisation for each new penalty and radius, and linear rows need neither to be modest.
    const bool direct = program_->has_linear_rows && program_->shape.variables > BoundedNewton::largest_dense;
    if (direct) system_.set_radius(direct_radius);
    if (direct)
      effort = {TUNE("PL", direct_penalty), std::max(effort.tolerance, 1 / direct_penalty), effort.iterations,
                effort.cutoff};

    double penalty = effort.penalty;
    double last_defect = infinity;
    int stagnant_rounds = 0;
    int crawls = 0;
    bool ran_away = false;
    for (int left = effort.iterations; left > 0 && !deadline_->passed();) {
      system_.begin_round(penalty, ran_away);
      const LoopEnd end = iterate(
          system_, step_,
          {.tolerance = effort.tolerance, .max_iterations = std::min(left, round_iterations), .line_search = true},
          [&](int) { return !deadline_->passed(); });
      system_.return_to_point();
      left -= std::max(end.iterations, 1);
      DBG_COUNT(end.iterations);
      DBG("   rho %.0e its %d %s obj %.9g sigma %.2g viol %.1e defect %.1e stat %.1e z %s\n", penalty, end.iterations,
          to_string(end.stop).data(), program_->objective, system_.sigma(), system_.violation(), system_.defect(),
          system_.stationarity(), dbg(point()).c_str());
      if (end.stop == Stop::singular || end.stop == Stop::non_finite) break;

      // Ever shorter steps mean a kink, as that of abs, which more iterations will not pass.
      if (end.stop == Stop::iteration_limit && system_.radius() < crawl && ++crawls >= 2) break;

      const double defect = system_.defect();
      const bool settled = end.stop == Stop::converged || end.stop == Stop::stalled;
      ran_away = system_.runs_away();
      if (ran_away && penalty < most_penalty && TUNE("BACK", 1)) {
        system_.go_back();
        penalty = std::min(penalty * TUNE("BG", 10), most_penalty);
        continue;
      }
      if (settled && defect <= effort.tolerance && has_kept_scale()) return Outcome::optimal;
      if (settled && is_outdone(effort.cutoff)) return Outcome::outdone;

      stagnant_rounds = settled && !ran_away && defect > stagnation * last_defect ? stagnant_rounds + 1 : 0;
      // Rows that contradict each other by a rounding error, or have no multipliers, are met as well as they can be.
      const bool at_best =
          penalty >= most_penalty || (stagnant_rounds > 0 && system_.stationarity() < std::sqrt(acceptable));
      if (settled && at_best && defect < acceptable) return Outcome::optimal;
      if (stagnant_rounds >= 2 && (penalty * defect > hopeless_multiplier || penalty >= most_penalty))
        return system_.violation() > acceptable ? Outcome::infeasible : Outcome::unfinished;
      if (ran_away || stagnant_rounds > 0)
        penalty *= penalty_growth * penalty_growth;
      else if (settled && defect > fast_progress * std::min(last_defect, 1.0) && defect > effort.tolerance)
        penalty *= penalty_growth;
      penalty = std::min(penalty, most_penalty);
      last_defect = defect;
    }
    return Outcome::unfinished;
  }

  /// After a run: makes the multipliers as accurate as the gradients allow.
  void refine_multipliers() {
    if (program_->rows.empty()) return;
    const PenaltyModel* const model = system_.linearize(0);
    if (model != nullptr && step_.compute(*model, system_.direction())) system_.refine_estimates();
  }

  [[nodiscard]] const Table<double>& point() const { return system_.point(); }
  [[nodiscard]] const Table<double>& multipliers() { return system_.estimates(); }
  [[nodiscard]] double estimate() const { return system_.dual_value(); }
  [[nodiscard]] double violation() const { return system_.violation(); }
  [[nodiscard]] double stationarity() const { return system_.stationarity(); }

  /// A scaled violation that a further run may well remove.
  static constexpr double nearly_feasible = 1e-5;

 private:
  static constexpr int round_iterations = 30;
  static constexpr double penalty_growth = 10;
  static constexpr double most_penalty = 1e12;  // leaves four digits to the Newton step
  static constexpr double fast_progress = 1e-3, stagnation = 0.8;
  static constexpr double direct_penalty = 1e9, direct_radius = 1e4;
  static constexpr double hopeless_multiplier = 1e3;
  static constexpr double acceptable = 1e-8;
  static constexpr double crawl = 1e-2;  // a trust radius, in lengths

  /// A tolerance relative to the objective's scale at a far start says little here.
  [[nodiscard]] bool has_kept_scale() const {
    return program_->objective_scale > 1e-2 * system_.sigma() || system_.stationarity() == 0 || system_.sigma() < 1e-30;
  }

  /// The margin allows for a subproblem that is solved only roughly.
  [[nodiscard]] bool is_outdone(double cutoff) const {
    return !system_.runs_away() && estimate() - TUNE("MARGIN", 3) * system_.stationarity() * system_.sigma() > cutoff;
  }

  Program* program_;
  const Deadline* deadline_;
  AugmentedLagrangian system_;
  BoundedNewton step_;
};

}  // namespace bilevel::detail
