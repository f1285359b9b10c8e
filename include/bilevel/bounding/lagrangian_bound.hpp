#pragma once

#include <algorithm>
#include <cmath>

#include <bilevel/bounding/diagonal_bound.hpp>

namespace bilevel::detail::verified {

/// A lower bound on slope t + curvature t^2 / 2 for t from 0 to `length`.
inline double least_ahead(double slope, double curvature, double length) {
  if (length <= 0 || (slope >= 0 && curvature >= 0)) return 0;
  if (curvature > 0 && add_up(slope, multiply_up(curvature, length)) > 0)
    return -divide_up(multiply_up(slope, slope), multiply_down(2, curvature));
  return std::min(0.0, multiply_down(length, add_down(slope, multiply_down(multiply_down(0.5, curvature), length))));
}

/// The same for the steps of a range that holds 0.
inline double least_along(Interval slope, double curvature, Interval steps) {
  return std::min(least_ahead(slope.lo, curvature, steps.hi), least_ahead(-slope.hi, curvature, -steps.lo));
}

/// The end of a row's range that a multiplier presses on.
inline double end_pressed(const Row& row, double multiplier) {
  return multiplier > 0 ? row.allowed.hi : row.allowed.lo;
}

/// Whether a box has points beyond that end. If not, the multiplier could only weaken a bound.
inline bool can_press(const Row& row, double multiplier, const Ranges& box) {
  if (multiplier == 0 || !std::isfinite(multiplier)) return false;
  return multiplier > 0 ? box[row.line].hi > row.allowed.hi : box[row.line].lo < row.allowed.lo;
}

/// Lower bounds over a box on L = f + sum of w (row - its end), which is at most f at every feasible point.
/// Each expands L about a centre in the box, and minimises one variable at a time.
class LagrangianBound {
 public:
  /// The multipliers go with the program's rows, and each is 0 or can press. False if L has no slope at the centre.
  bool expand(const Expansion& centre, const Table<double>& multipliers, Term objective) {
    const Program& program = centre.program();
    centre_ = &centre;
    sum_.fill(1, objective);
    value_ = objective.weight * centre[objective.line];
    for (int k = 0; k < program.rows.count(); ++k) {
      if (multipliers[k] == 0) continue;
      const Row& row = program.rows[k];
      sum_.push_back({row.line, multipliers[k]});
      value_ += multipliers[k] * (centre[row.line] - end_pressed(row, multipliers[k]));
    }
    add_gradients(centre, slopes_);
    return std::ranges::all_of(sum_, [&](const Term& term) { return centre.is_lipschitz(term.line); });
  }

  /// Of L at the centre.
  [[nodiscard]] Interval value() const { return value_; }
  [[nodiscard]] Table<Interval>& slopes() { return slopes_; }
  [[nodiscard]] const Table<Term>& sum() const { return sum_; }

  /// For an L that is known to be convex.
  double by_tangent(const Ranges& box) {
    curvatures_.fill(slopes_.count(), 0);
    return minimum(box, slopes_);
  }

  /// It also narrows `box` to where L can be at most `level`, unless the bound is above that.
  double by_mean_value(const Expansion& over, double level, Box& box) {
    add_gradients(over, rates_);
    curvatures_.fill(slopes_.count(), 0);
    const double bound = minimum(over, rates_);
    if (bound == -infinity || bound > level) return bound;
    for (int j = 0; j < box.count(); ++j) {
      const double room = add_up(add_up(level, -bound), least_along(rates_[j], 0, steps(over, j)));
      box[j] = meet(box[j], (*centre_)[j] + factor(reals, rates_[j], {-infinity, room}));
      if (box[j].is_empty()) return level;
    }
    return bound;
  }

  /// With the range of the Hessian. It works no harder than it must to reach `wanted`.
  double by_second_order(const Expansion& over, double wanted, const CurvatureRules* rules = nullptr) {
    hessian_.assemble(over, sum_, rules);
    diagonal_.by_dominance(hessian_, &over);
    double bound = minimum_with_diagonal(over);
    if (bound >= wanted || hessian_.entries().empty() || value_.lo < wanted) return bound;
    for (const double share : {0x1p-22, 0x1p-12, 0x1p-6, 0x1p-2}) {
      if (!diagonal_.by_factorising(hessian_, share)) break;
      bound = std::max(bound, minimum_with_diagonal(over));
      if (bound >= wanted) break;
    }
    return bound;
  }

 private:
  void add_gradients(const Expansion& of, Table<Interval>& total) const {
    total.fill(of.program().variables(), 0);
    for (const Term& term : sum_)
      for (const Rate& rate : of.gradient(term.line)) total[rate.variable] += term.weight * rate.range;
  }

  [[nodiscard]] Interval steps(const Ranges& box, int j) const { return box[j] - (*centre_)[j]; }

  [[nodiscard]] double minimum(const Ranges& box, const Table<Interval>& slopes) const {
    double bound = value_.lo;
    for (int j = 0; j < slopes.count(); ++j)
      bound = add_down(bound, least_along(slopes[j], curvatures_[j], steps(box, j)));
    return bound;
  }

  double minimum_with_diagonal(const Ranges& box) {
    curvatures_.fill(slopes_.count(), 0);
    for (int i = 0; i < hessian_.variables().count(); ++i) curvatures_[hessian_.variables()[i]] = diagonal_.values()[i];
    return minimum(box, slopes_);
  }

  const Expansion* centre_ = nullptr;
  Table<Term> sum_;
  Interval value_;
  Table<Interval> slopes_, rates_;  // at the centre, and over the box
  Table<double> curvatures_;
  HessianRange hessian_;
  DiagonalBound diagonal_;
};

}  // namespace bilevel::detail::verified
