// A search runs in units read at its start. Where its end shows them to be far off, it is repeated in better ones.
#pragma once

#include <cmath>
#include <memory>
#include <utility>

#include <bilevel/scaling/better_start.hpp>
#include <bilevel/search/search_once.hpp>

namespace bilevel::detail {

/// Empty if the units have served.
inline Table<double> next_start(SolveContext& context, const SearchEnd& end) {
  if (end.is_final) return {};
  if (context.uses(Part::finer_start))
    if (Table<double> finer = finer_start(context.evaluator, context.scaling, end.frontier); !finer.empty())
      return finer;
  const bool is_worth_it =
      context.uses(Part::stuck_afar) && !(end.result.status == Status::solved && context.is_large());
  return is_worth_it && !end.is_minimum && is_beyond_lengths(context.scaling, end.frontier) ? end.frontier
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
      context.scaling.distance(point, later.frontier) < beside && loss <= blur * (1 + std::abs(earlier.F));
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

  /// Those of the best end.
  SolveContext& units() { return later_units_ ? *later_units_ : *context_; }

 private:
  static constexpr int most_repeats = 3;  // each can mend the units by several orders of magnitude

  void repeat() {
    for (int k = 0; k < most_repeats; ++k)
      if (const Table<double> start = next_start(units(), best_); start.empty() || !moves(start, infinity)) break;
    if (context_->uses(Part::far_origin) && suspects_far_origin())
      for (int k = 0; k < most_repeats && !best_.is_final; ++k)
        if (!moves(Table<double>(best_.frontier), 1)) break;
  }

  void note_stop() {
    best_.is_final = true;
    Result& result = best_.result;
    if (result.status != Status::solved && result.status != Status::no_feasible_point) return;
    result.status = Status::stopped;
    result.message.insert(0, "Stopped while repeating the search in better units.\n");
  }

  bool suspects_far_origin() {
    if (best_.result.status == Status::unbounded || (context_->is_large() && best_.result.feasible())) return false;
    return may_be_far_origin(units().scaling, best_.frontier);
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
    const bool has_moved = context->scaling.distance(later.frontier, best_.frontier) > same_point;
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
