#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <utility>

#include <bilevel/lp/basis.hpp>
#include <bilevel/lp/limits.hpp>
#include <bilevel/lp/program.hpp>
#include <bilevel/lp/simplex.hpp>
#include <bilevel/support/require.hpp>

namespace bilevel::detail::lp {

/// Solves a linear or convex quadratic program again and again, each time from where it stands.
///
/// Variables are numbered as the columns, and then the rows' activities. The reduced costs are the gradient less
/// A'duals, so a dual is positive at a row's lower bound and negative at its upper. The units are those that suit the
/// program at construction, and copies share them.
class Solver {
 public:
  /// A basis with its factors. It fits the solver that saved it, and copies of that, while they have the same rows.
  using Checkpoint = BasicSolution;

  explicit Solver(Program program = {}) : program_(std::move(program)) { begin({}); }

  /// Becomes a new solver of another program, but keeps its memory.
  void assign(const Program& program) {
    program_ = program;
    begin({});
  }

  /// The same for a program in the step from some point, given the size of a fair step in each column. The solve
  /// starts at 0 and need not end at a vertex: among ties, it goes no farther than it must.
  void assign_step(const Program& program, const Table<double>& sizes) {
    require_size("the sizes of a step", sizes.count(), program.column_count());
    program_ = program;
    begin(sizes);
  }

  [[nodiscard]] const Program& program() const { return program_; }

  void set_bounds(int column, double lower, double upper) {
    scaled().set_bounds(column, lower, upper);
    program_.lower[column] = lower;
    program_.upper[column] = upper;
  }

  void set_row_bounds(int row, double lower, double upper) {
    scaled().set_bounds(columns() + row, lower, upper);
    program_.row_lower[row] = lower;
    program_.row_upper[row] = upper;
  }

  void set_cost(int column, double cost) {
    objective_changed_ = objective_changed_ || program_.cost[column] != cost;
    program_.cost[column] = cost;
  }

  /// The row starts as basic. Returns its index.
  int add_row(Entries entries, double lower, double upper) {
    scaled().validate(entries);
    const int row = program_.add_row(entries, lower, upper);
    scaled().append_rows(program_);
    simplex_.add_variable();
    return row;
  }

  /// Later rows move up. `rows` must be ascending.
  void remove_rows(const Table<int>& rows) {
    if (rows.empty()) return;
    require(std::ranges::adjacent_find(rows, std::greater_equal{}) == rows.end() && rows[0] >= 0 &&
                rows.back() < program_.row_count(),
            "the rows to remove must exist, and be ascending");
    SparseVectors kept;
    for (int i = rows[0]; i < program_.row_count(); ++i)
      if (!std::ranges::binary_search(rows, i)) kept.add(program_.rows[i]);
    program_.rows.truncate(rows[0]);
    for (int i = 0; i < kept.count(); ++i) program_.rows.add(kept[i]);
    erase_at(program_.row_lower, rows);
    erase_at(program_.row_upper, rows);
    scaled().truncate_rows(rows[0]);
    scaled().append_rows(program_);
    simplex_.remove_rows(rows);
  }

  Outcome solve(const Limits& limits = {}) {
    if (objective_changed_) scaled().read_objective(program_);
    objective_changed_ = false;
    outcome_ = simplex_.run(limits, (limits.cutoff - program_.offset) / scaled().cost_unit);
    unscale();
    return outcome_;
  }

  [[nodiscard]] Basis basis() const { return Basis(tableau().place); }

  /// What follows depends on the program and on this basis alone. Rows that it lacks are basic, a singular one is
  /// repaired, and an empty one is a cold start.
  void set_basis(const Basis& basis) { simplex_.load(basis); }

  void save(Checkpoint& checkpoint) const { checkpoint = tableau(); }

  /// Like `set_basis`, without a factorisation. The bounds and the costs stay as they are now.
  void restore(const Checkpoint& checkpoint) {
    require_size("the checkpoint", checkpoint.place.count(), tableau().variables());
    simplex_.restore(checkpoint);
  }

  [[nodiscard]] Outcome outcome() const { return outcome_; }

  /// The optimum. After a cutoff or a stop, a lower bound to within the tolerance, which may be -infinity.
  [[nodiscard]] double objective() const { return objective_; }

  [[nodiscard]] const Table<double>& values() const { return values_; }
  [[nodiscard]] const Table<double>& activities() const { return activities_; }
  [[nodiscard]] const Table<double>& duals() const { return duals_; }
  [[nodiscard]] const Table<double>& reduced_costs() const { return reduced_costs_; }
  [[nodiscard]] Place place(int variable) const { return tableau().place[variable]; }

