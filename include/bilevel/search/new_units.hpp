#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include <bilevel/certificate/check_statement.hpp>
#include <bilevel/certificate/focus.hpp>
#include <bilevel/search/options.hpp>
#include <bilevel/search/plan.hpp>
#include <bilevel/search/result.hpp>
#include <bilevel/support/interruption.hpp>
#include <bilevel/support/size_limits.hpp>

// A search runs in units read at its start. Where its end shows them to be far off, it is repeated in better ones.

namespace bilevel::detail {

struct SearchEnd {
  Result result;
  Table<double> frontier;  // the result's point, or if it is unbounded the farthest checked one
  bool is_minimum;         // whether a descent converged there
  bool is_final;           // whether other units would not help, or are not wanted
};

/// `cut_short` is why the plan could not go on, or empty.
inline SearchEnd conclude(Search& search, const std::string& cut_short) {
  const SolveContext& context = search.context;
  Incumbent& incumbent = search.incumbent;
  const auto end = [&](Status status, const std::string& reason = {}) -> SearchEnd {
    Result result = report(context, incumbent, status);
    if (!reason.empty()) result.message = reason + (result.message.empty() ? "" : "\n" + result.message);
    if (status == Status::stopped && !result.feasible())
      result.message += " No point had passed the check, so this one is no answer.";
    const bool is_final = status == Status::stopped || status == Status::evaluation_error ||
                          incumbent.meets_only_unbounded_followers() || incumbent.is_at_pole();
    return {std::move(result), incumbent.frontier(), status == Status::solved && incumbent.is_at_minimum(), is_final};
  };
  if (const std::string& undefined = context.geometry.undefined; !undefined.empty())
    return end(Status::evaluation_error,
               undefined + " is not finite at the start, and no point was found where all functions are.");
  if (incumbent.is_unbounded()) return end(Status::unbounded);
  if (search.is_dismissed()) return end(Status::stopped, "Stopped by the callback.");
  if (!cut_short.empty()) return end(Status::stopped, cut_short);
  if (incumbent.best()) return end(Status::solved);
  return end(Status::no_feasible_point, describe_obstacle(context, incumbent));
}

/// Runs the plan. Returns why it was cut short, or nothing.
inline std::string run_within_limits(Search& search, Ledger& ledger) {
  const Deadline& deadline = search.context.deadline;
  try {
    const bool in_time = finishes_before(deadline, [&] { run_plan(search, ledger); }) && !deadline.passed();
    return in_time ? "" : "Stopped at the time limit.";
  } catch (const TooLarge& refusal) {
    if (!search.incumbent.best()) throw;
    return std::string("Stopped at a limit on size: ") + refusal.what() + '.';
  }
}

/// One run of the plan, with the blocks of f brought to one size.
inline SearchEnd search_once(SolveContext& context, Verifier& verifier, const SolveOptions& options,
                             const Table<double>& warm_start, Ledger& ledger) {
  const Geometry& geometry = context.geometry;
  const bool can_begin = geometry.undefined.empty() && geometry.bounds.crossed_variable < 0;
  std::optional<SolveContext> balanced;
  if (can_begin && context.uses(Part::balance)) {
    Sensitivity sensitivity(context.evaluator);
    sensitivity.measure(geometry.center, geometry.length, Scope::follower);
    if (Table<double> weights = sensitivity.balancing_weights(context.follower_objective.get()); !weights.empty())
      balanced.emplace(context.with_weights(std::move(weights)));
  }
  Search search(balanced ? *balanced : context, verifier, options, warm_start);
  return conclude(search, can_begin ? run_within_limits(search, ledger) : "");
}

/// Whether the lengths were so much too long, as from a very far start, that the descent's last digits show in F.
inline bool is_blurred(SolveContext& context, const Table<double>& point) {
  constexpr double magnification = 1e5;
  const Pattern& pattern = context.pattern();
  Evaluator<double>& evaluator = context.evaluator;
  const Table<double>& length = context.geometry.length;
  evaluator.evaluate(point.data(), Order::hessians);
  const double visible = magnification * (1 + std::abs(evaluator.values()[Pattern::F]));
  const auto is_gentle = [&](int entry) {
    return !(std::abs(evaluator.gradients()[entry]) * length[pattern.gradient_variables[entry]] > visible);
  };
  return variation(evaluator, Pattern::F, length) > magnification * visible ||
         !std::ranges::all_of(pattern.functions[Pattern::F].gradient, is_gentle);
}

/// Whether a good part of the variables have far shorter lengths at this point than at the start.
inline bool has_shorter_lengths(SolveContext& context, const Table<double>& point) {
  constexpr double shorter = 0.03, noise = 1e-7;  // in lengths; still less is the rounding of a slope that vanishes
  constexpr double good_part = 0.3;
  const Geometry& geometry = context.geometry;
  if (!is_defined(context.evaluator, point)) return false;
  const Table<double> length = Lengths(context.evaluator, geometry.bounds, geometry.region).take();
  int count = 0;
  for (int j = 0; j < length.count(); ++j) {
    const double ratio = length[j] / geometry.length[j];
    if (noise < ratio && ratio < shorter && geometry.is_estimated(j)) ++count;
  }
  return count > good_part * length.count();
}

/// Empty if the units have served.
inline Table<double> next_start(SolveContext& context, const SearchEnd& end) {
  const Status status = end.result.status;
  if (end.is_final) return {};
  if (Table<double> finer = finer_start(context, end.frontier); !finer.empty() && context.uses(Part::finer_start))
    return finer;
  if (status == Status::solved && context.uses(Part::blurred) && is_blurred(context, end.frontier)) return end.frontier;
  if (status == Status::solved && context.is_large()) return {};  // the weaker signs below are not worth its time

  const Geometry& geometry = context.geometry;
  const auto is_near = [&](int j) {
    return !geometry.is_estimated(j) || std::abs(end.frontier[j] - geometry.center[j]) <= geometry.length[j];
  };
  const bool is_stuck_afar = context.uses(Part::stuck_afar) && !end.is_minimum &&
                             !std::ranges::all_of(Range{0, end.frontier.count()}, is_near);
  return is_stuck_afar || (context.uses(Part::shorter_lengths) && has_shorter_lengths(context, end.frontier))
             ? end.frontier
             : Table<double>();
}

/// Whether a search in better units, those of `context`, overrules an earlier one.
inline bool overrules(SolveContext& context, const SearchEnd& later, const Result& earlier) {
  constexpr double beside = 0.1;  // in lengths
  constexpr double blur = 1e-2;   // of F: what the earlier point may have gained from its coarse units
  const Result& result = later.result;
  if (!earlier.feasible()) return result.feasible();
  const double loss = context.evaluator.as_stated(Pattern::F, result.F - earlier.F);
  if (earlier.status == Status::unbounded) return later.is_minimum && loss < 0;
  const Table<double> point = context.point_of(earlier.x, earlier.y);
  const bool is_sharper =
      context.geometry.distance(point, later.frontier) < beside && loss <= blur * (1 + std::abs(earlier.F));
  return result.feasible() && (loss <= 0 || is_sharper);
}

/// Runs the plan, and runs it again in other units for as long as that helps.
class Restarts {
 public:
  Restarts(SolveContext& context, Verifier& verifier, const SolveOptions& options, Ledger& ledger)
      : context_(&context), verifier_(&verifier), options_(&options), ledger_(&ledger) {}

