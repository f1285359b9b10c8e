#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include <bilevel/lp/basis.hpp>
#include <bilevel/lp/elimination.hpp>
#include <bilevel/lp/factor.hpp>
#include <bilevel/lp/scaled_program.hpp>
#include <bilevel/lp/work_vectors.hpp>

namespace bilevel::detail::lp {

/// Bounds, and the signs of reduced costs, hold to this in the scaled program.
inline constexpr double feasibility_tolerance = 1e-9;

/// An entry of the tableau below this is never a pivot.
inline constexpr double pivot_tolerance = 1e-9;

/// No variable jumps this far to a bound, since that would cost the digits that the tolerance needs. It may walk there.
inline constexpr double remote = 1e5;

/// A proof with a tiny entry on an unbounded variable must hold while that variable is within this distance of 0.
inline double covered_reach(double value, double unit) { return 2 * std::abs(value) + 1e3 * unit; }

/// The ways in which a nonbasic variable can move, as bits.
enum class Freedom : std::uint8_t { none, up, down, both };

/// Whether it can move that way.
inline bool allows(Freedom freedom, bool upwards) {
  return ((static_cast<unsigned>(freedom) >> static_cast<unsigned>(!upwards)) & 1U) != 0;
}

/// A basis with its factors and its solution: all that the next pivots depend on.
struct BasicSolution {
  Table<double> lower, upper, cost;  ///< The program's, or shifted against degeneracy and rounding errors.
  Table<double> x, d;                ///< The values and the reduced costs.
  Table<double> weight;              ///< The squared norm of each basic variable's row of B^-1, or a guess.
  Table<Place> place;
  Table<Freedom> freedom;
  IndexSet violated;  ///< The basic variables outside their bounds.
  Factor factor;
  bool factored = false;
  bool has_point = false;         ///< Whether x holds the values of the superbasic variables.
  std::int64_t refresh_work = 0;  ///< Of the last `refresh`.
  std::int64_t update_work = 0;   ///< What the updates have added to the solves since.
};

/// The operations on a basic solution that the primal, dual and quadratic methods share.
class Tableau : public BasicSolution {
 public:
  ScaledProgram program;
  PackedVector inverse_row;  ///< Of B^-1, by `compute_row`.
  PackedVector row;          ///< Of B^-1 N, by `compute_row`: x[basic] + row'x = 0.
  PackedVector column;       ///< Of B^-1 N, by `compute_column`.
  double tolerance = feasibility_tolerance;
  double pivot_threshold = 0.1;
  std::int64_t iterations = 0;

  /// If not, a nonbasic variable may stay between its bounds, and moves only to gain something.
  bool seeks_vertex = true;

  [[nodiscard]] int variables() const { return program.variables(); }
  [[nodiscard]] bool is_basic(int k) const { return place[k] == Place::basic; }
  [[nodiscard]] bool is_fresh() const { return factor.updates() == 0; }
  [[nodiscard]] std::int64_t work() const { return space_.work; }
  void charge(std::int64_t work) { space_.work += work; }

  /// Whether moving nonbasic k lowers the cost.
  [[nodiscard]] bool is_attractive(int k) const {
    return (static_cast<int>(std::abs(d[k]) > tolerance) & static_cast<int>(allows(freedom[k], d[k] < 0))) != 0;
  }

  void resize_workspace() {
    Factor::prepare(space_, program.row_count());
    for (PackedVector* vector : {&inverse_row, &row, &column, &right_, &solved_}) vector->reset(variables());
    moves_.reset(program.row_count());
    prices_.reset(program.n);
  }

  void set_place(int k, Place where) {
    place[k] = where;
    freedom[k] = lower[k] == upper[k] ? Freedom::none : static_cast<Freedom>(where);
    violated.assign(k, false);
  }

  /// Where k would stand at `wanted`, or else as close to its value as it can.
  [[nodiscard]] Place possible_place(int k, Place wanted) const {
    if (wanted != Place::between && std::isfinite(value_at(k, wanted))) return wanted;
    const double below = x[k] - lower[k], above = upper[k] - x[k], room = std::min(below, above);
    if (room > remote || (room > 0 && !seeks_vertex && wanted == Place::between)) return Place::between;
    return below <= above ? Place::lower : Place::upper;
  }

