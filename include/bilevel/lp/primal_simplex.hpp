#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include <bilevel/lp/allowance.hpp>
#include <bilevel/lp/degeneracy.hpp>
#include <bilevel/lp/primal_ratio_test.hpp>
#include <bilevel/lp/tableau.hpp>

namespace bilevel::detail::lp {

/// The primal simplex method from a feasible basis, with Harris's (1973) Devex pricing. It shifts bounds against
/// degeneracy, so its outcome holds for the tableau's bounds.
class PrimalSimplex {
 public:
  /// After `unbounded`, `ray` has the direction.
  Outcome run(Tableau& tableau, Allowance& allowance, Table<Entry>& ray) {
    list_attractive(tableau);
    if (attractive_.empty()) return Outcome::optimal;
    reset_weights(tableau);
    StallCounter stall;
    for (std::int64_t left = patience(tableau); left > 0; --left) {
      if (tableau.is_due()) refresh(tableau);
      const int entering = choose_entering(tableau);
      if (entering < 0) return Outcome::optimal;
      if (allowance.is_spent(tableau)) return Outcome::stopped;

      tableau.compute_column(entering);
      if (!confirm(tableau, entering)) continue;
      const double sign = tableau.d[entering] < 0 ? 1 : -1;
      const Place far_side = sign > 0 ? Place::upper : Place::lower;
      const double range = std::abs(tableau.value_at(entering, far_side) - tableau.x[entering]);
      Blocker blocker = find_blocker(tableau, tableau.column, sign, range);
      if (blocker.step == infinity) {
        if (!tableau.is_fresh()) {
          refresh(tableau);
          continue;
        }
        if (std::abs(tableau.d[entering]) <= least_ray_slope * tableau.tolerance * (1 + size_)) {
          tableau.d[entering] = 0;
          attractive_.assign(entering, false);
          continue;
        }
        ray.assign(1, {entering, sign});
        for (const auto [k, value] : tableau.column) ray.push_back({k, -sign * value});
        return Outcome::unbounded;
      }
      if (blocker.variable < 0) {
        tableau.step_basics(sign * range, tableau.column);
        tableau.x[entering] = tableau.value_at(entering, far_side);
        tableau.set_place(entering, far_side);
        attractive_.assign(entering, false);
        ++tableau.iterations;
        continue;
      }

      tableau.compute_row(blocker.variable);
      if (!Tableau::agree(tableau.row.find(entering), blocker.entry) && !tableau.is_fresh()) {
        refresh(tableau);
        continue;
      }
      forbid_backward_step(tableau, blocker);
      exchange(tableau, entering, sign, blocker);
      if (stall.stalls(blocker.step * std::abs(blocker.entry) <= tableau.tolerance)) perturb_bounds(tableau);
    }
    return Outcome::failed;
  }

 private:
  static constexpr double worst_overestimate = 9;  // of a squared length, before the reference framework is renewed

  void refresh(Tableau& tableau) {
    tableau.refresh();
    absorb_violations(tableau);
    list_attractive(tableau);
  }

  void list_attractive(Tableau& tableau) {
    attractive_.reset(tableau.variables());
    for (int k = 0; k < tableau.variables(); ++k)
      if (tableau.is_attractive(k)) attractive_.insert(k);
    tableau.charge(tableau.variables());
  }

  void reset_weights(Tableau& tableau) {
    weight_.fill(tableau.variables(), 1);
    reference_.resize(tableau.variables());
    for (int k = 0; k < tableau.variables(); ++k) reference_[k] = tableau.is_basic(k) ? 0 : 1;
    tableau.charge(tableau.variables());
  }

  int choose_entering(Tableau& tableau) const {
    int best = -1, seen = 0;
    double best_merit = 0;
    attractive_.for_each([&](int k) {
      const double square = tableau.d[k] * tableau.d[k];
      ++seen;
      if (square <= best_merit * weight_[k]) return;
      best_merit = square / weight_[k];
      best = k;
    });
    tableau.charge(20 + tableau.variables() / 100 + 2 * seen);
    return best;
  }

  /// Computes the reduced cost and the weight anew from the column. Returns whether it is still worth a step.
  bool confirm(Tableau& tableau, int entering) {
    constexpr double rounding = 1e-13;
    double d = tableau.cost[entering], weight = reference_[entering];
    size_ = std::abs(d);
    for (const auto [k, value] : tableau.column) {
      d -= tableau.cost[k] * value;
      size_ += std::abs(tableau.cost[k] * value);
      weight += reference_[k] * value * value;
    }
    tableau.charge(2 * tableau.column.count());
    tableau.d[entering] = std::abs(d) > rounding * size_ ? d : 0;
    if (weight_[entering] > worst_overestimate * std::max(weight, 1.0))
      reset_weights(tableau);
    else
      weight_[entering] = std::max(weight, 1.0);
    attractive_.assign(entering, tableau.is_attractive(entering));
    return tableau.is_attractive(entering);
  }

  void exchange(Tableau& tableau, int entering, double sign, const Blocker& blocker) {
    const int leaving = blocker.variable;
    tableau.x[entering] += sign * blocker.step;
    tableau.step_basics(sign * blocker.step, tableau.column);
    tableau.update_reduced_costs(leaving, entering, blocker.entry);
    tableau.exchange(leaving, blocker.place, entering, blocker.entry);
    tableau.weight[entering] = 1;
    const double weight = weight_[entering] / (blocker.entry * blocker.entry);
    for (const auto [k, value] : tableau.row) {
      weight_[k] = std::max(weight_[k], weight * value * value);
      attractive_.assign(k, tableau.is_attractive(k));
    }
    weight_[leaving] = std::max(weight, 1.0);
    attractive_.assign(entering, false);
    tableau.charge(4 * tableau.row.count());
    ++tableau.iterations;
  }

  double size_ = 0;  // of the terms of the entering variable's reduced cost
  IndexSet attractive_;
  Table<double> weight_;     // an estimate of each edge's squared length, in the reference variables
  Table<double> reference_;  // 1 for those, and 0 for the others
};

}  // namespace bilevel::detail::lp
