#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include <bilevel/lp/program.hpp>
#include <bilevel/lp/solver.hpp>

// Bounds that hold whatever rounding errors the solver made (Neumaier and Shcherbina 2004). For any multipliers y,
// cost'x = y'(Ax) + (cost - A'y)'x, and each term has a least value within the bounds.
namespace bilevel::detail::lp {

/// A sum that is this small a part of its own terms is 0 for coefficients that differ by as little. No unit enters.
inline constexpr double cancellation = 1e-12;

struct SafeBound {
  double value = -infinity;

  /// False if a reduced cost that cancels met a bound that is infinite, or so large that it stands for that. The value
  /// then holds while that variable is within its *reach*, which is a unit more than twice its present size. Beyond, it
  /// holds for the program in which the reduced cost cancels exactly.
  bool rigorous = true;
};

/// Bounds on the columns that hold at all points of interest, though the program does not state them.
struct KnownBounds {
  Table<double> lower, upper;
};

/// A sum of products in floating point, with a bound on its error (Higham 2002, section 3.1).
struct RoundedSum {
  double sum = 0, size = 0;

  void add(double term) {
    sum += term;
    size += std::abs(term);
  }

  /// For at most this many terms. It is twice the usual bound, which covers its own rounding and one more operation.
  [[nodiscard]] double error(int terms) const { return (terms + 2) * (epsilon * size + underflow); }

  [[nodiscard]] bool cancels() const { return std::abs(sum) <= cancellation * size; }

 private:
  static constexpr double epsilon = std::numeric_limits<double>::epsilon();
  static constexpr double underflow = 1e-290;  // more than a product can lose, and far from the slow subnormal numbers
};

/// Computes safe bounds, and keeps its memory between them. The solver's units and tolerances only guide the choice of
/// the multipliers, so poor ones can lose a bound, but not falsify it.
class SafeBounder {
 public:
  /// After any outcome. It is +infinity if the solver's proof of infeasibility holds.
  SafeBound operator()(Solver& solver, const KnownBounds* known = nullptr) {
    constexpr double noise = 1e-13, coarse_noise = 1e-10;
    const bool is_ray = solver.outcome() == Outcome::infeasible;
    const Setting setting{&solver.program(), is_ray, &solver, known};
    duals_ = is_ray ? solver.farkas_ray() : solver.duals();
    x_ = solver.values();
    SafeBound bound = evaluate(setting);
    // Each remedy is tried only while some reduced costs are nearly 0, and fail to cancel.
    for (int remedy = 0; remedy < 3 && !residuals_.empty(); ++remedy) {
      if (remedy == 1)
        solver.refine(residuals_, duals_);
      else
        drop_noise(setting, remedy == 0 ? noise : coarse_noise);
      bound = evaluate(setting);
    }
    return bound;
  }

  /// A convex objective is bounded by its tangent plane at x, which may be empty for a linear one.
  SafeBound operator()(const Program& program, const Table<double>& duals, const Table<double>& x) {
    duals_ = duals;
    x_ = x;
    x_.resize(program.column_count(), 0);
    return evaluate({&program});
  }

  /// +infinity if no point satisfies the combination `ray` of the rows, and otherwise -infinity.
  SafeBound infeasibility(const Program& program, const Table<double>& ray) {
    duals_ = ray;
    x_.fill(program.column_count(), 0);
    return evaluate({&program, true});
  }

  /// The objective exceeds the last finite bound by at least this times a variable's distance from the end of its range
  /// that the sign favours. Variables are numbered as in the solver.
  [[nodiscard]] double sure_slope(int variable) const {
    if (variable >= reduced_.count()) return duals_[variable - reduced_.count()];
    const RoundedSum& cost = reduced_[variable];
    return cost.cancels() ? 0 : std::copysign(std::max(std::abs(cost.sum) - 2 * cost.error(terms_), 0.0), cost.sum);
  }

 private:
  static constexpr double tolerance = 10 * feasibility_tolerance;
  static constexpr double many_reaches = 1e6;  // a bound beyond them stands for none

  struct Setting {
    const Program* program = nullptr;
    bool is_ray = false;  // then the objective is 0
    const Solver* solver = nullptr;
    const KnownBounds* known = nullptr;

    [[nodiscard]] double unit(int variable) const { return solver != nullptr ? solver->units()[variable] : 1; }
    [[nodiscard]] double cost_unit() const { return solver != nullptr && !is_ray ? solver->objective_unit() : 1; }
  };

