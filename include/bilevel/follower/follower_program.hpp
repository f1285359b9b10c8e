#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include <bilevel/nlp/smooth_program.hpp>
#include <bilevel/problem/evaluator.hpp>
#include <bilevel/scaling/scaling.hpp>

namespace bilevel::detail {

/// The follower's problem at one x, over y. A row that is linear in a single y there, such as y <= x, is a bound too.
/// Its limit moves with x, so `Bounds` cannot hold it; and the descent wants the root as computed, which costs one
/// evaluation, where a proof's ProgramWriter must enclose it.
class FollowerProgram final : public SmoothProgram {
 public:
  FollowerProgram(const Evaluator<double>& evaluator, const Scaling& scaling)
      : evaluator_(evaluator),
        pattern_(&evaluator_.pattern()),
        scaling_(&scaling),
        offset_(pattern_->sizes.x),
        point_(scaling.center),
        unit_(scaling.length) {
    shape.variables = pattern_->sizes.y;
    add_hessian(Pattern::f, -1);
    for (const int row : pattern_->follower_rows()) {
      const FunctionPattern& function = pattern_->functions[row];
      if (scaling.bounds.is_bound(row)) {
        if (pattern_->gradient_variables[scaling.bounds.entry(row)] >= offset_)
          limits_.push_back({row, scaling.bounds.entry(row)});
      } else if (function.y_gradient.size() == 1 && function.y_degree == Degree::linear) {
        limits_.push_back({row, function.y_gradient.first});
      } else if (function.y_degree != Degree::constant) {
        add_row(row);
      }
    }
    allocate();
    has_linear_rows =
        std::ranges::all_of(functions_, [&](int row) { return pattern_->functions[row].y_degree <= Degree::linear; });

    for (int i = 0; i < functions_.count(); ++i) typical_row[i] = scaling.y_scale[functions_[i]];
  }

  /// Fixes x. Where y has no bound, one is placed `horizon` lengths from the given y.
  void fix(const Table<double>& point, double horizon) {
    const VariableLimits& box = scaling_->bounds.followers;
    point_ = point;
    for (int j = 0; j < shape.variables; ++j) length[j] = unit_[offset_ + j] = scaling_->length_at(point, offset_ + j);
    evaluator_.evaluate(point_.data(), Order::gradients, Scope::follower);
    std::copy_n(box.lower.data() + offset_, shape.variables, lower.data());
    std::copy_n(box.upper.data() + offset_, shape.variables, upper.data());
    for (Limit& limit : limits_) {
      const int variable = pattern_->gradient_variables[limit.entry];
      const int j = variable - offset_;
      limit.slope = evaluator_.gradients()[limit.entry];
      limit.root = point_[variable] - evaluator_.values()[limit.row] / limit.slope;
      if (scaling_->bounds.is_bound(limit.row) || !std::isfinite(limit.root)) continue;
      // Limits that cross leave one point, and the rows' violation there decides.
      const double root = std::clamp(limit.root - margin(limit), lower[j], upper[j]);
      if (limit.slope < 0 || pattern_->is_equality(limit.row)) lower[j] = root;
      if (limit.slope > 0 || pattern_->is_equality(limit.row)) upper[j] = root;
    }
    own_.lower = lower;
    own_.upper = upper;
    for (int j = 0; j < shape.variables; ++j) {
      const double y = own_.clamp(j, point_[offset_ + j]);
      if (lower[j] == -infinity) lower[j] = y - horizon * length[j];
      if (upper[j] == infinity) upper[j] = y + horizon * length[j];
    }
  }

  /// The bounds on y at this x, without the horizon.
  [[nodiscard]] const VariableLimits& own_bounds() const { return own_; }

  [[nodiscard]] bool is_at_horizon() const {
    for (int j = 0; j < shape.variables; ++j) {
      const double y = point_[offset_ + j];
      if ((y <= lower[j] && y > own_.lower[j]) || (y >= upper[j] && y < own_.upper[j])) return true;
    }
    return false;
  }

