#pragma once

#include <utility>

#include <bilevel/global/kkt.hpp>
#include <bilevel/lp/solver.hpp>

namespace bilevel::detail::global {

/// Which parts of the KKT program a subprogram has.
struct Parts {
  bool x = false, y = false;
  bool multipliers = false;  ///< With the stationarity rows.
  bool leader_rows = false, follower_rows = false;
  bool products = false;  ///< With the valid rows.
};

/// Some rows and columns of the KKT program, with their own warm solver. The other columns are held at given values.
/// Variables keep the numbers that they have in the whole.
class Subprogram {
 public:
  Subprogram(const MatrixForm& form, const Kkt& kkt, const Parts& parts, const Table<lp::Product>& curvature = {})
      : whole_(&kkt.program), local_(kkt.variable_count(), -1), solver_(select(form, kkt, parts, curvature)) {}

  [[nodiscard]] lp::Solver& solver() { return solver_; }
  [[nodiscard]] const lp::Solver& solver() const { return solver_; }

  [[nodiscard]] bool has(int variable) const { return local_[variable] >= 0; }

  /// A variable's number in the solver, and back.
  [[nodiscard]] int local(int variable) const { return local_[variable]; }
  [[nodiscard]] const Table<int>& variables() const { return variables_; }

  /// Ignores a variable that it does not have.
  void set_bounds(int variable, double lower, double upper) {
    const int k = local_[variable];
    if (k >= columns_) {
      rows_[k - columns_].lower = lower;
      rows_[k - columns_].upper = upper;
      pass_row(k - columns_);
    } else if (k >= 0) {
      solver_.set_bounds(k, lower, upper);
    }
  }

  /// By variable. The cost of a row falls on its columns.
  void set_costs(const Table<double>& costs) {
    costs_.resize(columns_);
    for (int j = 0; j < columns_; ++j) costs_[j] = costs[variables_[j]];
    for (int i = 0; i < rows_.count(); ++i)
      if (const double cost = costs[variables_[columns_ + i]]; cost != 0)
        lp::add_multiple(cost, solver_.program().rows[i], costs_.data());
    for (int j = 0; j < columns_; ++j) solver_.set_cost(j, costs_[j]);
  }

  /// Takes the values of the other columns from a point.
  void hold(const Table<double>& point) {
    for (int i = 0; i < rows_.count() && held_.nonzeros() > 0; ++i) {
      rows_[i].held = lp::dot(held_[i], point.data());
      pass_row(i);
    }
  }

  /// Writes the values of its variables into a point.
  void read(Table<double>& point) const {
    const Table<double>&values = solver_.values(), &activities = solver_.activities();
    for (int j = 0; j < columns_; ++j) point[variables_[j]] = values[j];
    for (int i = 0; i < rows_.count(); ++i) point[variables_[columns_ + i]] = activities[i] + rows_[i].held;
  }

  /// The direction in which it is unbounded, for all variables.
  [[nodiscard]] Table<double> ray() const {
    Table<double> ray(local_.count(), 0);
    for (int j = 0; j < columns_; ++j) ray[variables_[j]] = solver_.primal_ray()[j];
    for (int k = columns_; k < variables_.count(); ++k)
      ray[variables_[k]] = lp::dot(whole_->rows[variables_[k] - whole_->column_count()], ray.data());
    return ray;
  }

  /// The rate at which the objective grows with one of its variables.
  [[nodiscard]] double reduced_cost(int variable) const {
    const int k = local_[variable];
    return k < columns_ ? solver_.reduced_costs()[k] : solver_.duals()[k - columns_];
  }

 private:
  struct RowLimits {
    double lower, upper;
    double held = 0;  // the part of the row in the other columns
  };

  void pass_row(int i) { solver_.set_row_bounds(i, rows_[i].lower - rows_[i].held, rows_[i].upper - rows_[i].held); }

  void keep(int variable) {
    local_[variable] = variables_.count();
    variables_.push_back(variable);
  }

  lp::Program select(const MatrixForm& form, const Kkt& kkt, const Parts& parts, const Table<lp::Product>& curvature) {
    const lp::Program& whole = kkt.program;
    const auto has_row = [&](int i) {
      if (i >= kkt.stationarity.first) return kkt.stationarity.contains(i) ? parts.multipliers : parts.products;
      return form.row_blocks[i] == MatrixForm::leader ? parts.leader_rows : parts.follower_rows;
    };
    Table<char> is_used(whole.column_count(), 0);
    for (int i = kkt.stationarity.last; i < whole.row_count(); ++i)
      for (const auto [j, value] : whole.rows[i]) is_used[j] = 1;
    const auto has_column = [&](int j) {
      if (j < kkt.multipliers.first) return form.is_x(j) ? parts.x : parts.y;
      return kkt.multipliers.contains(j) ? parts.multipliers
                                         : parts.products && (is_used[j] != 0 || whole.cost[j] != 0);
    };

    lp::Program program;
    for (int j = 0; j < whole.column_count(); ++j) {
      if (!has_column(j)) continue;
      keep(j);
      program.add_column(whole.cost[j], whole.lower[j], whole.upper[j]);
    }
    columns_ = program.column_count();
    for (const auto [i, j, value] : curvature) program.products.push_back({local_[i], local_[j], value});
    Table<lp::Entry> entries;
    for (int i = 0; i < whole.row_count(); ++i) {
      if (!has_row(i)) continue;
      keep(kkt.variable_of_row(i));
      entries.clear();
      for (const auto [j, value] : whole.rows[i]) {
        if (has(j))
          entries.push_back({local_[j], value});
        else
          held_.push(j, value);
      }
      held_.finish();
      program.add_row(entries, whole.row_lower[i], whole.row_upper[i]);
      rows_.push_back({whole.row_lower[i], whole.row_upper[i]});
    }
    return program;
  }

  const lp::Program* whole_;
  Table<int> local_, variables_;
  int columns_ = 0;
  Table<RowLimits> rows_;
  lp::SparseVectors held_;
  Table<double> costs_;
  lp::Solver solver_;  // last, as selecting its program fills the others
};

}  // namespace bilevel::detail::global
