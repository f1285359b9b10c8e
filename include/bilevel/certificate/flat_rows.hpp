#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <bilevel/certificate/assessment.hpp>
#include <bilevel/expression/sweeps.hpp>
#include <bilevel/interval/flat_program.hpp>
#include <bilevel/interval/slopes.hpp>
#include <bilevel/reformulation/flat_problem.hpp>

namespace bilevel::detail {

struct FlatAssessment {
  Assessment assessment{};
  double flawed_value = 0;
};

/// Holds one point against the rows and domains of a problem whose derivatives are not written out.
class FlatRows {
 public:
  static FlatAssessment assess(const FlatProblem& problem, const Table<double>& point, const Table<double>& lengths,
                               double tolerance) {
    FlatRows rows(problem, point, lengths, tolerance);
    Assessment& result = rows.found_.assessment;
    result.F = rows.assess_level(problem.leader, Pattern::F);
    result.f = rows.assess_level(problem.follower, Pattern::f);
    if (!result.is_admissible() || rows.distance_ == 0) return rows.found_;

    // A tolerated violation must buy nothing. What it does to f is for the proof to judge.
    if (rows.jumps_nearby(problem.leader, lines_of(problem.leader, true))) result.note(Flaw::jumps, Pattern::F, 2);
    if (rows.jumps_nearby(problem.follower, lines_of(problem.follower, false))) result.note(Flaw::jumps, Pattern::f, 2);
    return rows.found_;
  }

 private:
  FlatRows(const FlatProblem& problem, const Table<double>& point, const Table<double>& lengths, double tolerance)
      : problem_(&problem), point_(&point), lengths_(&lengths), tolerance_(tolerance) {}

  /// Marks those that a level's rows are computed from.
  static Table<char> lines_of(const FlatLevel& level, bool with_objective) {
    const FlatGraph& graph = level.graph;
    Table<char> is_used(graph.lines.count(), 0);
    is_used[level.objective()] = static_cast<char>(with_objective);
    level.for_each_row([&](const FlatLevel::Row& row) { is_used[row.line] = 1; });
    for (int i = is_used.count() - 1; i >= graph.variables; --i)
      for (const int k : is_used[i] != 0 ? graph.lines[i].terms : Range{}) is_used[graph.operands[k]] = 1;
    return is_used;
  }

  /// Returns its objective.
  double assess_level(const FlatLevel& level, int objective) {
    Sweeps sweeps(level.graph);
    std::copy(point_->begin(), point_->end(), sweeps.variables());
    sweeps.evaluate();
    // An objective may be finite outside its domain, as exp(-1 / x) is at 0, but only if some part of it is not.
    const bool is_in_doubt =
        !std::ranges::all_of(level.graph.operations(), [&](int i) { return std::isfinite(sweeps.value(i)); });
    verified::Box ranges;
    ranges.append(point_->begin(), point_->end());
    ranges = enclose_lines(level.graph, std::move(ranges), lines_of(level, is_in_doubt));

    const double value = sweeps.value(level.objective());
    if (!std::isfinite(value) || (is_in_doubt && ranges[level.objective()].is_empty()))
      found_.assessment.note(Flaw::not_finite, objective);
    if (level.rows.empty() && level.limits.empty()) return value;
    const Table<double> scales = sweeps.variations(*lengths_);
    level.for_each_row([&](const FlatLevel::Row& row) {
      assess_row(row, sweeps.value(row.line), ranges[row.line], std::isnormal(scales[row.line]) ? scales[row.line] : 0);
    });
    return value;
  }

  void assess_row(const FlatLevel::Row& row, double value, verified::Interval range, double scale) {
    Assessment& result = found_.assessment;
    if (!std::isfinite(value) || range.is_empty()) {
      result.note(Flaw::not_finite, row.function);
      return;
    }
    const double violation = row.equality ? std::abs(value) : value;
    result.violation = std::max(result.violation, violation);
    if (scale > 0) distance_ = std::max(distance_, violation / scale);
    const double allowed = tolerance_ * std::min(1.0, scale) + std::min(4 * range.width(), coarsest_rounding * scale);
    result.note_row(row.function, violation, row.equality ? range.magnitude() : range.hi, allowed);
    if (result.flawed_function == row.function) found_.flawed_value = value;
  }

  /// Whether one of these lines has a pole or a jump on the way to a point that meets all rows.
  [[nodiscard]] bool jumps_nearby(const FlatLevel& level, const Table<char>& lines) const {
    const FlatGraph& graph = level.graph;
    const verified::Box ranges = enclose_lines(graph, neighbourhood(), lines);
    return std::ranges::any_of(graph.operations(), [&](int i) {
      const FlatGraph::Line& line = graph.lines[i];
      if (lines[i] == 0 || line.op == Op::add || ranges[i].is_empty()) return false;
      const int tested = line.op == Op::select ? graph.operands[line.terms.last - 1] : graph.first(line);
      return !ranges[i].is_bounded() || ranges[tested].is_empty() ||
             !verified::regularity(line.op, ranges[tested], ranges[graph.second(line)]).continuous;
    });
  }

  /// Where mending the violated rows may lead. That crosses no limit that is met.
  [[nodiscard]] verified::Box neighbourhood() const {
    constexpr double mending = 100;  // times the distance to a row
    verified::Box box;
    for (const FlatLevel* level : {&problem_->leader, &problem_->follower})
      for (const int j : level->own) {
        const double value = (*point_)[j];
        box.push_back(value + mending * distance_ * (*lengths_)[j] * verified::Interval(-1, 1));
        const verified::Interval limits(level->lower[j - level->own.first], level->upper[j - level->own.first]);
        if (limits.contains(value)) box.back() = meet(box.back(), 0.5 * (limits + value));
      }
    return box;
  }

  const FlatProblem* problem_;
  const Table<double>*point_, *lengths_;
  double tolerance_;
  double distance_ = 0;  // to the farthest violated row, in lengths
  FlatAssessment found_;
};

}  // namespace bilevel::detail