  /// Where to begin, given y. From a limit that lies on a pole, Newton's method needs a step for each binary digit of
  /// the way. So if f is far steeper there than a little inside, it begins inside.
  const Table<double>& start_from(const double* y) {
    constexpr double on_limit = 1e-6, way_in = 0.1;  // in lengths
    constexpr double steeper = 1e6;
    start_.assign(y, y + shape.variables);
    if (pattern_->functions[Pattern::f].y_degree != Degree::other) return start_;
    inside_.clear();
    for (int j = 0; j < shape.variables; ++j) {
      const double room = std::min(scaling_->short_length[offset_ + j], own_.width(j));
      start_[j] = own_.clamp(j, y[j]);
      const double side = start_[j] - own_.lower[j] < own_.upper[j] - start_[j] ? 1 : -1;
      const double distance = std::min(start_[j] - own_.lower[j], own_.upper[j] - start_[j]);
      const bool touches = distance < on_limit * room + last_digits * std::abs(start_[j]);
      inside_.push_back(start_[j] + (touches ? side * way_in * room : 0));
    }
    if (inside_ == start_) return start_;
    const auto steepness = [&](const Table<double>& at) {
      evaluate(at.data());
      return std::isfinite(objective) && differentiate() ? objective_scale : infinity;
    };
    return steepness(start_) > steeper * steepness(inside_) ? inside_ : start_;
  }

  /// Where a row's gradient vanishes on it, as that of (x - y)^3, a tiny violation is still a long way off. So y goes
  /// on by Newton steps, each for the farthest row. The program stands at y, with its derivatives, before and after.
  void restore_feasibility() {
    constexpr int most_steps = 60;  // a root of order k is approached by the factor 1 - 1 / k
    constexpr double negligible = 1e-9;
    start_.assign(point_.begin() + offset_, point_.end());
    const double first = step_to_farthest_row(inside_ = start_);
    double distance = first;
    if (first <= negligible) return;
    for (int k = 0; k < most_steps && distance > negligible && distance < infinity; ++k) {
      evaluate(inside_.data());
      distance = differentiate() ? step_to_farthest_row(inside_) : infinity;
    }
    if (distance < first / 100) return;
    evaluate(start_.data());
    differentiate();
  }

  /// It stands at x and the last y, in the follower's scope.
  [[nodiscard]] const Evaluator<double>& evaluator() const { return evaluator_; }
  [[nodiscard]] const Table<double>& point() const { return point_; }

  /// The multipliers of g and h, from those of this program's rows: the nearest bound takes up the rest.
  void expand(const Table<double>& multipliers, Table<double>& w) {
    const int first = pattern_->follower_rows().first;
    w.fill(pattern_->follower_rows().size(), 0);
    rest_ = gradient;
    for (int i = 0; i < functions_.count(); ++i) {
      w[functions_[i] - first] = multipliers[i];
      for (const int entry : shape.rows[i]) rest_[shape.columns[entry]] += multipliers[i] * jacobian[entry];
    }
    for (const Limit& limit : limits_) {
      const int variable = pattern_->gradient_variables[limit.entry];
      const int j = variable - offset_;
      const double multiplier = -rest_[j] / limit.slope;
      const bool binds =
          std::abs(limit.root - point_[variable]) <= touching * length[j] + last_digits * std::abs(limit.root);
      if (!std::isfinite(limit.root) || !binds || !(multiplier > 0 || pattern_->is_equality(limit.row))) continue;
      w[limit.row - first] = multiplier;
      rest_[j] = 0;
    }
  }

  /// The reverse of `expand`.
  void select(const Table<double>& w, Table<double>& multipliers) const {
    multipliers.clear();
    for (const int function : functions_) multipliers.push_back(w[function - pattern_->follower_rows().first]);
  }

  void evaluate(const double* y) override {
    std::copy_n(y, shape.variables, point_.data() + offset_);
    evaluator_.evaluate(point_.data(), Order::values, Scope::follower);
    objective = evaluator_.values()[Pattern::f];
    for (int i = 0; i < functions_.count(); ++i) rows[i] = evaluator_.values()[functions_[i]];
  }