  /// The bound that a slope favours, if k may jump there. If not, `otherwise`.
  [[nodiscard]] Place favoured_place(int k, double slope, Place otherwise) const {
    const Place side = slope > 0 ? Place::lower : Place::upper;
    return seeks_vertex && std::abs(slope) > tolerance && std::abs(value_at(k, side) - x[k]) < remote ? side
                                                                                                      : otherwise;
  }

  [[nodiscard]] double value_at(int k, Place where) const {
    if (where == Place::between) return x[k];
    return where == Place::lower ? lower[k] : upper[k];
  }

  void check_bounds(int k) { violated.assign(k, std::max(lower[k] - x[k], x[k] - upper[k]) > tolerance); }

  /// Moves nonbasic k. The basic variables follow in `apply_moves`.
  void move(int k, double value) {
    if (value != x[k]) moves_.add_multiple(value - x[k], program.columns[k]);
    x[k] = value;
    charge(10 + program.columns.length(k));
  }

  void move_to(int k, Place where) {
    move(k, value_at(k, where));
    set_place(k, where);
  }

  void apply_moves() { step_basics(1, solve_moves()); }

  /// B^-1 N times some changes of nonbasic variables.
  const PackedVector& solve_for(Entries changes) {
    for (const auto [k, change] : changes) {
      moves_.add_multiple(change, program.columns[k]);
      charge(8 + program.columns.length(k));
    }
    return solve_moves();
  }

  /// x -= step * direction, in the basic variables.
  void step_basics(double step, const PackedVector& direction) {
    for (const auto [k, value] : direction) {
      x[k] -= step * value;
      check_bounds(k);
    }
    charge(3 * direction.count());
  }

  void solve(Entries right, PackedVector& result) { factor.solve(right, result, space_); }
  void solve_transposed(Entries right, PackedVector& result) { factor.solve_transposed(right, result, space_); }

  void compute_column(int entering) { factor.solve(program.columns[entering], column, space_, true); }

  void compute_inverse_row(int leaving) {
    const Entry unit{leaving, 1};
    factor.solve_transposed({&unit, 1}, inverse_row, space_, true);
  }

  void compute_row(int leaving) {
    compute_inverse_row(leaving);
    price(inverse_row, row);
  }

  /// result = multipliers' matrix, in the nonbasic variables or in all.
  void price(const PackedVector& multipliers, PackedVector& result, bool all = false) {
    const int n = program.n;
    int entries = 0;
    for (const Entry& entry : multipliers) entries += program.rows.length(entry.index);
    result.clear();
    const auto keep = [&](int k, double value) {
      const int wanted = static_cast<int>(all) | static_cast<int>(!is_basic(k));
      result.push_if((wanted & static_cast<int>(std::abs(value) > negligible)) != 0, k, value);
    };
    if (entries > n) {  // then looking at every column costs less than keeping track
      for (const auto [i, value] : multipliers) add_multiple(value, program.rows[i], prices_.values.data());
      for (int j = 0; j < n; ++j) keep(j, std::exchange(prices_.values[j], 0));
    } else {
      for (const auto [i, value] : multipliers) prices_.add_multiple(value, program.rows[i]);
      prices_.drain(keep);
    }
    for (const auto [i, value] : multipliers) keep(n + i, value);
    charge(20 + n / 64 + entries + 2 * std::min(entries, n) + 8 * multipliers.count());
  }

  /// Whether the pivot is the same in `row` as in `column`, as far as it must be for an update.
  [[nodiscard]] static bool agree(double by_row, double by_column) {
    constexpr double most_error = 1e-8;
    return std::abs(by_row - by_column) <= most_error * std::abs(by_column);
  }

  /// The reduced costs for the exchange, from `row`, whose entry at `entering` is `pivot`.
  void update_reduced_costs(int leaving, int entering, double pivot) {
    const double step = d[entering] / pivot;
    if (step != 0) add_multiple(-step, row, d.data());
    d[leaving] = -step;
    d[entering] = 0;
    charge(step != 0 ? row.count() : 0);
  }

  /// Exchanges two variables in the basis, after `compute_column` and `compute_inverse_row`.
  void exchange(int leaving, Place destination, int entering, double pivot) {
    constexpr int solves_per_pivot = 3;
    factor.update(leaving, entering, pivot, space_);
    update_work += solves_per_pivot * factor.update_work();
    x[leaving] = value_at(leaving, destination);
    set_place(leaving, destination);
    set_place(entering, Place::basic);
    check_bounds(entering);
  }

