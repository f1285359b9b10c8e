#pragma once

#include <algorithm>
#include <cmath>

#include <bilevel/follower/follower_program.hpp>
#include <bilevel/lp/solver.hpp>
#include <bilevel/reformulation/convex_products.hpp>
#include <bilevel/support/deadline.hpp>
#include <bilevel/support/disjoint_sets.hpp>
#include <bilevel/support/thresholds.hpp>

namespace bilevel::detail {

/// Solves a follower whose rows are linear in y and whose f is linear or convex quadratic in y, by the LP engine.
/// Each block of variables that rows or products connect is a program of its own, in the step from the given y.
class QuadraticFollower {
 public:
  QuadraticFollower(FollowerProgram& program, const Deadline& deadline) : program_(&program), deadline_(&deadline) {
    if (!program.has_linear_rows || program.evaluator().pattern().functions[Pattern::f].y_degree > Degree::quadratic)
      return;
    find_blocks();
    applies_ = std::ranges::all_of(blocks_, [&](const Block& block) { return suits_engine(block); });
  }

  /// Whether the follower's structure suits the engine.
  [[nodiscard]] bool applies() const { return applies_; }

  /// From the point at which the program was fixed. False if f is not convex at this x, or there is no optimum.
  /// Otherwise the program stands at the answer, with its derivatives.
  bool solve() {
    FollowerProgram& program = *program_;
    is_unbounded_ = false;
    y_.assign(program.point().end() - program.shape.variables, program.point().end());
    for (int j = 0; j < y_.count(); ++j) y_[j] = program.own_bounds().clamp(j, y_[j]);
    if (!stand_at_y()) return false;
    multipliers_.fill(program.rows.count(), 0);
    hessian_.resize(program.shape.hessian.count());
    program.curve(multipliers_, hessian_);
    if (!has_convex_objective()) return false;

    start_ = y_;
    const auto is_solved = [&](const Block& block) {
      return block.rows.empty() && block.variables.count() == 1 ? solve_alone(block) : solve_together(block);
    };
    return std::ranges::all_of(blocks_, is_solved) && (y_ == start_ || stand_at_y());
  }

  /// Whether the last solve failed because f falls along a ray.
  [[nodiscard]] bool is_unbounded() const { return is_unbounded_; }

  /// Of the program's rows.
  [[nodiscard]] const Table<double>& multipliers() const { return multipliers_; }

 private:
  /// The engine's tolerance is 1e-9 of this many lengths, which is that of the local solver.
  static constexpr double fair_step = 1e-2;

  struct Block {
    Table<int> variables, rows, curvatures;
  };

  void find_blocks() {
    const Shape& shape = program_->shape;
    DisjointSets sets(shape.variables);
    for (const Range row : shape.rows)
      for (const int entry : row) sets.join(shape.columns[row.first], shape.columns[entry]);
    for (const auto [i, j] : shape.hessian) sets.join(i, j);

    Table<int> block_of(shape.variables);
    column_of_.resize(shape.variables);
    for (int j = 0; j < shape.variables; ++j) {
      block_of[j] = sets.root(j) == j ? blocks_.count() : block_of[sets.root(j)];
      if (block_of[j] == blocks_.count()) blocks_.emplace_back();
      column_of_[j] = blocks_[block_of[j]].variables.count();
      blocks_[block_of[j]].variables.push_back(j);
    }
    for (int i = 0; i < shape.rows.count(); ++i)
      if (shape.rows[i].size() > 0) blocks_[block_of[shape.columns[shape.rows[i].first]]].rows.push_back(i);
    for (int k = 0; k < shape.hessian.count(); ++k) blocks_[block_of[shape.hessian[k].row]].curvatures.push_back(k);
  }

