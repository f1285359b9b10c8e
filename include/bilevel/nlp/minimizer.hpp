#pragma once

#include <algorithm>

#include <cmath>
#include <cstdint>
#include <optional>
#include <utility>

#include <bilevel/iteration/loop.hpp>
#include <bilevel/nlp/augmented_lagrangian.hpp>
#include <bilevel/nlp/bounded_newton.hpp>
#include <bilevel/nlp/smooth_program.hpp>
#include <bilevel/support/deadline.hpp>

namespace bilevel::detail {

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

/// Finds a local minimum of a SmoothProgram by the method of multipliers. Each round is a run of the shared loop.
class Minimizer {
 public:
  Minimizer(SmoothProgram& program, const Deadline& deadline)
      : program_(&program), deadline_(&deadline), system_(program) {}

  /// Afterwards the program stands at `point()`. The multipliers to start with are optional.
  Outcome run(const double* start, Effort effort, const double* multipliers = nullptr) {
    if (!system_.start(start)) return Outcome::undefined;
    if (multipliers != nullptr) std::copy_n(multipliers, program_->rows.count(), system_.estimates().data());
    step_.reset();

    // A large problem pays a factorisation for each new penalty and radius, and linear rows need neither to be modest.
    if (program_->has_linear_rows && program_->shape.variables > threshold::dense_newton) {
      system_.insist_on_step();
      effort.penalty = direct_penalty;
      effort.tolerance = std::max(effort.tolerance, 1 / direct_penalty);
    }

    Progress progress{.penalty = effort.penalty};
    for (int left = effort.iterations; left > 0 && !deadline_->passed();) {
      system_.begin_round(progress.penalty, progress.ran_away);
      const LoopOptions<double> options{
          .tolerance = effort.tolerance, .max_iterations = std::min(left, round_iterations), .line_search = true};
      const LoopEnd end = iterate(system_, step_, options, [&](int) { return !deadline_->passed(); });
      system_.return_to_point();
      left -= std::max(end.iterations, 1);
      if (const auto outcome = conclude_round(end.stop, effort, progress)) return *outcome;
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
  static constexpr double most_penalty = 1e12;   // leaves four digits to the Newton step
  static constexpr double direct_penalty = 1e9;  // outweighs the condition of a discretised operator, squared
  static constexpr double fast_progress = 1e-3, stagnation = 0.8;  // ratios of two rounds' defects
  static constexpr double hopeless_multiplier = 1e3;  // scaled; if this does not reduce a violation, nothing will
  static constexpr double acceptable = 1e-8;          // a defect, where the tolerance is out of reach
  static constexpr double crawl = 1e-2;               // a trust radius, in lengths

  struct Progress {
    double penalty;
    double last_defect = infinity;
    int stagnant_rounds = 0, crawls = 0;
    bool ran_away = false;

    void raise_penalty(double factor) { penalty = std::min(penalty * factor, most_penalty); }
  };

  /// Ends the run, or sets the penalty for another round.
  std::optional<Outcome> conclude_round(Stop stop, const Effort& effort, Progress& progress) {
    if (stop == Stop::singular || stop == Stop::non_finite) return Outcome::unfinished;
    // Ever shorter steps mean a kink, as that of abs, which more iterations will not pass.
    if (stop == Stop::iteration_limit && system_.radius() < crawl && ++progress.crawls >= 2) return Outcome::unfinished;

    const bool strongest = progress.penalty >= most_penalty;
    progress.ran_away = system_.runs_away();
    if (progress.ran_away) {
      if (!strongest) system_.go_back();
      progress.raise_penalty(penalty_growth);
      return std::nullopt;
    }
    const double defect = system_.defect();
    const double last_defect = std::exchange(progress.last_defect, defect);
    const bool settled = stop == Stop::converged || stop == Stop::stalled;
    const bool stagnant = settled && defect > std::max(stagnation * last_defect, effort.tolerance);
    progress.stagnant_rounds = stagnant ? progress.stagnant_rounds + 1 : 0;
    if (!settled) return std::nullopt;

    if (defect <= effort.tolerance && has_kept_scale()) return Outcome::optimal;
    if (is_outdone(effort.cutoff)) return Outcome::outdone;
    // Rows that contradict each other by a rounding error, or have no multipliers, are met as well as they can be.
    const bool at_best = strongest || (stagnant && system_.stationarity() < std::sqrt(acceptable));
    if (at_best && defect < acceptable && has_kept_scale()) return Outcome::optimal;
    if (progress.stagnant_rounds >= 2 && (strongest || progress.penalty * defect > hopeless_multiplier))
      return system_.violation() > acceptable ? Outcome::infeasible : Outcome::unfinished;

    if (stagnant)
      progress.raise_penalty(penalty_growth * penalty_growth);
    else if (defect > std::max(fast_progress * std::min(last_defect, 1.0), effort.tolerance))
      progress.raise_penalty(penalty_growth);
    return std::nullopt;
  }

  /// A tolerance relative to the objective's scale at a far start says little here.
  [[nodiscard]] bool has_kept_scale() const {
    constexpr double shrunk = 1e-2, vanished = 1e-30;  // the objective is flat once its scale has come this far
    return program_->objective_scale > shrunk * system_.sigma() || system_.stationarity() == 0 ||
           system_.sigma() < vanished;
  }

  /// The margin allows for a subproblem that is solved only roughly.
  [[nodiscard]] bool is_outdone(double cutoff) const {
    constexpr double reach = 3;  // lengths that the remaining slope may go on for
    return estimate() - reach * system_.stationarity() * system_.sigma() > cutoff;
  }

  SmoothProgram* program_;
  const Deadline* deadline_;
  AugmentedLagrangian system_;
  BoundedNewton step_;
};

}  // namespace bilevel::detail