  /// What should be 0 comes out as a rounding error of the largest, and has nothing to cancel against.
  void drop_noise(const Setting& setting, double noise) {
    const int n = x_.count();
    double largest_dual = setting.cost_unit(), largest_value = 1;
    for (int i = 0; i < duals_.count(); ++i)
      largest_dual = std::max(largest_dual, std::abs(duals_[i]) * setting.unit(n + i));
    for (int j = 0; j < n; ++j) largest_value = std::max(largest_value, std::abs(x_[j]) / setting.unit(j));
    for (int i = 0; i < duals_.count(); ++i)
      if (std::abs(duals_[i]) * setting.unit(n + i) <= noise * largest_dual) duals_[i] = 0;
    for (int j = 0; j < n; ++j)
      if (std::abs(x_[j]) <= noise * largest_value * setting.unit(j)) x_[j] = 0;
  }

  static bool has_empty_range(const Program& program) {
    for (int j = 0; j < program.column_count(); ++j)
      if (is_empty(program.lower[j], program.upper[j])) return true;
    for (int i = 0; i < program.row_count(); ++i)
      if (is_empty(program.row_lower[i], program.row_upper[i])) return true;
    return false;
  }

  /// From `duals_` and `x_`. If better ones might do better, `residuals_` then has the reduced costs to cancel.
  SafeBound evaluate(const Setting& setting) {
    const Program& program = *setting.program;
    residuals_.clear();
    if (setting.is_ray && has_empty_range(program)) return {infinity};
    RoundedSum total;
    reduced_.fill(program.column_count(), {});
    terms_ = 1 + 2 * program.products.count();
    if (!setting.is_ray) add_objective(program, total);
    add_rows(setting, total);
    const SafeBound least = add_columns(setting, total);
    if (!setting.is_ray) return least;
    if (!(least.value > 0)) return {};
    residuals_.clear();
    return {infinity, least.rigorous};
  }

  void add_objective(const Program& program, RoundedSum& total) {
    total.add(program.offset);
    for (int j = 0; j < program.column_count(); ++j) reduced_[j].add(program.cost[j]);
    for (const auto [i, j, value] : program.products) {
      reduced_[i].add(value * x_[j]);
      reduced_[j].add(value * x_[i]);
      total.add(-value * x_[i] * x_[j]);
    }
  }

  /// A multiplier of the wrong sign is left out. So is a tiny one, if it would take a huge limit into the bound.
  void add_rows(const Setting& setting, RoundedSum& total) {
    const Program& program = *setting.program;
    const double cost_unit = setting.cost_unit();
    for (int i = 0; i < program.row_count(); ++i) {
      double& dual = duals_[i];
      if (dual == 0) continue;
      const double side = dual > 0 ? program.row_lower[i] : program.row_upper[i], unit = setting.unit(x_.count() + i);
      const bool is_huge = dual * side < 0 && std::abs(side) > many_reaches * unit;
      if (std::isinf(side) || (is_huge && std::abs(dual) * unit <= feasibility_tolerance * cost_unit)) {
        dual = 0;
        continue;
      }
      total.add(dual * side);
      for (const auto [j, value] : program.rows[i]) reduced_[j].add(-dual * value);
      ++terms_;
    }
  }

  SafeBound add_columns(const Setting& setting, RoundedSum total) {
    const Program& program = *setting.program;
    bool rigorous = true;
    for (int j = 0; j < program.column_count(); ++j) {
      const RoundedSum& cost = reduced_[j];
      if (cost.size == 0) continue;
      double lower = program.lower[j], upper = program.upper[j];
      if (setting.known != nullptr) {
        lower = std::max(lower, setting.known->lower[j]);
        upper = std::min(upper, setting.known->upper[j]);
      }
      const double least = cost.sum - cost.error(terms_), most = cost.sum + cost.error(terms_);
      const double unit = setting.unit(j), reach = 2 * std::abs(std::min(std::max(x_[j], lower), upper)) + unit;
      const bool runs_down = most > 0 && lower < -many_reaches * reach;
      const bool runs_up = least < 0 && upper > many_reaches * reach;
      if ((runs_down || runs_up) && cost.cancels()) {
        lower = runs_down ? -reach : lower;
        upper = runs_up ? reach : upper;
        rigorous = false;
      } else if (runs_down || runs_up) {
        if (std::abs(cost.sum) <= tolerance * (setting.cost_unit() / unit + cost.size)) {
          residuals_.push_back({j, cost.sum});
        } else if (std::isinf(runs_up ? upper : lower)) {
          residuals_.clear();
          return {};
        }
      }
      total.add(std::min(least * (least > 0 ? lower : upper), most * (most > 0 ? lower : upper)));
    }
    const double value = total.sum - total.error(terms_ + program.column_count());
    return {std::isnan(value) ? -infinity : value, rigorous};
  }

  Table<double> duals_, x_;
  Table<RoundedSum> reduced_;
  Table<Entry> residuals_;
  int terms_ = 0;  // the most in one of the reduced costs
};

inline SafeBound safe_bound(Solver& solver) { return SafeBounder()(solver); }

}  // namespace bilevel::detail::lp