  /// The engine's reduced Hessian is dense, and gains or loses one variable a step. If it is large, the local solver's
  /// few sparse factorisations are far quicker. Under inequality rows that needs many more, and ends less exact.
  [[nodiscard]] bool suits_engine(const Block& block) const {
    const Shape& shape = program_->shape;
    int curved = 0, equalities = 0;
    for (const int k : block.curvatures) curved += static_cast<int>(shape.hessian[k].row == shape.hessian[k].column);
    for (const int i : block.rows) equalities += shape.equality[i];
    const int freedom = std::min(curved, block.variables.count() - equalities);  // bounds the reduced Hessian's order
    return freedom <= (equalities < block.rows.count() ? threshold::active_set_with_rows : threshold::active_set);
  }

  bool stand_at_y() {
    program_->evaluate(y_.data());
    return std::isfinite(program_->objective) && all_finite(program_->rows) && program_->differentiate();
  }

  [[nodiscard]] lp::Product product(int curvature) const {
    const auto [i, j] = program_->shape.hessian[curvature];
    return {i, j, i == j ? hessian_[curvature] / 2 : hessian_[curvature]};
  }

  /// Most Hessians are the same at every x, and are tested once.
  bool has_convex_objective() {
    if (hessian_ == tested_hessian_) return is_convex_;
    Table<lp::Product> products;
    for (int k = 0; k < hessian_.count(); ++k)
      if (hessian_[k] != 0) products.push_back(product(k));
    is_convex_ = is_convex(std::move(products));
    tested_hessian_ = hessian_;
    return is_convex_;
  }

  /// A variable in no row.
  bool solve_alone(const Block& block) {
    const int j = block.variables[0];
    const double slope = program_->gradient[j],
                 curvature = block.curvatures.empty() ? 0 : hessian_[block.curvatures[0]];
    if (slope != 0) y_[j] = program_->own_bounds().clamp(j, y_[j] - slope / std::abs(curvature));
    return std::isfinite(y_[j]);
  }

  bool solve_together(const Block& block) {
    write_step(block);
    solver_.assign_step(step_, sizes_);
    const lp::Outcome outcome = solver_.solve({.deadline = *deadline_});
    is_unbounded_ = outcome == lp::Outcome::unbounded;
    if (outcome != lp::Outcome::optimal) return false;
    const VariableLimits& bounds = program_->own_bounds();
    for (const int j : block.variables) {
      const int column = column_of_[j];
      const double step = solver_.values()[column];
      y_[j] = bounds.clamp(j, y_[j] + step);
      if (step == step_.lower[column]) y_[j] = bounds.lower[j];
      if (step == step_.upper[column]) y_[j] = bounds.upper[j];
    }
    for (int row = 0; row < block.rows.count(); ++row) {
      const int i = block.rows[row];
      multipliers_[i] = program_->shape.equality[i] != 0 ? -solver_.duals()[row] : std::max(0.0, -solver_.duals()[row]);
    }
    return true;
  }

  void write_step(const Block& block) {
    const FollowerProgram& program = *program_;
    const VariableLimits& bounds = program.own_bounds();
    step_.clear();
    sizes_.clear();
    for (const int j : block.variables) {
      step_.add_column(program.gradient[j], bounds.lower[j] - y_[j], bounds.upper[j] - y_[j]);
      sizes_.push_back(fair_step * program.length[j]);
    }
    for (const int i : block.rows) {
      row_.clear();
      for (const int entry : program.shape.rows[i])
        row_.push_back({column_of_[program.shape.columns[entry]], program.jacobian[entry]});
      step_.add_row(row_, program.shape.equality[i] != 0 ? -program.rows[i] : -infinity, -program.rows[i]);
    }
    for (const int k : block.curvatures) {
      const auto [i, j, value] = product(k);
      step_.products.push_back({column_of_[i], column_of_[j], value});
    }
  }

  FollowerProgram* program_;
  const Deadline* deadline_;
  bool applies_ = false, is_unbounded_ = false;
  Table<Block> blocks_;
  Table<int> column_of_;  // each variable's, in its block

  Table<double> y_, start_, multipliers_, hessian_;
  Table<double> tested_hessian_;
  bool is_convex_ = true;

  lp::Program step_;
  Table<double> sizes_;
  Table<lp::Entry> row_;
  lp::Solver solver_;
};

}  // namespace bilevel::detail
