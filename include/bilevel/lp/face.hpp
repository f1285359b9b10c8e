#pragma once

#include <algorithm>
#include <cmath>

#include <bilevel/lp/allowance.hpp>
#include <bilevel/lp/primal_ratio_test.hpp>
#include <bilevel/lp/reduced_hessian.hpp>
#include <bilevel/lp/tableau.hpp>

namespace bilevel::detail::lp {

/// The face on which a quadratic program's point moves: its superbasic variables, which the basic ones follow, and
/// the curvature along them. It has at most one flat direction.
class Face {
 public:
  [[nodiscard]] const Table<int>& superbasics() const { return superbasics_; }
  [[nodiscard]] bool is_flat() const { return hessian_.is_singular(); }
  [[nodiscard]] bool is_broken() const { return hessian_.is_broken(); }

  /// From `find_direction`. The superbasic variables come first.
  [[nodiscard]] const Table<Entry>& direction() const { return direction_; }

  /// Makes superbasic as many of the variables between their bounds as have curvature. Returns false if stopped.
  bool rebuild(Tableau& tableau, Allowance& allowance) {
    superbasics_.clear();
    hessian_.clear();
    if (product_.values.count() != tableau.variables()) {
      product_.reset(tableau.variables());
      multipliers_.fill(tableau.variables(), 0);
      right_.reset(tableau.variables());
      solved_.reset(tableau.variables());
    }
    for (int k = 0; k < tableau.variables(); ++k) {
      if (tableau.freedom[k] != Freedom::both) continue;
      if (allowance.is_spent(tableau)) return false;
      add_superbasic(tableau, k);
      if (hessian_.is_singular()) drop_last(tableau);
    }
    return true;
  }

  void add_superbasic(Tableau& tableau, int entering) {
    tableau.solve(tableau.program.columns[entering], solved_);
    direction_.assign(1, {entering, 1});
    for (const auto [k, value] : solved_) direction_.push_back({k, -value});
    double scale = 0;
    const double curvature = multiply(tableau, scale);

    // Z'v is the reduced cost that the costs v would give.
    step_.clear();
    for (const int k : superbasics_) step_.push_back(product_.values[k]);
    right_.clear();
    product_.drain([&](int k, double value) { right_.push_if(tableau.is_basic(k), k, value); });
    if (right_.count() > 0 && !superbasics_.empty()) {
      tableau.solve_transposed(right_, solved_);
      subtract_prices(tableau, solved_);
    }
    hessian_.append(step_, curvature, scale);
    superbasics_.push_back(entering);
    tableau.set_place(entering, Place::between);
    tableau.charge(50 + hessian_.size() * hessian_.size() / 2);
    settle_doubt(tableau);
  }

  /// The last superbasic variable stays where it is, until it is chosen again.
  void drop_last(Tableau& tableau) {
    const int k = superbasics_.back();
    if (tableau.x[k] == tableau.lower[k]) tableau.set_place(k, Place::lower);
    if (tableau.x[k] == tableau.upper[k]) tableau.set_place(k, Place::upper);
    superbasics_.pop_back();
    hessian_.remove(superbasics_.count());
  }

  /// Newton's direction, or the flat one, with 1 as its largest superbasic entry. Returns the step to its minimum.
  double find_direction(Tableau& tableau) {
    step_.clear();
    for (const int k : superbasics_) step_.push_back(tableau.d[k]);
    hessian_.find_direction(step_);
    tableau.charge(hessian_.size() * hessian_.size());
    double length = 0;
    for (const double entry : step_) length = std::max(length, std::abs(entry));
    expand_step(tableau, length > 0 ? 1 / length : 0);
    return is_flat() ? infinity : length;
  }

  /// Puts the blocker at its bound. A basic one gives its place to the superbasic variable with the largest pivot.
  /// Returns false if rounding errors leave no pivot.
  bool bind(Tableau& tableau, const Blocker& blocker) {
    const int leaving = blocker.variable;
    tableau.charge(2 * hessian_.size() * hessian_.size());
    if (!tableau.is_basic(leaving)) {
      const auto at = std::ranges::find(superbasics_, leaving);
      hessian_.remove(static_cast<int>(at - superbasics_.begin()));
      superbasics_.erase(at);
      tableau.x[leaving] = tableau.value_at(leaving, blocker.place);
      tableau.set_place(leaving, blocker.place);
      settle_doubt(tableau);
      return true;
    }
    tableau.compute_inverse_row(leaving);
    step_.fill(superbasics_.count(), 0);
    subtract_prices(tableau, tableau.inverse_row);
    const auto largest = std::ranges::max_element(step_, {}, [](double entry) { return std::abs(entry); });
    const int s = static_cast<int>(largest - step_.begin()), entering = superbasics_[s];
    const double by_row = -step_[s];
    tableau.compute_column(entering);
    const double pivot = tableau.column.find(leaving);
    if (!Tableau::agree(by_row, pivot) && !tableau.is_fresh()) {
      tableau.request_refresh();
      return true;
    }
    if (!(pivot * by_row > 0)) return false;
    for (double& entry : step_) entry /= -by_row;
    hessian_.remove(s, step_);
    superbasics_.erase(superbasics_.begin() + s);
    tableau.exchange(leaving, blocker.place, entering, pivot);
    tableau.weight[entering] = 1;
    settle_doubt(tableau);
    return true;
  }

