// The central path of min f(y) subject to g(y) <= 0, h(y) = 0 and limits on y, at the level t:
//
//     grad f + w' grad g + v' grad h = 0,   s w = t scale,   g + s = delta w,   h = delta v,   kinks of width t.
//
// Each delta shrinks with t. It lets the path exist where equalities repeat each other or the rows leave no interior,
// as they do on a road network (Forsgren and Gill, 1998).

#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include <bilevel/nlp/newton_matrix.hpp>
#include <bilevel/reformulation/flat_problem.hpp>

namespace bilevel::detail {

/// What makes the level a pure number.
struct PathUnits {
  double length = 1;  // of y
  double scale = 1;   // what a move of one y by a length does to f
  double kink = 1;
  Table<double> rows;  // what it does to each inequality, and then each equality
};

/// A point near the path. The inequalities are the limits, and then the rows.
struct PathPoint {
  Table<double> y, s, w, v;
  double level = 1;
};

/// The primal-dual Newton step towards the path, and the derivative of the path by x.
class BarrierStep {
 public:
  /// Throws TooLarge.
  explicit BarrierStep(const FlatLevel& level)
      : sweeps(level.graph),
        level_(&level),
        inequalities_(lines_of(level, false)),
        equalities_(lines_of(level, true)),
        rows_(joined(inequalities_, equalities_)),
        hessian_(level.graph, rows_, inequalities_),
        matrix_(hessian_, level.own.size(), equalities_) {
    for (int j = 0; j < size(); ++j) {
      if (level.lower[j] > -infinity) sides.push_back({j, -1, level.lower[j]});
      if (level.upper[j] < infinity) sides.push_back({j, 1, level.upper[j]});
    }
    units.rows.fill(rows_.count(), 1);
  }

  /// The limit `sign * (y - limit) <= 0`.
  struct Side {
    int variable;
    double sign, limit;
  };

  Sweeps sweeps;
  PathUnits units;
  Table<Side> sides;
  Table<double> d, ds, dw;  // d is that of y, and then of v
  double curvature = 0;     // of the step, with the barrier: the square of Newton's decrement

  [[nodiscard]] int size() const { return level_->own.size(); }
  [[nodiscard]] int pairs() const { return sides.count() + inequalities_.count(); }
  /// The lines of the inequalities other than limits, and then of the equalities.
  [[nodiscard]] const Table<int>& rows() const { return rows_; }
  [[nodiscard]] int equality_count() const { return equalities_.count(); }
  [[nodiscard]] double slope(int j) const { return sweeps.adjoint(level_->own.first + j); }
  [[nodiscard]] std::int64_t factor_work() const { return matrix_.work() + level_->graph.work(); }

  [[nodiscard]] std::int64_t product_work() const { return matrix_.product_work(); }

  [[nodiscard]] double multiplier(const PathPoint& at, int row) const {
    return row < inequalities_.count() ? at.w[sides.count() + row] : at.v[row - inequalities_.count()];
  }

  /// False if the rows have given way by more than a missing interior explains, and so cannot be met.
  [[nodiscard]] bool meets_rows(const PathPoint& at) const {
    constexpr double margin = 1e3, rounding = 1e-8;
    const double allowed = std::max(margin * std::sqrt(delta(at.level) * at.level), rounding);
    return std::ranges::all_of(Range{0, rows_.count()}, [&](int i) {
      return delta(at, i) * std::abs(multiplier(at, i)) <= allowed * units.rows[i];
    });
  }

  /// f + w'g + v'h where the sweeps stand.
  [[nodiscard]] double lagrangian(const PathPoint& at) const {
    double sum = sweeps.value(level_->objective());
    for (int i = 0; i < rows_.count(); ++i) sum += multiplier(at, i) * sweeps.value(rows_[i]);
    return sum;
  }

  /// The slopes of that, or of f alone.
  void differentiate(const PathPoint* at) {
    sweeps.clear_adjoints();
    sweeps.seed(level_->objective(), 1);
    for (int i = 0; at != nullptr && i < rows_.count(); ++i) sweeps.seed(rows_[i], multiplier(*at, i));
    sweeps.reverse();
  }

  /// Where the sweeps stand.
  void measure_rows() {
    hessian_.update(sweeps);
    for (int i = 0; i < rows_.count(); ++i) {
      double largest = 0;
      for (const int k : hessian_.entries(hessian_.gradient_of(rows_[i])))
        largest = std::max(largest, std::abs(hessian_.values()[k] * hessian_.factor(rows_[i])));
      if (std::isnormal(largest * units.length)) units.rows[i] = largest * units.length;
    }
  }

  /// After `differentiate`. False if no shift gives the matrix the inertia of a minimum. See NewtonMatrix.
  bool factorize(const PathPoint& at, double staleness = 0) {
    hessian_.update(sweeps);
    stiffness_.resize(inequalities_.count());
    for (int i = 0; i < inequalities_.count(); ++i) {
      stiffness_[i] = 1 / (at.s[sides.count() + i] / multiplier(at, i) + delta(at, i));
      hessian_.add_square(inequalities_[i], stiffness_[i]);
    }
    matrix_.assemble(staleness);
    Table<double>& diagonal = matrix_.system.diagonal;
    for (int k = 0; k < sides.count(); ++k) diagonal[sides[k].variable] += at.w[k] / at.s[k];
    for (int i = 0; i < equalities_.count(); ++i) diagonal[size() + i] = -delta(at, inequalities_.count() + i);
    if (!all_finite(diagonal)) return false;
    for (; shift_ < most_shift; shift_ *= shift_growth)
      if (factorize_shifted()) return true;
    shift_ = least_shift;
    return false;
  }

