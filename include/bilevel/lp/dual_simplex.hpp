#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>

#include <bilevel/lp/allowance.hpp>
#include <bilevel/lp/degeneracy.hpp>
#include <bilevel/lp/dual_ratio_test.hpp>
#include <bilevel/lp/tableau.hpp>
#include <bilevel/support/random.hpp>

namespace bilevel::detail::lp {

/// The dual simplex method with steepest edges (Forrest and Goldfarb 1992). It shifts costs wherever that makes or
/// keeps the basis dual feasible, so `optimal` means feasible, and optimal for the tableau's costs.
class DualSimplex {
 public:
  /// The cutoff is on the tableau's cost'x. After `infeasible`, the ray is `ray_sign()` times the inverse row.
  Outcome run(Tableau& tableau, Allowance& allowance, double cutoff) {
    prepare(tableau);
    StallCounter stall;
    const std::int64_t first_iteration = tableau.iterations;
    for (std::int64_t left = patience(tableau); left > 0; --left) {
      if (tableau.is_due()) refresh(tableau);
      const int leaving = choose_leaving(tableau);
      if (leaving < 0) return Outcome::optimal;
      if (objective_ > cutoff) return Outcome::cut_off;
      if (allowance.is_spent(tableau)) return Outcome::stopped;

      const Place destination = tableau.x[leaving] < tableau.lower[leaving] ? Place::lower : Place::upper;
      const double shortfall = tableau.value_at(leaving, destination) - tableau.x[leaving];
      tableau.price(tableau.inverse_row, tableau.row);
      const DualRatioTest::Breakpoint entering = ratio_test_.choose(tableau, shortfall);
      if (entering.variable < 0) {
        ray_sign_ = shortfall > 0 ? -1 : 1;
        if (proves_infeasibility(tableau)) return Outcome::infeasible;
        if (!tableau.is_fresh())
          refresh(tableau);
        else if (!forgive(tableau, leaving, shortfall))
          return Outcome::failed;
        continue;
      }

      tableau.compute_column(entering.variable);
      const double pivot = tableau.column.find(leaving);
      if (!Tableau::agree(entering.entry, pivot) && !tableau.is_fresh()) {
        refresh(tableau);
        continue;
      }
      if (!(pivot * entering.entry > 0)) return Outcome::failed;
      const bool degenerate = std::abs(tableau.d[entering.variable]) <= tableau.tolerance;
      if (tableau.iterations - first_iteration < brief_run)
        guess_weights(tableau, leaving, entering.variable, pivot);
      else
        update_weights(tableau, leaving, entering.variable, pivot);
      exchange(tableau, leaving, destination, entering, pivot);
      if (stall.stalls(degenerate)) perturb(tableau);
    }
    return Outcome::failed;
  }

  [[nodiscard]] double ray_sign() const { return ray_sign_; }

 private:
  /// Exact weights cost one more solve a pivot. That halves the work of a long run, but a re-solve ends before it pays.
  static constexpr int brief_run = 100;

  static constexpr double least_weight = 1e-4;
  static constexpr double trusted_share = 0.25;  // of its true weight; a row that was guessed lighter competes again
  static constexpr double rounding = 1e-12;      // of a sum's terms

  void refresh(Tableau& tableau) {
    tableau.refresh();
    prepare(tableau);
  }

  /// Makes the basis dual feasible: by a flip to the other bound if there is one, or else by a shift of the cost.
  void prepare(Tableau& tableau) {
    if (dense_.count() != tableau.variables()) {
      dense_.fill(tableau.variables(), 0);
      solved_.reset(tableau.variables());
    }
    for (int k = 0; k < tableau.variables(); ++k) {
      if (!tableau.is_attractive(k)) continue;
      if (const Place side = tableau.favoured_place(k, tableau.d[k], Place::between); side != Place::between)
        tableau.move_to(k, side);
      else
        shift(tableau, k, margin(tableau, k) - tableau.d[k]);
    }
    tableau.apply_moves();
    objective_ = std::transform_reduce(tableau.cost.begin(), tableau.cost.end(), tableau.x.begin(), 0.0);
    tableau.charge(2 * tableau.variables());
  }

  static void shift(Tableau& tableau, int k, double change) {
    tableau.cost[k] += change;
    tableau.d[k] += change;
  }

  /// A small random reduced cost of the sign that keeps k at its bound.
  static double margin(const Tableau& tableau, int k) {
    if (tableau.freedom[k] != Freedom::up && tableau.freedom[k] != Freedom::down) return 0;
    const double size =
        perturbation * (1 + std::abs(tableau.cost[k])) * Random(static_cast<std::uint64_t>(k)).uniform(1, 2);
    return tableau.freedom[k] == Freedom::up ? size : -size;
  }

  void perturb(Tableau& tableau) {
    for (int k = 0; k < tableau.variables(); ++k) {
      if (tableau.is_basic(k) || std::abs(tableau.d[k]) > perturbation) continue;
      const double change = margin(tableau, k);
      shift(tableau, k, change);
      objective_ += change * tableau.x[k];
    }
    tableau.charge(5 * tableau.variables());
  }

