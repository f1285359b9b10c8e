#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <utility>

#include <bilevel/bounding/branch_and_bound.hpp>
#include <bilevel/interval/blocks.hpp>
#include <bilevel/interval/program_writer.hpp>
#include <bilevel/milp/minimise.hpp>
#include <bilevel/problem/evaluator.hpp>
#include <bilevel/reformulation/convex_products.hpp>

namespace bilevel::detail {

/// Solves a follower with integers at one x: by branch and cut if its rows are linear in y and f is linear or convex
/// quadratic, and otherwise in interval arithmetic. It needs the problem's graph.
class IntegerFollower {
 public:
  struct Question {
    const Table<double>* point;  ///< x, and a y from which to start.
    bool is_feasible;            ///< If so, the rows are widened by as much as the point misses them.
    double tolerance;            ///< Of f.
    long nodes;                  ///< Of the interval tree. Branch and cut gets 5 ms of work for each.
  };

  struct Answer {
    Table<double> point{};  ///< x and the best y found, or empty.
    double gap = infinity;  ///< Proved: no y gains more than this over the question's.
    bool is_unbounded = false;
  };

  IntegerFollower(const Evaluator<double>& evaluator, const Deadline& deadline)
      : evaluator_(evaluator), pattern_(&evaluator_.pattern()), deadline_(deadline), is_integer_(pattern_->sizes.y, 0) {
    for (const int j : pattern_->integers)
      if (j >= first_y()) is_integer_[j - first_y()] = 1;
  }

  Answer answer(const Question& question) {
    point_ = *question.point;
    for (int j = 0; j < is_integer_.count(); ++j)
      if (is_integer_[j] != 0) point_[first_y() + j] = std::round(point_[first_y() + j]);
    const std::optional<milp::Model> model = model_of_step(question.is_feasible);
    return model ? by_branch_and_cut(*model, question) : by_intervals(question);
  }

 private:
  [[nodiscard]] int first_y() const { return pattern_->sizes.x; }

  /// The follower's problem in the step from the point, if it is of that class.
  std::optional<milp::Model> model_of_step(bool admits_point) {
    const FunctionPattern& f = pattern_->functions[Pattern::f];
    const auto is_linear = [&](int row) { return pattern_->functions[row].y_degree <= Degree::linear; };
    if (f.y_degree > Degree::quadratic || !std::ranges::all_of(pattern_->follower_rows(), is_linear))
      return std::nullopt;
    evaluator_.evaluate(point_.data(), Order::hessians, Scope::follower);
    milp::Model model{{}, is_integer_};
    lp::Program& program = model.program;
    for (int j = 0; j < is_integer_.count(); ++j) program.add_column(0, -infinity, infinity);
    for (const int entry : f.y_gradient)
      program.cost[pattern_->gradient_variables[entry] - first_y()] = evaluator_.gradients()[entry];
    for (const int entry : f.hessian) {
      const auto [i, j] = pattern_->hessian_entries[entry];
      const double value = evaluator_.hessians()[entry];
      if (j < first_y() || value == 0) continue;
      if (!std::isfinite(value)) return std::nullopt;
      program.products.push_back({j - first_y(), i - first_y(), i == j ? value / 2 : value});
    }
    for (const int row : pattern_->follower_rows())
      if (!add_row(program, row, admits_point)) return std::nullopt;
    if (!all_finite(program.cost) || !is_convex(program.products)) return std::nullopt;
    return model;
  }

  /// False if it is not finite.
  bool add_row(lp::Program& program, int row, bool admits_point) {
    constexpr double rounding = 1e-15;
    const double value = evaluator_.values()[row];
    double size = std::abs(value);
    bool is_whole = true;
    entries_.clear();
    for (const int entry : pattern_->functions[row].gradient) {
      const int j = pattern_->gradient_variables[entry];
      const double slope = evaluator_.gradients()[entry];
      if (j >= first_y() || std::isfinite(slope)) size += std::abs(slope * point_[j]);
      if (j < first_y() || slope == 0) continue;
      entries_.push_back({j - first_y(), slope});
      is_whole = is_whole && is_integer_[j - first_y()] != 0;
    }
    if (!std::isfinite(size)) return false;
    const double noise = is_whole ? rounding * size : 0;  // which must not cost a whole step
    double lower = pattern_->is_equality(row) ? -value - noise : -infinity, upper = -value + noise;
    if (admits_point) lower = std::min(lower, 0.0), upper = std::max(upper, 0.0);
    if (entries_.count() > 1) program.add_row(entries_, lower, upper);
    if (entries_.count() != 1) return true;
    const auto [j, slope] = entries_[0];
    // An integer's bounds are rounded in the row's units, or M y <= M - 1 would allow y = 1.
    const double step = is_whole ? std::abs(slope) : 0, slack = 1e-8 * std::min(step, 1.0);
    lower = milp::round_up(lower, step, slack), upper = -milp::round_up(-upper, step, slack);
    program.lower[j] = std::max(program.lower[j], (slope > 0 ? lower : upper) / slope);
    program.upper[j] = std::min(program.upper[j], (slope > 0 ? upper : lower) / slope);
    return true;
  }

