// The tolerances of PointEvaluator and Sensitivity, for a problem whose derivatives are not written out.

#pragma once

#include <algorithm>
#include <cmath>

#include <bilevel/bounding/tangent_gap.hpp>
#include <bilevel/certificate/assessment.hpp>
#include <bilevel/expression/sweeps.hpp>
#include <bilevel/interval/flat_program.hpp>
#include <bilevel/reformulation/flat_problem.hpp>
#include <bilevel/scaling/lengths.hpp>
#include <bilevel/scaling/sensitivity.hpp>
#include <bilevel/support/random.hpp>

namespace bilevel::detail {

/// The share of a function's scale that rounding errors may be granted.
inline constexpr double coarsest_rounding = 1e-4;

/// How far each variable moves to measure a function: by at most 1, its half width, and its level's largest entry.
inline Table<double> short_lengths(const FlatProblem& problem, const Table<double>& point) {
  constexpr double negligible = 1e-9;  // what a solver leaves of 0
  Table<double> lengths;
  for (const FlatLevel* level : {&problem.leader, &problem.follower}) {
    double size = 0;
    for (const int j : level->own) size = std::max(size, std::abs(point[j]));
    for (int j = 0; j < level->own.size(); ++j)
      lengths.push_back(
          std::clamp((level->upper[j] - level->lower[j]) / 2, 0.0, size > negligible ? std::min(size, 1.0) : 1));
  }
  return lengths;
}

struct FlatAssessment {
  Assessment assessment{};
  double flawed_value = 0;
};

/// Holds one level's rows against their tolerance at a point, and returns its objective.
inline double assess_level(const FlatLevel& level, int objective, const Table<double>& point,
                           const Table<double>& lengths, double tolerance, FlatAssessment& found) {
  using verified::Interval;
  Assessment& result = found.assessment;
  Sweeps sweeps(level.graph);
  std::copy(point.begin(), point.end(), sweeps.variables());
  sweeps.evaluate();
  if (!std::isfinite(sweeps.value(level.objective()))) result.note(Flaw::not_finite, objective);
  if (level.rows.empty() && level.limits.empty()) return sweeps.value(level.objective());

  verified::Box box;
  box.append(point.begin(), point.end());
  Table<char> in_row(level.graph.lines.count(), 0);
  level.for_each_row([&](const FlatLevel::Row& row) { in_row[row.line] = 1; });
  for (int i = in_row.count() - 1; i >= level.graph.variables; --i)
    for (const int k : in_row[i] != 0 ? level.graph.lines[i].terms : Range{}) in_row[level.graph.operands[k]] = 1;
  const verified::Box ranges = enclose_lines(level.graph, std::move(box), in_row);
  const Table<double> scales = sweeps.variations(lengths);
  level.for_each_row([&](const FlatLevel::Row& row) {
    const Interval range = ranges[row.line];
    const double value = sweeps.value(row.line), violation = row.equality ? std::abs(value) : value;
    if (!std::isfinite(value) || range.is_empty()) {
      result.note(Flaw::not_finite, row.function);
      return;
    }
    result.violation = std::max(result.violation, violation);
    const double scale = std::isnormal(scales[row.line]) ? scales[row.line] : 0;
    const double allowed = tolerance * std::min(1.0, scale) + std::min(4 * range.width(), coarsest_rounding * scale);
    if (violation > allowed)
      result.note(Flaw::violated, row.function, std::min(violation / allowed, verified::largest));
    else if ((row.equality ? range.magnitude() : range.hi) > allowed)
      result.note(Flaw::too_coarse, row.function, 2);
    if (result.flawed_function == row.function) found.flawed_value = value;
  });
  return sweeps.value(level.objective());
}

/// A tolerated violation must buy nothing. Whether F or a row of the leader has a pole or a jump within this many
/// lengths of the point.
inline bool jumps_within(const FlatProblem& problem, const Table<double>& point, const Table<double>& lengths,
                         double way) {
  verified::Box box;
  for (const FlatLevel* level : {&problem.leader, &problem.follower})
    for (const int j : level->own) {
      box.push_back(point[j] + way * lengths[j] * verified::Interval(-1, 1));
      // Mending a row crosses no limit that is met.
      const verified::Interval limits(level->lower[j - level->own.first], level->upper[j - level->own.first]);
      if (limits.contains(point[j])) box.back() = meet(box.back(), 0.5 * (limits + point[j]));
    }
  const FlatLevel& leader = problem.leader;
  const verified::Box ranges = enclose_lines(leader.graph, std::move(box), Table<char>(leader.graph.lines.count(), 1));
  return std::ranges::any_of(leader.graph.operations(), [&](int i) {
    const FlatGraph::Line& line = leader.graph.lines[i];
    if (line.op == Op::add || ranges[i].is_empty()) return false;
    const int tested = line.op == Op::select ? leader.graph.operands[line.terms.last - 1] : leader.graph.first(line);
    return !ranges[i].is_bounded() || ranges[tested].is_empty() ||
           !verified::regularity(line.op, ranges[tested], ranges[leader.graph.second(line)]).continuous;
  });
}

/// For each block of f, what a move of the y that matters least does to it. See Sensitivity.
inline Table<double> block_scales(const FlatLevel& follower, const verified::ObjectiveBlocks& blocks,
                                  const Table<double>& point, const Table<double>& lengths) {
  constexpr double widest_ratio = 1e6, share_of_x = 0.2;
  constexpr int most_retreats = 6;
  const Range y = follower.own;
  Sweeps sweeps(follower.graph);
  Table<double> changes(y.size(), 0), slopes, steeper, step(point.count(), 0);
  const auto read_both_sides = [&] {
    slopes.fill(y.size(), infinity);
    steeper.fill(y.size(), 0);
    bool is_read = false;
    for (const double side : {-1, 1}) {
      for (int j = 0; j < point.count(); ++j) sweeps.variables()[j] = point[j] + side * step[j];
      sweeps.evaluate();
      sweeps.clear_adjoints();
      sweeps.seed(follower.objective(), 1);
      sweeps.reverse();
      for (const int j : y)
        if (const double slope = std::abs(sweeps.adjoint(j)); slope > 0) {
          slopes[j - y.first] = std::min(slopes[j - y.first], slope);
          steeper[j - y.first] = std::max(steeper[j - y.first], slope);
        }
      is_read = is_read || all_finite(sweeps.adjoints() + y.first, y.size());
    }
    return is_read;
  };
  Random random(0);
  for (const int first_moved : {y.first, 0}) {
    for (int j = first_moved; j < point.count(); ++j)
      step[j] = (random.uniform() < 0.5 ? -1 : 1) * random.uniform(0.5, 1) *
                (j < y.first ? share_of_x * std::min(lengths[j], std::abs(point[j])) : lengths[j]);
    for (int k = 0; k < most_retreats && !read_both_sides(); ++k)
      for (double& move : step) move /= 10;
    for (const int j : y)
      if (slopes[j - y.first] < infinity)
        changes[j - y.first] = std::max(changes[j - y.first], slopes[j - y.first] * lengths[j]);
  }
  for (double& move : step) move /= 10;
  read_both_sides();
  for (int j = 0; j < y.size(); ++j)
    if (steeper[j] > 0) changes[j] = std::min(changes[j], steepest_rise * steeper[j] * lengths[y.first + j]);

  Table<double> least(blocks.count, infinity), most(blocks.count, 0);
  Table<int> counts(blocks.count, 0);
  for (int j = 0; j < y.size(); ++j) {
    if (!std::isnormal(changes[j])) continue;
    const int block = blocks.block_of[j];
    least[block] = std::min(least[block], changes[j]);
    most[block] = std::max(most[block], changes[j]);
    ++counts[block];
  }
  for (int k = 0; k < blocks.count; ++k)
    least[k] = sharers({0, counts[k]}) * std::max(least[k], most[k] / widest_ratio);
  // A block that f ignores takes the least of the others.
  const double lowest = std::ranges::min(least);
  for (double& scale : least)
    if (scale == infinity) scale = lowest < infinity ? lowest : 0;
  return least;
}

}  // namespace bilevel::detail
