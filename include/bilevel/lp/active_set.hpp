#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include <bilevel/lp/allowance.hpp>
#include <bilevel/lp/degeneracy.hpp>
#include <bilevel/lp/face.hpp>
#include <bilevel/lp/primal_ratio_test.hpp>
#include <bilevel/lp/tableau.hpp>

namespace bilevel::detail::lp {

/// Makes the tableau's costs the gradient of a quadratic objective at its point.
inline void linearise(Tableau& tableau) {
  const ScaledProgram& program = tableau.program;
  tableau.cost = program.cost;
  for (int j = 0; j < program.n; ++j) tableau.cost[j] += dot(program.hessian[j], tableau.x.data());
  tableau.charge(3 * program.n + program.hessian.nonzeros());
  tableau.compute_reduced_costs();
}

/// A primal active-set method for convex quadratic programs, in the reduced-gradient form of Murtagh and Saunders
/// (1978). Superbasic variables move by Newton's method, and the basic ones follow. A variable joins them only at a
/// minimum over the others, so the reduced Hessian has at most one flat direction, which is followed to a bound.
class ActiveSet {
 public:
  /// From a feasible point. After `unbounded`, `ray` has the direction.
  Outcome run(Tableau& tableau, Allowance& allowance, Table<Entry>& ray) {
    if (!face_.rebuild(tableau, allowance)) return Outcome::stopped;
    level_.clear();
    full_steps_ = 0;
    StallCounter stall;
    for (std::int64_t left = patience(tableau); left > 0; --left) {
      if (!maintain(tableau, allowance)) return Outcome::stopped;
      if (!face_.is_flat() && (full_steps_ >= most_full_steps || is_stationary(tableau))) {
        const int entering = choose_entering(tableau);
        if (entering < 0) return is_stationary(tableau, leniency) ? Outcome::optimal : Outcome::failed;
        face_.add_superbasic(tableau, entering);
        full_steps_ = 0;
      }
      if (allowance.is_spent(tableau)) return Outcome::stopped;
      ++tableau.iterations;

      const double longest = face_.find_direction(tableau);
      Blocker blocker = find_blocker(tableau, face_.direction(), -1, longest);
      const double least_slope = tableau.tolerance * (blocker.step == infinity ? least_ray_slope : 1);
      if (face_.is_flat() && dot(face_.direction(), tableau.d.data()) >= -least_slope) {
        level_.push_back(face_.superbasics().back());
        face_.drop_last(tableau);
        continue;
      }
      if (blocker.step == infinity) {
        ray = face_.direction();
        return Outcome::unbounded;
      }
      forbid_backward_step(tableau, blocker);
      advance(tableau, blocker.step);
      full_steps_ = blocker.variable < 0 ? full_steps_ + 1 : 0;
      if (blocker.variable >= 0 && !face_.bind(tableau, blocker)) return Outcome::failed;
      if (stall.stalls(blocker.step * std::abs(blocker.entry) <= tableau.tolerance)) perturb_bounds(tableau);
    }
    return Outcome::failed;
  }

  /// A Basis does not hold the values of the superbasic variables. They are those that minimise over its face.
  void recover_point(Tableau& tableau, Allowance& allowance) {
    if (!face_.rebuild(tableau, allowance) || face_.superbasics().empty()) return;
    linearise(tableau);
    const double step = face_.find_direction(tableau);
    for (const auto [k, rate] : face_.direction()) {
      if (tableau.is_basic(k)) break;
      tableau.move(k, std::clamp(tableau.x[k] + step * rate, tableau.lower[k], tableau.upper[k]));
      tableau.set_place(k, tableau.possible_place(k, Place::between));
    }
    tableau.apply_moves();
  }

 private:
  static constexpr int most_full_steps = 3;
  static constexpr double leniency = 1e3;  // on the reduced gradient that they leave

  /// Brings the reduced gradient up to date, and the factors if they need it. Returns false if stopped.
  bool maintain(Tableau& tableau, Allowance& allowance) {
    if (tableau.is_due() || face_.is_broken()) {
      tableau.refresh();
      absorb_violations(tableau);
      if ((face_.is_broken() || tableau.was_repaired()) && !face_.rebuild(tableau, allowance)) return false;
    }
    linearise(tableau);
    if (full_steps_ != most_full_steps - 1 || is_stationary(tableau) || !face_.repartition(tableau)) return true;
    full_steps_ = 0;
    return face_.rebuild(tableau, allowance);
  }

  void advance(Tableau& tableau, double step) {
    if (step == 0) return;
    level_.clear();
    for (const auto [k, rate] : face_.direction()) {
      tableau.x[k] += step * rate;
      if (tableau.is_basic(k)) tableau.check_bounds(k);
    }
  }

  [[nodiscard]] bool is_stationary(const Tableau& tableau, double factor = 1) const {
    return std::ranges::all_of(face_.superbasics(),
                               [&](int k) { return std::abs(tableau.d[k]) <= factor * tableau.tolerance; });
  }

  int choose_entering(Tableau& tableau) const {
    int best = -1;
    double steepest = 0;
    const auto lists = [](const Table<int>& list, int k) { return std::ranges::find(list, k) != list.end(); };
    for (int k = 0; k < tableau.variables(); ++k) {
      if (!tableau.is_attractive(k) || std::abs(tableau.d[k]) <= steepest) continue;
      if (lists(face_.superbasics(), k) || lists(level_, k)) continue;
      steepest = std::abs(tableau.d[k]);
      best = k;
    }
    tableau.charge(2 * tableau.variables());
    return best;
  }

  Face face_;
  Table<int> level_;    // variables that were tried at this point, and gave a flat direction without a slope
  int full_steps_ = 0;  // Newton steps in a row; after the first, they only refine
};

}  // namespace bilevel::detail::lp