  Answer by_branch_and_cut(const milp::Model& model, const Question& question) {
    constexpr double work_per_node = 5e6, most_work = 1e18;
    const double work = std::clamp(work_per_node * static_cast<double>(question.nodes), work_per_node, most_work);
    milp::Meter meter(static_cast<std::int64_t>(work), deadline_);
    const milp::Minimum minimum = milp::minimise(model, question.tolerance, meter);
    Answer answer{.gap = -minimum.lower_bound, .is_unbounded = minimum.is_unbounded};
    if (!minimum.point.empty()) answer.point = point_;
    for (int j = 0; j < minimum.point.count(); ++j) answer.point[first_y() + j] += minimum.point[j];
    return answer;
  }

  Answer by_intervals(const Question& question) {
    using namespace verified;
    constexpr long boxes_per_node = 50;  // whole numbers are told apart by splitting alone
    verified::Box y;
    y.append(point_.begin() + first_y(), point_.end());
    if (!write_program()) return {};
    ranges_.attach(program_);
    if (question.is_feasible) {
      if (!ranges_.evaluate(y)) return {};
      for (int j = 0; j < y.count(); ++j) program_.bounds[j] = hull(program_.bounds[j], y[j]);
      for (Row& row : program_.rows) row.allowed = hull(row.allowed, ranges_[row.line]);
    }
    if (std::ranges::any_of(program_.bounds, [](Interval range) { return range.is_empty(); })) return {};
    const double value = question.is_feasible ? ranges_.objective().hi : infinity;
    double lower_bound = program_.lines.back().offset.lo;
    blocks_.split(program_);
    for (int block = 0; block < blocks_.count(); ++block) {
      blocks_.extract(block, part_, variables_);
      Box part_y;
      Table<int> integers;
      for (const int j : variables_) {
        if (is_integer_[j] != 0) integers.push_back(part_y.count());
        part_y.push_back(y[j]);
      }
      const auto outcome = search_.run(part_, part_y,
                                       {.tolerance = question.tolerance / (2 * blocks_.count()),
                                        .gain = infinity,
                                        .nodes = boxes_per_node * std::min(question.nodes, 1L << 40),
                                        .integers = integers,
                                        .has_start = question.is_feasible});
      if (!question.is_feasible && outcome.gain == 0) return {};
      for (int k = 0; k < part_y.count(); ++k) point_[first_y() + variables_[k]] = part_y[k].lo + 0.0;
      lower_bound = add_down(lower_bound, outcome.lower_bound);
    }
    return {point_, add_up(value, -lower_bound)};
  }

  bool write_program() {
    if (!writer_) {
      const Compiled& compiled = *evaluator_.compiled();
      Table<verified::Requirement> rows;
      for (const int row : pattern_->follower_rows())
        rows.push_back({compiled.value_node(row), pattern_->is_equality(row) ? 0 : verified::non_positive});
      writer_.emplace(compiled.graph(), first_y(), is_integer_.count(), compiled.value_node(Pattern::f),
                      std::move(rows));
    }
    if (!all_finite(point_)) return false;
    verified::Box x;
    x.append(point_.begin(), point_.begin() + first_y());
    writer_->write(x, program_);
    return true;
  }

  Evaluator<double> evaluator_;
  const Pattern* pattern_;
  Deadline deadline_;
  Table<int> is_integer_;  // of each y
  Table<double> point_;
  Table<lp::Entry> entries_;

  std::optional<verified::ProgramWriter> writer_;
  verified::Program program_, part_;
  Table<int> variables_;  // of the part
  verified::Ranges ranges_;
  verified::Blocks blocks_;
  verified::BranchAndBound search_;
};

}  // namespace bilevel::detail