  /// The largest violation relative to its edge's length, or -1. Computes its row of the inverse.
  static int choose_leaving(Tableau& tableau) {
    for (;;) {
      int best = -1, seen = 0;
      double best_merit = 0;
      tableau.violated.for_each([&](int k) {
        const double violation = std::max(tableau.lower[k] - tableau.x[k], tableau.x[k] - tableau.upper[k]);
        ++seen;
        if (violation * violation <= best_merit * tableau.weight[k]) return;
        best_merit = violation * violation / tableau.weight[k];
        best = k;
      });
      tableau.charge(20 + tableau.variables() / 100 + 2 * seen);
      if (best < 0) return best;
      tableau.compute_inverse_row(best);
      const double guess = tableau.weight[best];
      tableau.weight[best] = 0;
      for (const Entry& entry : tableau.inverse_row) tableau.weight[best] += entry.value * entry.value;
      if (seen == 1 || !(guess < trusted_share * tableau.weight[best])) return best;
    }
  }

  void exchange(Tableau& tableau, int leaving, Place destination, DualRatioTest::Breakpoint point, double pivot) {
    const int entering = point.variable;
    if (point.ratio < 0) {  // within the tolerance, but a step backwards could cycle
      if (std::abs(tableau.d[entering]) > rounding) tableau.cost[entering] -= tableau.d[entering];
      tableau.d[entering] = 0;
    }
    for (const DualRatioTest::Breakpoint& passed : ratio_test_.passed()) {
      const int k = passed.variable;
      const Place other = tableau.place[k] == Place::lower ? Place::upper : Place::lower;
      objective_ += tableau.d[k] * (tableau.value_at(k, other) - tableau.x[k]);
      tableau.move_to(k, other);
    }
    if (!ratio_test_.passed().empty()) tableau.apply_moves();

    const double step = (tableau.x[leaving] - tableau.value_at(leaving, destination)) / pivot;
    objective_ += tableau.d[entering] * step;
    tableau.x[entering] += step;
    tableau.step_basics(step, tableau.column);
    tableau.update_reduced_costs(leaving, entering, point.entry);
    tableau.exchange(leaving, destination, entering, pivot);
    ++tableau.iterations;
  }

  /// Devex's estimate of what `update_weights` computes.
  static void guess_weights(Tableau& tableau, int leaving, int entering, double pivot) {
    const double weight = tableau.weight[leaving] / (pivot * pivot);
    for (const auto [k, value] : tableau.column)
      tableau.weight[k] = std::max(tableau.weight[k], value * value * weight);
    tableau.weight[entering] = std::max(weight, least_weight);
    tableau.charge(tableau.column.count());
  }

  /// Row k of the inverse loses column[k] / pivot times the leaving row.
  void update_weights(Tableau& tableau, int leaving, int entering, double pivot) {
    tableau.solve(tableau.inverse_row, solved_);
    for (const auto [k, value] : solved_) dense_[k] = value;
    const double weight = tableau.weight[leaving] / (pivot * pivot), cross = -2 / pivot;
    for (const auto [k, value] : tableau.column)
      tableau.weight[k] = std::max(tableau.weight[k] + value * (value * weight + cross * dense_[k]), least_weight);
    for (const Entry& entry : solved_) dense_[entry.index] = 0;
    tableau.weight[entering] = std::max(weight, least_weight);
    tableau.charge(solved_.count() + 2 * tableau.column.count());
  }

  /// Whether the rows' combination cannot be 0 within the bounds. This rests on the matrix alone, not on the factors.
  bool proves_infeasibility(Tableau& tableau) {
    tableau.price(tableau.inverse_row, solved_, true);
    double gap = 0, size = 0, unproved = 0;
    for (const auto [k, value] : solved_) {
      const double bound = ray_sign_ * value > 0 ? tableau.upper[k] : tableau.lower[k];
      const bool is_noise = std::isinf(bound) && std::abs(value) <= pivot_tolerance;
      gap -= ray_sign_ * value * (is_noise ? tableau.x[k] : bound);
      size += std::abs(value * tableau.x[k]);
      if (is_noise) unproved += 2 * std::abs(value) * covered_reach(tableau.x[k], 1);
    }
    doubt_ = tableau.tolerance / 2 + rounding * size + unproved;
    return gap > doubt_;
  }

  /// A violation that nothing can mend, and that proves nothing, is put down to rounding if it is small enough.
  [[nodiscard]] bool forgive(Tableau& tableau, int k, double shortfall) const {
    constexpr double leniency = 100;
    if (std::abs(shortfall) > 2 * doubt_ + leniency * tableau.tolerance) return false;
    tableau.x[k] += shortfall;
    tableau.violated.assign(k, false);
    return true;
  }

  DualRatioTest ratio_test_;
  PackedVector solved_;
  Table<double> dense_;
  double objective_ = 0, ray_sign_ = 1;
  double doubt_ = 0;  // the gap that the last attempt at a proof had to pass
};

}  // namespace bilevel::detail::lp
