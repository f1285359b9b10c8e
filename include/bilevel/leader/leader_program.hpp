#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <bilevel/leader/kkt_program.hpp>

namespace bilevel::detail {

/// A KktProgram as a descent uses it: set up at a point, in the units that hold there, and read off at the end.
class LeaderProgram final : public KktProgram {
 public:
  using KktProgram::KktProgram;

  /// Sets the units and bounds for a run from `point`, and gives z there. Unbounded variables get a horizon.
  void prepare(const Table<double>& point, const Table<double>& w, const Pairings& pairings, double horizon,
               Table<double>& z) {
    pairing_.fill(paired_.count(), pairings.usual);
    for (const auto& [k, pairing] : pairings.exceptions) pairing_[k] = pairing;
    z.fill(shape.variables, 0);
    shifted_.evaluate(point.data(), Order::hessians);
    for (int j = 0; j < n_ + m_; ++j) length[j] = scaling_->length_at(point, j);
    const double force = follower_force();
    for (int k = 0; k < paired_.count(); ++k)
      slack_unit_[k] = or_typical(variation(shifted_, paired_[k], length, n_), paired_[k]);
    for (int copy = evaluators_.count() - 1; copy >= 0; --copy) {
      const VariableLimits& box = copy == 0 ? scaling_->bounds.joint : scaling_->bounds.followers;
      for (int j = 0; j < n_ + m_; ++j) {
        const int v = variable(copy, j);
        z[v] = point[j];
        lower[v] = scaling_->limit(box, j, -1, horizon);
        upper[v] = scaling_->limit(box, j, 1, horizon);
        length[v] = length[j];
      }
      for (int k = 0; k < paired_.count(); ++k) {
        const int v = multiplier(copy, k);
        length[v] = force / slack_unit_[k];
        lower[v] = pattern_->is_equality(paired_[k]) ? -infinity : 0;
        upper[v] = pairing_[k] == Pairing::no_multiplier ? 0 : infinity;
      }
    }
    place(0, point, w, z);
    for (const Price& price : pattern_->prices) {
      const int v = multiplier_of(price);
      if (v < 0) continue;
      length[price.variable] = price.factor * length[v];
      z[price.variable] = price.factor * z[v];
    }
    if (pairings.usual == Pairing::tangent) follow_tangent(z, horizon);

    for (int i = 0; i < rows_.count(); ++i) {
      const Row& row = rows_[i];
      if (row.kind == Kind::stationarity)
        typical_row[i] = force / length[row.index];
      else if (row.kind == Kind::value)
        typical_row[i] = force;
      else if (row.kind == Kind::price)
        typical_row[i] = length[pattern_->prices[row.index].variable];
      else
        typical_row[i] = row.kind == Kind::pair ? 1 : scaling_->scale[row.index];
    }
  }

  /// Writes one copy's y, from a point, and its multipliers of g and h, if there are any, into z.
  void place(int copy, const Table<double>& point, const Table<double>& w, Table<double>& z) const {
    for (int j = n_; j < n_ + m_; ++j) z[variable(copy, j)] = point[j];
    for (int k = 0; k < paired_.count() && !w.empty(); ++k)
      z[multiplier(copy, k)] = w[paired_[k] - pattern_->g().first];
  }

  /// The same for a cut, which is then held there.
  void pin(int copy, const Table<double>& point, Table<double>& z) {
    place(copy, point, {}, z);
    for (int v = variable(copy, n_); v < variable(copy + 1, n_); ++v) lower[v] = upper[v] = z[v];
  }

  /// The reverse of `place`.
  void extract(int copy, const Table<double>& z, Table<double>& point, Table<double>& w) const {
    point.resize(n_ + m_);
    for (int j = 0; j < n_ + m_; ++j) point[j] = z[variable(copy, j)];
    w.fill(pattern_->follower_rows().size(), 0);
    for (int k = 0; k < paired_.count(); ++k) w[paired_[k] - pattern_->g().first] = z[multiplier(copy, k)];
  }

  /// Of the pairs left unrelated, the one with the largest product at the program's point. -1 if all are complementary.
  [[nodiscard]] int loosest_pair() const {
    int loosest = -1;
    double largest = 0;
    for (int k = 0; k < paired_.count(); ++k) {
      const auto [a, b] = pair(0, k);
      if (pairing_[k] == Pairing::none && std::min(a, b) > negligible && a * b > largest) {
        largest = a * b;
        loosest = k;
      }
    }
    return loosest;
  }

 private:
  static constexpr double negligible = 1e-9;

  void follow_tangent(const Table<double>& z, double horizon) {
    const Bounds& bounds = scaling_->bounds;
    for (int k = 0; k < paired_.count(); ++k) {
      if (pattern_->is_equality(paired_[k])) continue;
      const int v = multiplier(0, k);
      const bool active = z[v] > 0;
      pairing_[k] = active && !bounds.is_bound(paired_[k]) ? Pairing::no_slack : Pairing::none;
      (active ? lower[v] : upper[v]) = active ? -infinity : 0;
      if (!bounds.is_bound(paired_[k])) continue;
      const int j = pattern_->gradient_variables[bounds.entry(paired_[k])];
      if (active) lower[j] = upper[j] = z[j];
      if (lower[j] == upper[j]) continue;
      if (lower[j] == bounds.followers.lower[j]) lower[j] -= horizon * length[j];
      if (upper[j] == bounds.followers.upper[j]) upper[j] += horizon * length[j];
    }
  }

  /// How hard f pulls on y at shifted_'s point, or would after a move of x.
  [[nodiscard]] double follower_force() const {
    double force = variation(shifted_, Pattern::f, length, n_);
    for (const int entry : pattern_->functions[Pattern::f].hessian)
      if (const auto [i, j] = pattern_->hessian_entries[entry]; i >= n_)
        force = std::max(force, std::abs(shifted_.hessians()[entry]) * length[i] * length[j]);
    return or_typical(force, Pattern::f);
  }

  [[nodiscard]] double or_typical(double local, int function) const {
    const double typical = scaling_->y_scale[function];
    return std::isfinite(local) && local > negligible * typical ? local : typical;
  }
};

}  // namespace bilevel::detail