  /// The mean work of a pivot is least if the updates have cost as much as a refresh.
  [[nodiscard]] bool is_due() const { return factor.updates() == Factor::most_updates || update_work > refresh_work; }

  void request_refresh() { refresh_work = -1; }
  [[nodiscard]] bool was_repaired() const { return repaired_; }

  /// Factorises the basis, and computes the values and reduced costs from it.
  void refresh() {
    const std::int64_t before = work();
    factorise();
    compute_values();
    compute_reduced_costs();
    refresh_work = work() - before;
    update_work = 0;
  }

  void compute_values() {
    violated.reset(variables());
    for (int k = 0; k < variables(); ++k) x[k] = is_basic(k) ? 0 : x[k];
    right_.clear();
    for (int k = 0; k < variables(); ++k) right_.push_if(x[k] != 0, k, x[k]);
    charge(3 * variables());
    add_multiple(-1, solve_for(right_), x.data());
    for (const int k : basics_) check_bounds(k);
  }

  void compute_reduced_costs() {
    right_.clear();
    for (int k = 0; k < variables(); ++k) {
      right_.push_if((static_cast<int>(is_basic(k)) & static_cast<int>(cost[k] != 0)) != 0, k, cost[k]);
      d[k] = is_basic(k) ? 0 : cost[k];
    }
    charge(2 * variables());
    if (right_.count() == 0) return;
    solve_transposed(right_, solved_);
    price(solved_, right_);
    add_multiple(-1, right_, d.data());
  }

  /// Takes the program's costs again. Returns whether any had changed.
  bool reset_costs() {
    charge(variables() / 2);
    if (cost == program.cost) return false;
    cost = program.cost;
    compute_reduced_costs();
    return true;
  }

  /// Takes the program's bounds again. Returns whether any had changed.
  bool reset_bounds() {
    bool changed = false;
    for (int k = 0; k < variables(); ++k) {
      if (lower[k] == program.lower[k] && upper[k] == program.upper[k]) continue;
      changed = true;
      const bool was_fixed = lower[k] == upper[k];
      lower[k] = program.lower[k];
      upper[k] = program.upper[k];
      if (is_basic(k)) {
        check_bounds(k);
        continue;
      }
      move_to(k, possible_place(k, favoured_place(k, d[k], was_fixed ? Place::between : place[k])));
    }
    charge(variables());
    if (changed) apply_moves();
    return changed;
  }

 private:
  const PackedVector& solve_moves() {
    moves_.drain_into(right_);
    solved_.clear();
    if (right_.count() > 0) solve(right_, solved_);
    return solved_;
  }

  /// Where the basic columns are dependent or too few, rows' own variables take their place.
  void factorise() {
    for (repaired_ = false;; repaired_ = true) {
      basics_.resize(variables() + 1);
      int count = 0;
      for (int k = 0; k < variables(); ++k) {
        basics_[count] = k;
        count += static_cast<int>(is_basic(k));
      }
      basics_.resize(count);
      charge(variables() + elimination_.run(program.columns, program.row_count(), basics_, pivot_threshold));
      const int rank = elimination_.pivots().count();
      if (rank == program.row_count() && rank == count) break;
      repair();
    }
    factor.assemble(program.columns, elimination_, space_);
    factored = true;
  }

  void repair() {
    for (const int k : basics_) place[k] = Place::between;
    for (const Pivot pivot : elimination_.pivots()) place[pivot.column] = Place::basic;
    for (const int k : basics_) {
      if (is_basic(k)) continue;
      set_place(k, possible_place(k, Place::between));
      x[k] = value_at(k, place[k]);
    }
    for (int i = 0; i < program.row_count(); ++i)
      if (!elimination_.has_pivot(i)) set_place(program.n + i, Place::basic);
    weight.fill(variables(), 1);
  }

  Elimination elimination_;
  FactorWorkspace space_;
  Table<int> basics_;  // at the last factorisation
  bool repaired_ = false;
  Accumulator moves_, prices_;
  PackedVector right_, solved_;
};

}  // namespace bilevel::detail::lp