  Result run(const Table<double>& warm_start) {
    best_ = search_once(*context_, *verifier_, *options_, warm_start, *ledger_);
    if (!finishes_before(context_->deadline, [&] { repeat(); })) note_stop();
    return std::move(best_.result);
  }

 private:
  static constexpr int most_repeats = 3;  // each can mend the units by several orders of magnitude

  void repeat() {
    for (int k = 0; k < most_repeats && context_->uses(Part::new_units); ++k)
      if (const Table<double> start = next_start(units(), best_); start.empty() || !moves(start, infinity)) break;
    if (context_->uses(Part::far_origin) && suspects_far_origin())
      for (int k = 0; k < most_repeats && !best_.is_final; ++k)
        if (!moves(Table<double>(best_.frontier), 1)) break;
  }

  void note_stop() {
    if (best_.result.status != Status::solved) return;
    best_.result.status = Status::stopped;
    best_.result.message.insert(0, "Stopped while repeating the search in better units.\n");
    best_.is_final = true;
  }

  /// Those of the best end.
  SolveContext& units() { return later_units_ ? *later_units_ : *context_; }

  bool suspects_far_origin() {
    if (best_.result.status == Status::unbounded || (context_->is_large() && best_.result.feasible())) return false;
    return units().geometry.may_be_far_origin(best_.frontier);
  }

  /// Whether a search from this start overrules the best end, and ends elsewhere.
  bool moves(const Table<double>& start, double longest) {
    constexpr double same_point = 1e-3;  // in lengths
    auto context = std::make_unique<SolveContext>(context_->starting_at(start, longest));
    SearchEnd later = search_once(*context, *verifier_, *options_, best_.frontier, *ledger_);
    // In lengths that are too short, every slope seems to go on for ever.
    const bool is_misled = longest < infinity && later.result.status == Status::unbounded && best_.result.feasible();
    if (is_misled || !overrules(*context, later, best_.result)) {
      if (later.result.status == Status::stopped) note_stop();
      return false;
    }
    const bool has_moved = context->geometry.distance(later.frontier, best_.frontier) > same_point;
    best_ = std::move(later);
    later_units_ = std::move(context);
    return has_moved;
  }

  SolveContext* context_;
  Verifier* verifier_;
  const SolveOptions* options_;
  Ledger* ledger_;
  SearchEnd best_{};
  std::unique_ptr<SolveContext> later_units_;
};

}  // namespace bilevel::detail
