#pragma once

#include <algorithm>
#include <cmath>

#include <bilevel/lp/active_set.hpp>
#include <bilevel/lp/allowance.hpp>
#include <bilevel/lp/basis.hpp>
#include <bilevel/lp/dual_simplex.hpp>
#include <bilevel/lp/primal_simplex.hpp>
#include <bilevel/lp/tableau.hpp>

namespace bilevel::detail::lp {

/// Removes the elements at `offset` plus each of the ascending `indices`.
template <class T>
void erase_at(Table<T>& table, const Table<int>& indices, int offset = 0) {
  int kept = 0, next = 0;
  for (int k = 0; k < table.count(); ++k) {
    if (next < indices.count() && k == offset + indices[next])
      ++next;
    else
      table[kept++] = table[k];
  }
  table.resize(kept);
}

/// Solves a scaled program. The dual method makes the point feasible, and a primal method makes it optimal. Each may
/// shift the data that the other one depends on, so they take turns until neither has anything to do.
class Simplex {
 public:
  Tableau tableau;

  void assign(const Program& program, const Table<double>& sizes) {
    tableau.program.assign(program, sizes);
    tableau.resize_workspace();
    rows_changed_ = false;
    load({});
  }

  void load(const Basis& basis) {
    const int n = tableau.program.n;
    is_cold_ = basis.count() == 0;
    tableau.place.fill(tableau.variables(), Place::basic);
    for (int k = 0; k < std::min(basis.count(), tableau.variables()); ++k) tableau.place[k] = basis[k];
    for (int j = basis.count(); j < n; ++j) tableau.place[j] = Place::between;
    tableau.x.fill(tableau.variables(), 0);
    tableau.d.fill(tableau.variables(), 0);
    tableau.weight.fill(tableau.variables(), 1);
    tableau.factored = false;
    tableau.has_point = false;
  }

  void restore(const BasicSolution& solution) {
    static_cast<BasicSolution&>(tableau) = solution;
    tableau.charge(100 + 2 * tableau.variables());
    is_cold_ = false;
  }

  /// For a row that the program has gained.
  void add_variable() {
    tableau.place.push_back(Place::basic);
    tableau.x.push_back(0);
    tableau.d.push_back(0);
    tableau.weight.push_back(1);
    tableau.factored = false;
    rows_changed_ = true;
  }

  void remove_rows(const Table<int>& rows) {
    erase_at(tableau.place, rows, tableau.program.n);
    for (Table<double>* table : {&tableau.x, &tableau.d, &tableau.weight}) erase_at(*table, rows, tableau.program.n);
    tableau.factored = false;
    rows_changed_ = true;
  }

  /// The cutoff is on the scaled objective.
  Outcome run(const Limits& limits, double cutoff) {
    ray_.clear();
    if (rows_changed_) {
      tableau.program.index_columns();
      tableau.resize_workspace();
      rows_changed_ = false;
    }
    if (tableau.program.empty_ranges > 0) return Outcome::infeasible;
    Allowance allowance(limits, tableau);
    tableau.tolerance = feasibility_tolerance;
    tableau.pivot_threshold = usual_threshold;
    Outcome outcome = alternate(allowance, cutoff);
    // Start afresh with stabler factors, and then with tolerances that the rounding errors cannot reach.
    for (int retry = 0; outcome == Outcome::failed && retry < retries; ++retry) {
      load({});
      tableau.pivot_threshold = careful_threshold;
      if (retry > 0) tableau.tolerance *= 10;
      outcome = alternate(allowance, cutoff);
    }
    return outcome;
  }

  /// By rows after `infeasible`, and by variables after `unbounded`.
  [[nodiscard]] const Table<Entry>& ray() const { return ray_; }

  /// The least value of the Lagrangian within the bounds. A quadratic objective is replaced by its tangent plane.
  [[nodiscard]] double dual_bound() const {
    const ScaledProgram& program = tableau.program;
    double bound = 0;
    for (int k = 0; k < tableau.variables(); ++k) {
      const double d = tableau.d[k], x = tableau.x[k];
      const double best = d > 0 ? program.lower[k] : program.upper[k];
      bound += (program.cost[k] + tableau.cost[k]) / 2 * x + (std::abs(d) > tableau.tolerance ? d * (best - x) : 0);
    }
    return bound;
  }