  /// Newton's steps fail to converge if the basis is ill-conditioned. A superbasic variable that moves some basic one
  /// far more than itself then changes places with it (Gill, Murray and Saunders 2005). Returns whether any did.
  bool repartition(Tableau& tableau) {
    constexpr double lopsided = 10;
    bool exchanged = false;
    for (const int entering : superbasics_) {
      if (tableau.factor.updates() == Factor::most_updates) break;
      tableau.compute_column(entering);
      Entry largest{-1, lopsided};
      for (const Entry& entry : tableau.column)
        if (std::abs(entry.value) > std::abs(largest.value) && tableau.lower[entry.index] < tableau.upper[entry.index])
          largest = entry;
      if (largest.index < 0) continue;
      tableau.compute_inverse_row(largest.index);
      tableau.exchange(largest.index, Place::between, entering, largest.value);
      tableau.weight[entering] = 1;
      exchanged = true;
    }
    if (exchanged) tableau.refresh();
    absorb_violations(tableau);
    return exchanged;
  }

 private:
  /// Leaves H times the direction in `product_`. Returns the curvature, and sets the size of its terms.
  double multiply(Tableau& tableau, double& scale) {
    const ScaledProgram& program = tableau.program;
    double curvature = 0, largest = 0, largest_entry = 0;
    scale = 0;
    for (const auto [k, value] : direction_) {
      largest = std::max(largest, std::abs(value));
      if (k >= program.n) continue;
      product_.add_multiple(value, program.hessian[k]);
      for (const Entry& entry : program.hessian[k]) {
        scale += entry.index == k ? std::abs(entry.value) * value * value : 0;
        largest_entry = std::max(largest_entry, std::abs(entry.value));
      }
      tableau.charge(10 + 3 * program.hessian.length(k));
    }
    // The direction's small entries are only as exact as its largest allows.
    scale += largest_entry * largest * largest * pivot_tolerance;
    for (const auto [k, value] : direction_) curvature += value * product_.values[k];
    return curvature;
  }

  /// The errors that the factor has gathered enter the curvature along its flattest direction only squared.
  void settle_doubt(Tableau& tableau) {
    if (!hessian_.is_doubtful() || hessian_.is_broken()) return;
    hessian_.find_flattest(step_);
    expand_step(tableau, 1);
    double scale = 0;
    const double curvature = multiply(tableau, scale);
    product_.drain([](int, double) {});
    hessian_.set_least_curvature(curvature, scale);
  }

  /// The direction in all variables, from `factor` times the step of the superbasic ones.
  void expand_step(Tableau& tableau, double factor) {
    direction_.clear();
    for (int s = 0; s < superbasics_.count(); ++s) direction_.push_back({superbasics_[s], factor * step_[s]});
    for (const auto [k, value] : tableau.solve_for(direction_)) direction_.push_back({k, -value});
  }

  /// step_ -= the superbasic columns times the multipliers.
  void subtract_prices(Tableau& tableau, const PackedVector& multipliers) {
    for (const auto [i, value] : multipliers) multipliers_[i] = value;
    for (int s = 0; s < superbasics_.count(); ++s) {
      step_[s] -= dot(tableau.program.columns[superbasics_[s]], multipliers_.data());
      tableau.charge(4 + tableau.program.columns.length(superbasics_[s]));
    }
    for (const Entry& entry : multipliers) multipliers_[entry.index] = 0;
  }

  Table<int> superbasics_;
  ReducedHessian hessian_;
  Table<double> step_;  // one number for each superbasic variable
  Table<Entry> direction_;
  Accumulator product_;
  Table<double> multipliers_;
  PackedVector right_, solved_;
};

}  // namespace bilevel::detail::lp
