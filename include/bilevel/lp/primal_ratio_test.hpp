#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include <bilevel/lp/degeneracy.hpp>
#include <bilevel/lp/tableau.hpp>
#include <bilevel/support/random.hpp>

// What the primal simplex and the active-set method share: how far a feasible point can move.
namespace bilevel::detail::lp {

/// In tolerances. The entries that the ratio test ignores could explain a gentler slope along a ray.
inline constexpr double least_ray_slope = 30;

/// The variable that ends a step, if any.
struct Blocker {
  int variable = -1;
  Place place = Place::lower;
  double step = infinity;
  double entry = 0;
};

/// Harris's (1973) test for x -= step * sign * direction: of the variables that block within the tolerance, the one
/// with the largest entry. Returns none if the step can be `longest`.
inline Blocker find_blocker(Tableau& tableau, Entries direction, double sign, double longest) {
  const auto room = [&](int k, double entry) {
    const double below = tableau.x[k] - tableau.lower[k], above = tableau.upper[k] - tableau.x[k];
    return sign * entry > 0 ? below : above;
  };
  tableau.charge(20 + 5 * static_cast<std::int64_t>(direction.size()));
  double reach = longest;
  for (const auto [k, entry] : direction) {
    const double relaxed = std::max(room(k, entry) + tableau.tolerance / 2, 0.0);
    if (relaxed < reach * std::abs(entry) && std::abs(entry) > pivot_tolerance) reach = relaxed / std::abs(entry);
  }
  if (reach >= longest) return {.step = longest};
  Blocker blocker;
  for (const auto [k, entry] : direction)
    if (std::abs(entry) > std::abs(blocker.entry) && room(k, entry) / std::abs(entry) <= reach)
      blocker = {k, sign * entry > 0 ? Place::lower : Place::upper, room(k, entry) / std::abs(entry), entry};
  return blocker;
}

/// A blocker that is already a little beyond its bound stays where it is, and the bound comes to it.
inline void forbid_backward_step(Tableau& tableau, Blocker& blocker) {
  constexpr double rounding = 1e-13;
  if (blocker.step >= 0) return;
  const int k = blocker.variable;
  if (std::abs(blocker.step * blocker.entry) > rounding) {
    if (tableau.lower[k] == tableau.upper[k]) tableau.lower[k] = tableau.upper[k] = tableau.x[k];
    (blocker.place == Place::lower ? tableau.lower : tableau.upper)[k] = tableau.x[k];
  }
  blocker.step = 0;
}

/// Widens the bounds at which basic variables stand, by small random amounts, so that the next steps are positive.
inline void perturb_bounds(Tableau& tableau) {
  for (int k = 0; k < tableau.variables(); ++k) {
    if (!tableau.is_basic(k) || tableau.lower[k] == tableau.upper[k]) continue;
    const double x = tableau.x[k];
    if (std::min(x - tableau.lower[k], tableau.upper[k] - x) > perturbation) continue;
    const double margin = perturbation * (1 + std::abs(x)) * Random(static_cast<std::uint64_t>(k)).uniform(1, 2);
    tableau.lower[k] = std::min(tableau.lower[k], x - margin);
    tableau.upper[k] = std::max(tableau.upper[k], x + margin);
  }
  tableau.charge(5 * tableau.variables());
}

/// Widens the bounds that rounding errors have broken.
inline void absorb_violations(Tableau& tableau) {
  tableau.violated.drain([&](int k) {
    tableau.lower[k] = std::min(tableau.lower[k], tableau.x[k]);
    tableau.upper[k] = std::max(tableau.upper[k], tableau.x[k]);
  });
}

}  // namespace bilevel::detail::lp