 private:
  static constexpr double usual_threshold = 0.1, careful_threshold = 0.9;
  static constexpr int retries = 3;
  static constexpr int most_turns = 20;

  /// Puts the nonbasic variables at their places, and factorises.
  void start(Allowance& allowance) {
    const ScaledProgram& program = tableau.program;
    tableau.lower = program.lower;
    tableau.upper = program.upper;
    tableau.cost = program.cost;
    tableau.freedom.fill(tableau.variables(), Freedom::none);
    tableau.violated.reset(tableau.variables());
    for (int k = 0; k < tableau.variables(); ++k) {
      Place place = tableau.place[k];
      if (place == Place::basic) continue;
      if (is_cold_) place = tableau.favoured_place(k, program.cost[k], place);
      const bool is_superbasic = place == Place::between && program.is_quadratic() && !is_cold_ && !tableau.has_point;
      if (is_superbasic)
        tableau.x[k] = std::clamp(0.0, tableau.lower[k], tableau.upper[k]);
      else
        place = tableau.possible_place(k, place);
      tableau.set_place(k, place);
      tableau.x[k] = tableau.value_at(k, place);
    }
    tableau.charge(6 * tableau.variables());
    tableau.refresh();
    if (program.is_quadratic() && !is_cold_ && !tableau.has_point) active_set_.recover_point(tableau, allowance);
    tableau.has_point = true;
    is_cold_ = false;
  }

  /// Takes out the shifts of the costs.
  void reset_costs() {
    if (tableau.program.is_quadratic())
      linearise(tableau);
    else
      tableau.reset_costs();
  }

  Outcome alternate(Allowance& allowance, double cutoff) {
    const bool quadratic = tableau.program.is_quadratic();
    if (!tableau.factored) start(allowance);
    reset_costs();
    tableau.reset_bounds();
    for (int turn = 0; turn < most_turns; ++turn) {
      if (!tableau.violated.empty()) {
        const Outcome outcome = dual_.run(tableau, allowance, quadratic ? infinity : cutoff);
        if (outcome == Outcome::infeasible) {
          for (const auto [i, value] : tableau.inverse_row) ray_.push_back({i, -dual_.ray_sign() * value});
          return outcome;
        }
        reset_costs();
        if (outcome == Outcome::stopped || outcome == Outcome::failed) return outcome;
        if (outcome == Outcome::cut_off) {
          if (dual_bound() >= cutoff) return outcome;
          cutoff = infinity;  // the shifts misled it, and would again
          continue;
        }
      }
      const Outcome outcome =
          quadratic ? active_set_.run(tableau, allowance, ray_) : primal_.run(tableau, allowance, ray_);
      const bool was_shifted = tableau.reset_bounds();
      if (outcome == Outcome::stopped || outcome == Outcome::failed) {
        reset_costs();
        return outcome;
      }
      if (!tableau.is_fresh() && !is_accurate()) {
        tableau.refresh();
      } else if (tableau.violated.empty() && (outcome == Outcome::unbounded || !was_shifted)) {
        return outcome;
      }
      ray_.clear();
      reset_costs();
    }
    return Outcome::failed;
  }

  /// Whether the updated values and reduced costs still satisfy their equations.
  bool is_accurate() {
    const ScaledProgram& program = tableau.program;
    const int n = program.n;
    residual_.assign(tableau.cost.begin(), tableau.cost.begin() + n);
    double error = 0;
    for (int i = 0; i < program.row_count(); ++i) {
      const double dual = tableau.d[n + i];
      double sum = tableau.x[n + i];
      for (const auto [j, value] : program.rows[i]) {
        sum += value * tableau.x[j];
        residual_[j] += value * dual;
      }
      error = std::max(std::abs(sum), error);
    }
    for (int j = 0; j < n; ++j) error = std::max(std::abs(residual_[j] - tableau.d[j]), error);
    tableau.charge(2 * tableau.variables() + program.rows.nonzeros());
    return error <= tableau.tolerance / 10;
  }

  DualSimplex dual_;
  PrimalSimplex primal_;
  ActiveSet active_set_;
  Table<Entry> ray_;
  Table<double> residual_;
  bool is_cold_ = true, rows_changed_ = false;
};

}  // namespace bilevel::detail::lp
