#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include <bilevel/lp/program.hpp>
#include <bilevel/lp/solver.hpp>

// Bounds that hold whatever rounding errors the solver made (Neumaier and Shcherbina 2004). For any multipliers y,
// cost'x = y'(Ax) + (cost - A'y)'x, and each term has a least value within the bounds.
namespace bilevel::detail::lp {

struct SafeBound {
  double value = -infinity;

  /// False if a reduced cost that is 0 within the solver's tolerance met an infinite bound. The value then holds
  /// while that variable is within `covered_reach`, and beyond it loses no more than that reduced cost a unit.
  bool rigorous = true;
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

 private:
  static constexpr double epsilon = std::numeric_limits<double>::epsilon();
  static constexpr double underflow = 1e-290;  // more than a product can lose, and far from the slow subnormal numbers
};

/// Computes safe bounds, and keeps its memory between them.
class SafeBounder {
 public:
  /// After any outcome. It is +infinity if the solver's proof of infeasibility holds.
  SafeBound operator()(const Solver& solver) {
    if (solver.outcome() == Outcome::infeasible)
      return infeasibility(solver.program(), solver.farkas_ray(), {&solver.values(), &solver.units(), 1});
    return bound(solver.program(), solver.duals(), {&solver.values(), &solver.units(), solver.objective_unit()});
  }

  /// A convex objective is bounded by its tangent plane at x, which may be empty for a linear one.
  SafeBound operator()(const Program& program, const Table<double>& duals, const Table<double>& x) {
    return bound(program, duals, {.x = x.empty() ? nullptr : &x});
  }

  /// +infinity if no point satisfies the combination `ray` of the rows, and otherwise -infinity.
  SafeBound infeasibility(const Program& program, const Table<double>& ray) { return infeasibility(program, ray, {}); }

  /// A column's reduced cost in the last finite bound, less its rounding error.
  [[nodiscard]] double sure_slope(int column) const {
    const RoundedSum& cost = reduced_[column];
    return std::copysign(std::max(std::abs(cost.sum) - 2 * cost.error(terms_), 0.0), cost.sum);
  }

 private:
  static constexpr double tolerance = 10 * feasibility_tolerance;

  /// What is known of the columns' sizes, and of the objective's.
  struct Sizes {
    const Table<double>* x = nullptr;
    const Table<double>* units = nullptr;
    double objective_unit = 0;
  };

  SafeBound bound(const Program& program, const Table<double>& duals, const Sizes& sizes) {
    RoundedSum total;
    total.add(program.offset);
    reduced_.resize(program.column_count());
    for (int j = 0; j < program.column_count(); ++j) reduced_[j] = {program.cost[j], std::abs(program.cost[j])};
    for (const auto [i, j, value] : program.products) {
      const Table<double>& x = *sizes.x;
      reduced_[i].add(value * x[j]);
      reduced_[j].add(value * x[i]);
      total.add(-value * x[i] * x[j]);
    }
    return minimise(program, duals, total, sizes);
  }

  SafeBound infeasibility(const Program& program, const Table<double>& ray, const Sizes& sizes) {
    for (int j = 0; j < program.column_count(); ++j)
      if (is_empty(program.lower[j], program.upper[j])) return {infinity};
    for (int i = 0; i < program.row_count(); ++i)
      if (is_empty(program.row_lower[i], program.row_upper[i])) return {infinity};
    reduced_.fill(program.column_count(), {});
    const SafeBound least = minimise(program, ray, {}, sizes);
    return least.value > 0 ? SafeBound{infinity, least.rigorous} : SafeBound{};
  }

  SafeBound minimise(const Program& program, const Table<double>& duals, RoundedSum total, const Sizes& sizes) {
    int terms = 1 + 2 * program.products.count();
    for (int i = 0; i < program.row_count(); ++i) {
      const double dual = duals[i], side = dual > 0 ? program.row_lower[i] : program.row_upper[i];
      if (dual == 0 || std::isinf(side)) continue;
      total.add(dual * side);
      for (const auto [j, value] : program.rows[i]) reduced_[j].add(-dual * value);
      ++terms;
    }
    terms_ = terms;
    bool rigorous = true;
    for (int j = 0; j < program.column_count(); ++j) {
      const RoundedSum& cost = reduced_[j];
      if (cost.size == 0) continue;
      const double least = cost.sum - cost.error(terms), most = cost.sum + cost.error(terms);
      const auto least_term = [&](double lower, double upper) {
        return std::min(least * (least > 0 ? lower : upper), most * (most > 0 ? lower : upper));
      };
      const double lower = program.lower[j], upper = program.upper[j];
      double term = least_term(lower, upper);
      if (!(term > -infinity)) {
        const double unit = sizes.units ? (*sizes.units)[j] : 1;
        if (!(std::abs(cost.sum) <= tolerance * (sizes.objective_unit / unit + cost.size))) return {};
        const double reach = covered_reach(std::min(std::max(sizes.x ? (*sizes.x)[j] : 0, lower), upper), unit);
        term = least_term(std::isinf(lower) ? -reach : lower, std::isinf(upper) ? reach : upper);
        rigorous = false;
      }
      total.add(term);
    }
    const double value = total.sum - total.error(terms + program.column_count());
    return {std::isnan(value) ? -infinity : value, rigorous};
  }

  Table<RoundedSum> reduced_;
  int terms_ = 0;  // the most in one of them
};

inline SafeBound safe_bound(const Solver& solver) { return SafeBounder()(solver); }

}  // namespace bilevel::detail::lp
