#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <bilevel/bounding/lagrangian_bound.hpp>

namespace bilevel::detail::verified {

/// Multipliers that suit one box: those of the program linearised at its centre, by the dual simplex method.
/// They are only proposed, so no proof rests on their accuracy.
class BoxMultipliers {
 public:
  const Table<double>& find(const Expansion& over, const Expansion& centre, Term objective, bool linear_rows_only) {
    const Program& program = over.program();
    multipliers_.fill(program.rows.count(), 0);
    linearise_rows(over, centre, linear_rows_only);
    if (basic_.empty() || !linearise_objective(over, centre, objective)) return multipliers_;
    for (int k = 0; k < 2 * (columns_ + basic_.count()) && improve(); ++k) {
    }
    for (int j = 0; j < columns_; ++j) {
      const Quantity& tight = tight_[j];
      if (tight.row < 0) continue;
      const double multiplier = -costs_[j] * cost_unit_ / tight.unit;
      if (can_press(program.rows[tight.row], multiplier, over)) multipliers_[tight.row] = multiplier;
    }
    return multipliers_;
  }

 private:
  static constexpr int largest_tableau = 4096;
  static constexpr double negligible = 1e-9;    // in a tableau whose rows start with a sum of 1
  static constexpr double along_the_ray = 1e6;  // how far the multipliers go when the rows cannot be met

  /// A variable's step or a row's change, in units of its range over the box.
  struct Quantity {
    Interval range;
    int row = -1;
    double unit = 1;
    bool at_top = false;
  };

  double& at(int i, int j) { return tableau_[i * columns_ + j]; }

  /// Writes a line's gradient, normalised, and returns its unit.
  static double scatter(const Expansion& over, const Expansion& centre, int line, double* into) {
    double unit = 0;
    for (const auto& [j, range] : centre.gradient(line)) unit += std::abs(into[j] = range.middle() * reach(over[j]));
    if (std::isnormal(unit))
      for (const Rate& rate : centre.gradient(line)) into[rate.variable] /= unit;
    return unit;
  }

  /// An unbounded variable is taken to go this far beyond its own size.
  static double reach(Interval range) {
    constexpr double sizes = 1e3;
    return range.is_bounded() ? range.width() : sizes * (1 + absolute(range).lo);
  }

  void linearise_rows(const Expansion& over, const Expansion& centre, bool linear_only) {
    const Program& program = over.program();
    columns_ = program.variables();
    basic_.clear();
    tableau_.clear();
    for (int k = 0; k < program.rows.count() && tableau_.count() + columns_ <= largest_tableau; ++k) {
      const Row& row = program.rows[k];
      if (row.allowed.contains(over[row.line]) || !centre.is_lipschitz(row.line)) continue;
      if (linear_only && !program.lines[row.line].affine) continue;
      tableau_.resize(tableau_.count() + columns_, 0);
      const double unit = scatter(over, centre, row.line, &at(basic_.count(), 0));

      const double value = centre[row.line].middle();
      if (std::isnormal(unit))
        basic_.push_back({{(row.allowed.lo - value) / unit, (row.allowed.hi - value) / unit}, k, unit});
      tableau_.resize(basic_.count() * columns_);
    }
  }

  /// Each variable starts on the side that the objective prefers.
  bool linearise_objective(const Expansion& over, const Expansion& centre, Term objective) {
    costs_.fill(columns_, 0);
    cost_unit_ = scatter(over, centre, objective.line, costs_.data());
    for (double& cost : costs_) cost *= objective.weight.lo;
    if (cost_unit_ == 0) cost_unit_ = 1;
    tight_.clear();
    for (int j = 0; j < columns_; ++j) {
      const double unit = std::max(reach(over[j]), smallest), place = centre[j].lo;
      const Interval steps = meet({(over[j].lo - place) / unit, (over[j].hi - place) / unit}, {-1, 1});
      tight_.push_back({.range = steps, .at_top = costs_[j] < 0});
    }
    return std::isnormal(cost_unit_);
  }

  /// Makes the most violated quantity tight. False at the end.
  bool improve() {
    int leaving = -1;
    double excess = 0;  // over its range; negative below it
    for (int i = 0; i < basic_.count(); ++i) {
      double value = 0;
      for (int j = 0; j < columns_; ++j)
        value += at(i, j) * (tight_[j].at_top ? tight_[j].range.hi : tight_[j].range.lo);
      const double beyond = value - basic_[i].range.nearest(value);
      if (std::abs(beyond) <= std::max(std::abs(excess), negligible)) continue;
      leaving = i;
      excess = beyond;
    }
    if (leaving < 0) return false;

    int entering = -1;
    double least = infinity;
    for (int j = 0; j < columns_; ++j) {
      const double help = ((excess > 0) == tight_[j].at_top ? 1 : -1) * at(leaving, j);
      if (help <= negligible || tight_[j].range.is_point() || std::abs(costs_[j]) >= least * help) continue;
      entering = j;
      least = std::abs(costs_[j]) / help;
    }
    if (entering < 0) {
      follow_ray(leaving, std::copysign(along_the_ray, excess));
      return false;
    }
    pivot(leaving, entering);
    tight_[entering].at_top = excess > 0;
    return true;
  }

  void follow_ray(int i, double length) {
    for (int j = 0; j < columns_; ++j) costs_[j] += length * at(i, j);
    tight_.push_back(basic_[i]);
    costs_.push_back(-length);
    ++columns_;
  }

  void pivot(int leaving, int entering) {
    const double inverse = 1 / at(leaving, entering);
    for (int j = 0; j < columns_; ++j) at(leaving, j) *= -inverse;
    at(leaving, entering) = inverse;
    const auto substitute = [&](double* row) {
      const double weight = std::exchange(row[entering], 0);
      for (int j = 0; j < columns_; ++j) row[j] += weight * at(leaving, j);
    };
    for (int i = 0; i < basic_.count(); ++i)
      if (i != leaving) substitute(&at(i, 0));
    substitute(costs_.data());
    std::swap(basic_[leaving], tight_[entering]);
  }

  int columns_ = 0;
  Table<Quantity> basic_, tight_;
  Table<double> tableau_, costs_;  // the basic quantities and the objective, in terms of the tight ones
  double cost_unit_ = 1;
  Table<double> multipliers_;
};

}  // namespace bilevel::detail::verified
