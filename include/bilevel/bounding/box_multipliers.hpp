#pragma once

#include <algorithm>
#include <cmath>

#include <bilevel/bounding/lagrangian_bound.hpp>
#include <bilevel/lp/solver.hpp>

namespace bilevel::detail::verified {

/// Multipliers that suit one box: those of the program linearised at its centre.
/// They are only proposed, so no proof rests on their accuracy.
class BoxMultipliers {
 public:
  const Table<double>& find(const Expansion& over, const Expansion& centre, Term objective, bool linear_rows_only) {
    const Program& program = over.program();
    multipliers_.fill(program.rows.count(), 0);
    linear_.clear();
    linearise_rows(over, centre, linear_rows_only);
    if (sources_.empty()) return multipliers_;
    const double cost_unit = linearise_objective(over, centre, objective);
    if (!std::isnormal(cost_unit)) return multipliers_;

    solver_.assign(linear_);
    const bool infeasible = solver_.solve() == lp::Outcome::infeasible;
    for (int i = 0; i < sources_.count(); ++i) {
      const auto [k, unit] = sources_[i];
      const double dual = solver_.duals()[i] + (infeasible ? along_the_ray * solver_.farkas_ray()[i] : 0);
      const double multiplier = -dual * cost_unit / unit;
      if (can_press(program.rows[k], multiplier, over)) multipliers_[k] = multiplier;
    }
    return multipliers_;
  }

 private:
  static constexpr double along_the_ray = 1e6;  // how far the multipliers go when the rows cannot be met

  /// A row of the program, and its change over the box.
  struct Source {
    int row;
    double unit;
  };

  /// An unbounded variable is taken to go this far beyond its own size.
  static double reach(Interval range) {
    constexpr double sizes = 1e3;
    return range.is_bounded() ? range.width() : sizes * (1 + absolute(range).lo);
  }

  /// Reads a line's gradient by steps across the box, divided by its change over them, which is returned.
  double read_gradient(const Expansion& over, const Expansion& centre, int line) {
    gradient_.clear();
    double unit = 0;
    for (const auto& [j, range] : centre.gradient(line)) {
      gradient_.push_back({j, range.middle() * reach(over[j])});
      unit += std::abs(gradient_.back().value);
    }
    if (std::isnormal(unit))
      for (lp::Entry& entry : gradient_) entry.value /= unit;
    return unit;
  }

  void linearise_rows(const Expansion& over, const Expansion& centre, bool linear_only) {
    const Program& program = over.program();
    sources_.clear();
    for (int k = 0; k < program.rows.count(); ++k) {
      const Row& row = program.rows[k];
      if (row.allowed.contains(over[row.line]) || !centre.is_lipschitz(row.line)) continue;
      if (linear_only && !program.lines[row.line].affine) continue;
      const double unit = read_gradient(over, centre, row.line), value = centre[row.line].middle();
      if (!std::isnormal(unit) || !std::isfinite(value)) continue;
      linear_.add_row(gradient_, (row.allowed.lo - value) / unit, (row.allowed.hi - value) / unit);
      sources_.push_back({k, unit});
    }
  }

  /// Adds the columns, and returns the unit of their costs.
  double linearise_objective(const Expansion& over, const Expansion& centre, Term objective) {
    for (int j = 0; j < over.program().variables(); ++j) {
      const double unit = std::max(reach(over[j]), smallest), place = centre[j].lo;
      linear_.add_column(0, std::max(-1.0, (over[j].lo - place) / unit), std::min(1.0, (over[j].hi - place) / unit));
    }
    const double unit = read_gradient(over, centre, objective.line);
    lp::add_multiple(objective.weight.lo, gradient_, linear_.cost.data());
    return unit == 0 ? 1 : unit;
  }

  lp::Program linear_;
  lp::Solver solver_;
  Table<Source> sources_;
  Table<lp::Entry> gradient_;
  Table<double> multipliers_;
};

}  // namespace bilevel::detail::verified