  bool differentiate() override {
    evaluator_.extend(Order::hessians);
    const double* const gradients = evaluator_.gradients();
    for (const int entry : pattern_->functions[Pattern::f].y_gradient)
      gradient[pattern_->gradient_variables[entry] - offset_] = gradients[entry];
    double* next = jacobian.data();
    for (const int function : functions_)
      for (const int entry : pattern_->functions[function].y_gradient) *next++ = gradients[entry];
    objective_scale = variation(evaluator_, Pattern::f, unit_, offset_);
    return all_finite(gradient) && all_finite(jacobian) && std::ranges::all_of(curvatures_, [&](const Curvature& term) {
             return std::isfinite(evaluator_.hessians()[term.entry]);
           });
  }

  void curve(const Table<double>& multipliers, Table<double>& hessian) override {
    for (int k = 0; k < curvatures_.count(); ++k) {
      const auto [entry, row] = curvatures_[k];
      hessian[k] = (row < 0 ? 1 : multipliers[row]) * evaluator_.hessians()[entry];
    }
  }

 private:
  static constexpr double touching = 1e-9, last_digits = 1e-11;  // of a length, and of a limit

  /// A row that bounds one y.
  struct Limit {
    int row, entry;
    double slope = 0, root = 0;
  };

  struct Curvature {
    int entry, row;  // row -1 is the objective
  };

  /// Returns its length.
  double step_to_farthest_row(Table<double>& y) const {
    const auto unit = [&](int i, int entry) {  // 0 for a variable that its bound holds back
      const int j = shape.columns[entry];
      return y[j] == (rows[i] * jacobian[entry] > 0 ? own_.lower[j] : own_.upper[j])
                 ? 0
                 : scaling_->short_length[offset_ + j];
    };
    int farthest = -1;
    double distance = 0, its_square = 0;
    for (int i = 0; i < rows.count(); ++i) {
      double square = 0;
      for (const int entry : shape.rows[i]) square += std::pow(jacobian[entry] * unit(i, entry), 2);
      const double violation = shape.equality[i] != 0 ? std::abs(rows[i]) : rows[i];
      if (!(square > 0 && violation > distance * std::sqrt(square))) continue;
      farthest = i;
      distance = violation / std::sqrt(its_square = square);
    }
    for (const int entry : farthest < 0 ? Range{} : shape.rows[farthest]) {
      const int j = shape.columns[entry];
      y[j] = own_.clamp(j, y[j] - rows[farthest] * jacobian[entry] * std::pow(unit(farthest, entry), 2) / its_square);
    }
    return distance;
  }

  /// Rounding must not put a limit on the far side of a pole that lies on it.
  [[nodiscard]] double margin(const Limit& limit) const {
    if (pattern_->functions[Pattern::f].y_degree != Degree::other || pattern_->is_equality(limit.row)) return 0;
    const double size = std::max(std::abs(limit.root), std::abs(point_[pattern_->gradient_variables[limit.entry]]));
    return std::copysign(2 * std::numeric_limits<double>::epsilon() * size, limit.slope);
  }

  void add_row(int function) {
    add_hessian(function, functions_.count());
    functions_.push_back(function);
    const int first = shape.columns.count();
    for (const int entry : pattern_->functions[function].y_gradient)
      shape.columns.push_back(pattern_->gradient_variables[entry] - offset_);
    shape.rows.push_back({first, shape.columns.count()});
    shape.equality.push_back(static_cast<char>(pattern_->is_equality(function)));
  }

  void add_hessian(int function, int row) {
    for (const int entry : pattern_->functions[function].hessian) {
      const auto [i, j] = pattern_->hessian_entries[entry];
      if (j < offset_) continue;
      shape.hessian.push_back({i - offset_, j - offset_});
      curvatures_.push_back({entry, row});
    }
  }

  Evaluator<double> evaluator_;
  const Pattern* pattern_;
  const Scaling* scaling_;
  int offset_;                         // of y in a point
  Table<double> point_, unit_, rest_;  // unit_ is `length`, numbered as a point
  Table<int> functions_;               // behind each row
  Table<Limit> limits_;
  Table<Curvature> curvatures_;
  VariableLimits own_;
  Table<double> start_, inside_;  // values of y
};

}  // namespace bilevel::detail
