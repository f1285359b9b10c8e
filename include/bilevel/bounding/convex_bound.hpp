#pragma once

#include <algorithm>
#include <cmath>

#include <bilevel/bounding/convexity.hpp>
#include <bilevel/bounding/lagrangian_bound.hpp>
#include <bilevel/linalg/least_squares.hpp>

namespace bilevel::detail::verified {

/// The lower bound that multipliers give on a convex program.
class ConvexBound {
 public:
  bool is_convex(const Program& program) {
    over_.attach(program);
    box_ = program.bounds;
    if (!over_.contract(box_, infinity, rounds)) {  // by a rounding error, perhaps
      box_ = program.bounds;
      if (!over_.evaluate(box_)) return false;
    }
    return convexity_.holds(over_);
  }

  /// -infinity if the program is not shown to be convex. `point` is feasible, and the effort ends at `target`.
  double find(const Program& program, const Box& point, double target) {
    if (!is_convex(program)) return -infinity;
    target_ = target;
    bound_ = over_.objective().lo;
    multipliers_.clear();
    for (const Row& row : program.rows)
      multipliers_.push_back(can_press(row, row.multiplier, over_) ? row.multiplier : 0);
    centre_.attach(program);
    start_ = &point;
    place_ = point;
    if (!expand() || reaches(lagrangian_.by_tangent(over_))) return bound_;
    over_.differentiate();
    if (reaches_with_curvature()) return bound_;

    // No optimum is worse than the point, which may bound directions that the rows leave open.
    const double level = centre_.objective().hi;
    if (!over_.contract(box_, level, rounds)) return bound_;
    over_.differentiate();
    barred_.fill(program.rows.count(), 0);
    for (int round = 0; round <= repairs && expand(); ++round) {
      if (reaches(over_.objective().lo) || reaches(lagrangian_.by_tangent(over_)) || reaches_with_curvature()) break;
      measure_terms();
      if (round > 0 && drop_rounding_errors() && (reaches(lagrangian_.by_tangent(over_)) || reaches_with_curvature()))
        break;
      if (round < repairs) repair();
    }
    return std::min(bound_, level);
  }

 private:
  static constexpr int rounds = 4;   // of propagation
  static constexpr int repairs = 4;  // each may find that more multipliers belong at 0

  /// A slope along an unbounded direction counts as 0 if it is this small beside the terms that cancel in it,
  static constexpr double rounding_level = 1e-13;
  /// and would not use up the tolerance within this many times 1 + |y|. Huge multipliers cannot hide a slope then.
  static constexpr double horizon = 1e4;

  static constexpr double noise = 1e-6;  // relative: what a local solve may leave of a slope or a slack that is 0

  bool reaches(double bound) {
    bound_ = std::max(bound_, bound);
    return bound_ >= target_;
  }

  bool reaches_with_curvature() {
    return reaches(lagrangian_.by_second_order(over_, target_)) ||
           reaches(lagrangian_.by_second_order(over_, target_, &convexity_.rules()));
  }

  bool expand() {
    for (int j = 0; j < place_.count(); ++j) place_[j] = box_[j].nearest(place_[j].lo);
    if (!centre_.evaluate(place_)) return false;
    centre_.differentiate();
    return centre_.is_defined() && lagrangian_.expand(centre_, multipliers_, {centre_.program().objective()});
  }

  [[nodiscard]] double size_of(int j) const { return std::max(place_[j].magnitude(), (*start_)[j].magnitude()); }

  /// Visits the Hessian of L at the centre, entry by entry.
  template <class Visit>
  void for_each_curvature(const Visit& visit) const {
    const Table<int>& variables = hessian_.variables();
    for (int i = 0; i < variables.count(); ++i) visit(variables[i], variables[i], hessian_.diagonal()[i].middle());
    for (const auto& [i, j, range] : hessian_.entries()) {
      visit(variables[i], variables[j], range.middle());
      visit(variables[j], variables[i], range.middle());
    }
  }

