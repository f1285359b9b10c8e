// Checks an answer from its certificate alone: the optimality conditions, or a ray. The program must be in good units.
#pragma once

#include <algorithm>
#include <cmath>
#include <string>

#include <bilevel/lp/solver.hpp>

#include "lp/random_programs.hpp"

namespace lp_test {

struct Answer {
  lp::Outcome outcome;
  double objective;
  Table<double> x, duals, farkas_ray, primal_ray;

  Answer(const lp::Solver& solver)
      : outcome(solver.outcome()),
        objective(solver.objective()),
        x(solver.values()),
        duals(solver.duals()),
        farkas_ray(solver.farkas_ray()),
        primal_ray(solver.primal_ray()) {}

  /// In the units that the program had before it was rescaled.
  Answer(const lp::Solver& solver, const Rescaled& units) : Answer(solver) {
    objective /= units.objective;
    for (Table<double>* table : {&x, &primal_ray})
      for (int j = 0; j < table->count(); ++j) (*table)[j] /= units.column[j];
    for (Table<double>* table : {&duals, &farkas_ray})
      for (int i = 0; i < table->count(); ++i) (*table)[i] *= units.row[i] / units.objective;
  }
};

inline constexpr double accuracy = 1e-7;

inline double largest_entry(const Table<double>& vector) {
  double largest = 0;
  for (const double entry : vector) largest = std::max(largest, std::abs(entry));
  return largest;
}

inline Table<double> normalised(Table<double> vector) {
  const double largest = largest_entry(vector);
  for (double& entry : vector) entry /= largest;
  return vector;
}

/// Visits each column and each row, with its bounds, its value at x, and its multiplier given the rows'.
inline void for_each_variable(const lp::Program& program, const Table<double>& x, Table<double> gradient,
                              const Table<double>& duals, const auto& visit) {
  for (int i = 0; i < program.row_count(); ++i) {
    visit(program.row_lower[i], program.row_upper[i], lp::dot(program.rows[i], x.data()), duals[i]);
    lp::add_multiple(-duals[i], program.rows[i], gradient.data());
  }
  for (int j = 0; j < program.column_count(); ++j) visit(program.lower[j], program.upper[j], x[j], gradient[j]);
}

inline Table<double> plus_hessian_times(const lp::Program& program, const Table<double>& x, Table<double> sum) {
  for (const auto [i, j, value] : program.products) {
    sum[i] += value * x[j];
    sum[j] += value * x[i];
  }
  return sum;
}

inline std::string fault_of_point(const lp::Program& program, const Answer& answer) {
  std::string fault;
  const double slack = accuracy * (1 + largest_entry(answer.x));
  const Table<double> gradient = plus_hessian_times(program, answer.x, program.cost);
  const double zero = accuracy * (1 + largest_entry(gradient) + largest_entry(answer.duals));
  const bool optimal = answer.outcome == lp::Outcome::optimal;
  for_each_variable(program, answer.x, gradient, answer.duals, [&](double lower, double upper, double x, double price) {
    if (!(lower - slack <= x && x <= upper + slack)) fault = "the point is infeasible";
    if (optimal && !(std::abs(price) <= zero || std::abs(x - (price > 0 ? lower : upper)) <= slack))
      fault = "a multiplier is not complementary";
  });
  if (optimal && !(std::abs(program.objective(answer.x) - answer.objective) <= slack * (1 + largest_entry(gradient))))
    fault = "the objective is not that of the point";
  return fault;
}

inline std::string fault_of_farkas_ray(const lp::Program& program, const Answer& answer) {
  const Table<double> zeros(program.column_count(), 0);
  double least = 0;
  for_each_variable(program, zeros, zeros, normalised(answer.farkas_ray),
                    [&](double lower, double upper, double, double price) {
                      const double bound = price > 0 ? lower : upper;
                      if (std::isfinite(bound) || std::abs(price) > accuracy) least += price * bound;
                    });
  return least > 1e-10 ? "" : "the rows' combination can be satisfied";
}

inline std::string fault_of_primal_ray(const lp::Program& program, const Answer& answer) {
  std::string fault = fault_of_point(program, answer);
  const Table<double> ray = normalised(answer.primal_ray), zeros(program.column_count(), 0);
  for_each_variable(program, ray, zeros, answer.duals, [&](double lower, double upper, double rate, double) {
    if (!(std::abs(rate) <= accuracy) && std::isfinite(rate > 0 ? upper : lower)) fault = "the ray meets a bound";
  });
  if (largest_entry(plus_hessian_times(program, ray, zeros)) > accuracy) fault = "the objective curves along the ray";
  double slope = 0;
  for (int j = 0; j < ray.count(); ++j) slope += program.cost[j] * ray[j];
  return slope < -1e-10 ? fault : "the objective does not fall along the ray";
}

/// What is wrong with the answer, or nothing.
inline std::string fault_of(const lp::Program& program, const Answer& answer) {
  switch (answer.outcome) {
    case lp::Outcome::optimal: return fault_of_point(program, answer);
    case lp::Outcome::infeasible: return fault_of_farkas_ray(program, answer);
    case lp::Outcome::unbounded: return fault_of_primal_ray(program, answer);
    default: return "there is no answer";
  }
}

}  // namespace lp_test