  /// Lets the next factorisation try a smaller shift.
  void relax_shift() { shift_ = std::max(least_shift, shift_ / shift_growth); }
  /// Whether the shift is more than rounding errors ask for.
  [[nodiscard]] bool is_damped() const { return shift_ > most_rounding_shift; }

  /// With the last factors, which may be of an earlier point if there are no rows. False if it is not finite.
  bool compute(const PathPoint& at) {
    const double mu = at.level * units.scale;
    const int first_row = sides.count(), first_equality = inequalities_.count();
    d.fill(matrix_.system.diagonal.count(), 0);
    ds.resize(pairs());
    dw.resize(pairs());
    for (int j = 0; j < size(); ++j) d[j] = -slope(j);
    for (int k = 0; k < first_row; ++k) d[sides[k].variable] -= sides[k].sign * mu / at.s[k];
    for (int i = 0; i < first_equality; ++i) {
      const double w = at.w[first_row + i];
      dw[first_row + i] = stiffness_[i] * (sweeps.value(rows_[i]) + mu / w - delta(at, i) * w);
      hessian_.add_gradient(rows_[i], -dw[first_row + i], d.data());
    }
    for (int i = 0; i < equalities_.count(); ++i)
      d[size() + i] = delta(at, first_equality + i) * at.v[i] - sweeps.value(equalities_[i]);

    right_side_ = d;
    solve(d);
    curvature = dot(size(), d.data(), right_side_.data());
    for (int i = 0; i < equalities_.count(); ++i)
      curvature -= d[size() + i] * (right_side_[size() + i] + delta(at, first_equality + i) * d[size() + i]);
    curvature = std::abs(curvature);

    for (int k = 0; k < first_row; ++k) {
      ds[k] = -sides[k].sign * d[sides[k].variable];
      dw[k] = (mu - at.w[k] * (at.s[k] + ds[k])) / at.s[k];
    }
    for (int i = 0, k = first_row; i < first_equality; ++i, ++k) {
      dw[k] += stiffness_[i] * hessian_.change(rows_[i], d.data());
      ds[k] = (mu - at.s[k] * (at.w[k] + dw[k])) / at.w[k];
    }
    return std::isfinite(curvature) && all_finite(dw);
  }

  /// Subtracts from `by_x` what a function with the gradient `by_y` loses through y(x): one adjoint solve. Returns
  /// by_y' K^-1 by_y, which is large if the function varies among answers that are nearly as good for the follower.
  double add_implicit_gradient(const double* by_y, double* by_x) {
    adjoint_.fill(matrix_.system.diagonal.count(), 0);
    std::copy_n(by_y, size(), adjoint_.data());
    solve(adjoint_);
    changes_.clear();
    for (int i = 0; i < inequalities_.count(); ++i)
      changes_.push_back(stiffness_[i] * hessian_.change(rows_[i], adjoint_.data()));
    changes_.append(adjoint_.begin() + size(), adjoint_.begin() + matrix_.first_border());
    add_scaled(level_->own.first, by_x, -1.0, sweeps.mixed_derivative(adjoint_.data(), rows_, changes_));
    return dot(size(), by_y, adjoint_.data());
  }

 private:
  static constexpr double least_shift = 1e-13, most_rounding_shift = 1e-6, most_shift = 1e9, shift_growth = 30;

  static Table<int> lines_of(const FlatLevel& level, bool equalities) {
    Table<int> lines;
    for (const FlatLevel::Row& row : level.rows)
      if (row.equality == equalities) lines.push_back(row.line);
    return lines;
  }

  static Table<int> joined(Table<int> first, const Table<int>& second) {
    first.append(second.begin(), second.end());
    return first;
  }

  /// Delta as a pure number. With more, the leader would gain by pushing against the rows.
  static double delta(double level) { return 1e-3 * std::min(level, 1e-7); }

  [[nodiscard]] double delta(const PathPoint& at, int row) const {
    return delta(at.level) * units.rows[row] * units.rows[row] / units.scale;
  }

  [[nodiscard]] bool is_bordered() const { return matrix_.system.diagonal.count() > size(); }

  /// Without pivoting, a bordered matrix needs both blocks to be definite.
  bool factorize_shifted() {
    constexpr double last_digit = 1e-15;
    const Table<double>& diagonal = matrix_.system.diagonal;
    const double usual = units.scale / (units.length * units.length);
    shifts_.fill(diagonal.count(), 0);
    weights_.fill(diagonal.count(), std::sqrt(units.scale));
    for (int j = 0; j < size(); ++j) {
      const bool has_own_unit = diagonal[j] > 0 && !is_bordered() && !is_damped();
      shifts_[j] = shift_ * (has_own_unit ? diagonal[j] : usual) + last_digit * std::abs(diagonal[j]);
      weights_[j] = units.length;
    }
    for (int i = 0; i < equalities_.count(); ++i) {
      const double unit = units.rows[inequalities_.count() + i];
      shifts_[size() + i] = -std::min(shift_, most_rounding_shift) * unit * unit / units.scale;
      weights_[size() + i] = units.scale / unit;
    }
    return matrix_.system.factorize(shifts_, matrix_.negative_pivots());
  }

  void solve(Table<double>& vector) {
    if (is_bordered() && !is_damped())
      matrix_.system.solve_refined(vector, weights_);
    else
      matrix_.system.solve(vector.data());
  }

  const FlatLevel* level_;
  Table<int> inequalities_, equalities_, rows_;
  HessianTerms hessian_;
  NewtonMatrix matrix_;
  Table<double> stiffness_;  // of each inequality: the weight of its square in the matrix
  Table<double> shifts_, weights_, right_side_, adjoint_, changes_;
  double shift_ = least_shift;
};

}  // namespace bilevel::detail