  /// The sum of the sizes of the terms in each slope of L.
  void measure_terms() {
    terms_.fill(place_.count(), 0);
    for (const Term& term : lagrangian_.sum())
      for (const Rate& rate : centre_.gradient(term.line))
        terms_[rate.variable] += (term.weight * rate.range).magnitude();
    hessian_.assemble(centre_, lagrangian_.sum());
    for_each_curvature([&](int i, int j, double value) {
      if (std::isfinite(value)) terms_[i] += std::abs(value) * size_of(j);
    });
  }

  bool drop_rounding_errors() {
    const double tolerance = centre_.objective().lo - target_;
    bool dropped = false;
    for (int j = 0; j < place_.count(); ++j) {
      Interval& slope = lagrangian_.slopes()[j];
      const double limit = std::min(rounding_level * terms_[j], tolerance / (horizon * (1 + size_of(j))));
      if (box_[j].is_bounded() || slope.magnitude() > limit) continue;
      slope = 0;
      dropped = true;
    }
    return dropped;
  }

  /// Whether a row is active at the end that a multiplier would press on.
  [[nodiscard]] bool may_carry(const Row& row, double multiplier) const {
    const double end = end_pressed(row, multiplier);
    return can_press(row, multiplier, over_) &&
           std::abs(centre_[row.line].middle() - end) <= noise * (1 + std::abs(end));
  }

  [[nodiscard]] bool is_at(int j, double end) const { return std::abs(place_[j].lo - end) <= noise * (1 + size_of(j)); }

  [[nodiscard]] bool is_inside(int j) const { return !is_at(j, box_[j].lo) && !is_at(j, box_[j].hi); }

  /// A Newton step in the multipliers and the centre, towards slopes of 0 wherever no bound takes them up.
  void repair() {
    const Program& program = centre_.program();
    const int rows = program.rows.count();
    system_.reset(rows + place_.count());
    equations_.clear();
    for (int j = 0; j < place_.count(); ++j) {
      const double slope = lagrangian_.slopes()[j].middle();
      const bool held = std::abs(slope) > noise * terms_[j] && is_at(j, slope > 0 ? box_[j].lo : box_[j].hi);
      equations_.push_back(held || box_[j].is_point() ? -1 : system_.add_row(-slope));
    }
    const auto add = [&](int j, int column, double value) {
      if (equations_[j] >= 0) system_.add(equations_[j], column, value);
    };
    for (int k = 0; k < rows; ++k)
      if (multipliers_[k] != 0 ||
          (barred_[k] == 0 && (may_carry(program.rows[k], 1) || may_carry(program.rows[k], -1))))
        for (const Rate& rate : centre_.gradient(program.rows[k].line)) add(rate.variable, k, rate.range.middle());
    for_each_curvature([&](int i, int j, double value) {
      if (is_inside(j)) add(i, rows + j, value);
    });
    for (int k = 0; k < rows; ++k) {  // a row that carries a multiplier stays active
      if (!may_carry(program.rows[k], multipliers_[k])) continue;
      const int equation = system_.add_row(0);
      for (const auto& [j, range] : centre_.gradient(program.rows[k].line))
        if (is_inside(j)) system_.add(equation, rows + j, range.middle());
    }
    take(system_.solve());
  }

  void take(const Table<double>& step) {
    const Program& program = centre_.program();
    const int rows = program.rows.count();

    for (int k = 0; k < rows; ++k) {
      const double next = multipliers_[k] + step[k];
      const bool cancelled = std::abs(next) < noise * std::abs(multipliers_[k]);
      multipliers_[k] = !cancelled && can_press(program.rows[k], next, over_) ? next : 0;
      if (multipliers_[k] != next) barred_[k] = 1;
    }
    for (int j = 0; j < place_.count(); ++j)
      if (const double next = place_[j].lo + step[rows + j]; std::isfinite(next)) place_[j] = next;
  }

  Expansion over_, centre_;
  Box box_, place_;
  const Box* start_ = nullptr;
  Table<double> multipliers_, terms_;
  Table<int> barred_;     // rows whose multipliers a repair has sent to 0
  Table<int> equations_;  // of each variable's slope in the repair, or -1
  double target_ = 0, bound_ = 0;
  ConvexityTest convexity_;
  LagrangianBound lagrangian_;
  HessianRange hessian_;
  LeastSquares system_;
};

}  // namespace bilevel::detail::verified
