#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <bilevel/certificate/check.hpp>
#include <bilevel/certificate/focus.hpp>
#include <bilevel/search/options.hpp>
#include <bilevel/search/result.hpp>
#include <bilevel/search/search.hpp>

// A search runs in units read at its start. Where its end shows them to be far off, it is repeated in better ones.

namespace bilevel::detail {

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
  if (Table<double> finer = finer_start(context, end.frontier); !finer.empty()) return finer;
  if (status == Status::solved && is_blurred(context, end.frontier)) return end.frontier;
  if (status == Status::solved && context.is_large()) return {};  // the weaker signs below are not worth its time

  const Geometry& geometry = context.geometry;
  const auto is_near = [&](int j) {
    return !geometry.is_estimated(j) || std::abs(end.frontier[j] - geometry.center[j]) <= geometry.length[j];
  };
  const bool is_stuck_afar = !end.is_minimum && !std::ranges::all_of(Range{0, end.frontier.count()}, is_near);
  return is_stuck_afar || has_shorter_lengths(context, end.frontier) ? end.frontier : Table<double>();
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
  if (result.feasible() && (loss <= 0 || is_sharper)) return true;
  const Verdict verdict = check_point(context, point);
  return result.feasible() ? !verdict.feasible() : verdict.better_y.size() > 0;
}

/// Repeats the search that ran in `context`, at most so many times.
inline Result restart_in_new_units(SolveContext& context, SearchEnd end, const SolveOptions& options, Sweep sweep,
                                   int repeats) {
  constexpr double same_point = 1e-3;  // in lengths
  const Table<double> start = repeats > 0 ? next_start(context, end) : Table<double>();
  if (start.empty()) return std::move(end.result);

  SolveContext better = context.starting_at(start);
  SearchEnd later = Search(better, options, sweep).run(end.frontier);
  if (overrules(better, later, end.result)) {
    const bool has_moved = better.geometry.distance(later.frontier, end.frontier) > same_point;
    return restart_in_new_units(better, std::move(later), options, sweep, has_moved ? repeats - 1 : 0);
  }
  if (later.result.status == Status::stopped && end.result.status == Status::solved) {
    end.result.status = Status::stopped;
    end.result.message.insert(0, "Stopped while repeating the search in better units.\n");
  }
  return std::move(end.result);
}

}  // namespace bilevel::detail