  /// After `infeasible`: multipliers of the rows, signed as duals, whose combination no point satisfies. They are 0 if
  /// some bounds cross.
  [[nodiscard]] const Table<double>& farkas_ray() const { return farkas_ray_; }

  /// After `unbounded`: a direction from `values()` along which the objective falls for ever.
  [[nodiscard]] const Table<double>& primal_ray() const { return primal_ray_; }

  /// After a solve: the change in a basic variable for a change of 1 in each nonbasic one.
  void tableau_row(int basic, Table<Entry>& row) {
    require(tableau().factored && place(basic) == Place::basic, "a tableau row needs a solve, and a basic variable");
    simplex_.tableau.compute_row(basic);
    row.clear();
    for (const auto [k, value] : tableau().row) row.push_back({k, -value * units()[basic] / units()[k]});
  }

  /// After a solve: one step of iterative refinement. It changes multipliers of the rows so that the basic columns lose
  /// these parts of their reduced costs.
  void refine(Entries residuals, Table<double>& multipliers) {
    Table<Entry> right;
    double largest = 0;  // the factors would take the residuals for zeros
    for (const auto [j, value] : residuals)
      if (place(j) == Place::basic) {
        right.push_back({j, value * units()[j]});
        largest = std::max(largest, std::abs(right.back().value));
      }
    if (!tableau().factored || largest == 0) return;
    for (Entry& entry : right) entry.value /= largest;
    PackedVector& change = simplex_.tableau.inverse_row;
    simplex_.tableau.solve_transposed(right, change);
    for (const auto [i, value] : change) multipliers[i] -= largest * value / units()[columns() + i];
  }

  /// The size of 1 in each variable, and in the objective, as the tolerances see them.
  [[nodiscard]] const Table<double>& units() const { return tableau().program.unit; }
  [[nodiscard]] double objective_unit() const { return tableau().program.cost_unit; }

  /// Running totals. A unit of work takes about a nanosecond.
  [[nodiscard]] std::int64_t work() const { return tableau().work(); }
  [[nodiscard]] std::int64_t iterations() const { return tableau().iterations; }

 private:
  [[nodiscard]] int columns() const { return program_.column_count(); }
  [[nodiscard]] const Tableau& tableau() const { return simplex_.tableau; }
  ScaledProgram& scaled() { return simplex_.tableau.program; }

  void begin(const Table<double>& sizes) {
    simplex_.assign(program_, sizes);
    simplex_.tableau.seeks_vertex = sizes.empty() && !scaled().is_quadratic();
    simplex_.tableau.charge(500 + 30 * (program_.rows.nonzeros() + program_.products.count() + tableau().variables()));
    objective_changed_ = false;
    outcome_ = Outcome::stopped;
  }

  void unscale() {
    const int n = columns(), m = program_.row_count();
    const auto read = [&](int first, int count, Table<double>& values, Table<double>& slopes) {
      values.resize(count);
      slopes.resize(count);
      const double cost_unit = objective_unit();
      for (int k = 0; k < count; ++k) {
        values[k] = tableau().x[first + k] * units()[first + k];
        slopes[k] = tableau().d[first + k] * cost_unit / units()[first + k];
      }
    };
    read(0, n, values_, reduced_costs_);
    read(n, m, activities_, duals_);
    simplex_.tableau.charge(100 + 2 * (n + m));

    if (outcome_ == Outcome::optimal) {
      objective_ = program_.objective(values_);
    } else if (outcome_ == Outcome::infeasible) {
      objective_ = infinity;
      farkas_ray_.fill(m, 0);
      for (const auto [i, value] : simplex_.ray()) farkas_ray_[i] = value / units()[n + i];
    } else if (outcome_ == Outcome::unbounded) {
      objective_ = -infinity;
      primal_ray_.fill(n, 0);
      for (const auto [k, value] : simplex_.ray())
        if (k < n) primal_ray_[k] = value * units()[k];
    } else {
      objective_ = program_.offset + objective_unit() * simplex_.dual_bound();
    }
  }

  Program program_;
  Simplex simplex_;
  bool objective_changed_ = false;
  Outcome outcome_ = Outcome::stopped;
  double objective_ = -infinity;
  Table<double> values_, activities_, duals_, reduced_costs_, farkas_ray_, primal_ray_;
};

}  // namespace bilevel::detail::lp
