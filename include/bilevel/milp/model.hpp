#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <bilevel/lp/program.hpp>
#include <bilevel/lp/solver.hpp>

namespace bilevel::detail::milp {

/// A linear or convex quadratic program, some of whose columns must be whole.
struct Model {
  lp::Program program;
  Table<int> is_integer;

  /// The linear part of the objective.
  [[nodiscard]] Table<lp::Entry> costs() const {
    Table<lp::Entry> entries;
    for (int j = 0; j < program.column_count(); ++j)
      if (program.cost[j] != 0) entries.push_back({j, program.cost[j]});
    return entries;
  }
};

/// A solver reads its units from the bounds that it is built with, and a bound that is nearly 0 would mislead it.
inline lp::Program with_typical_bounds(const Model& model) {
  constexpr double tiny = 1e-4;
  lp::Program program = model.program;
  for (int j = 0; j < program.column_count(); ++j) {
    const double size = model.is_integer[j] != 0 ? 1 : std::max(-program.lower[j], program.upper[j]);
    program.lower[j] = 0;
    program.upper[j] = size > tiny ? size : infinity;
  }
  for (int i = 0; i < program.row_count(); ++i) {
    double least = infinity;
    for (const auto [j, value] : program.rows[i])
      least = std::min(least, std::abs(value) * std::min(program.upper[j], 1.0));
    if (std::abs(program.row_lower[i]) < 100 * tiny * least) program.row_lower[i] = -infinity;
    if (std::abs(program.row_upper[i]) < 100 * tiny * least) program.row_upper[i] = infinity;
  }
  return program;
}

/// For one solve of a program without integers, in units that its bounds do not mislead.
inline lp::Solver solver_of(const lp::Program& program) {
  lp::Program typical = with_typical_bounds({program, Table<int>(program.column_count(), 0)});
  for (int j = 0; j < program.column_count(); ++j)  // or a column near 0 with a tiny cost would get a huge unit
    if (typical.upper[j] == infinity && program.upper[j] - program.lower[j] < infinity) typical.upper[j] = 1;
  lp::Solver solver(std::move(typical));
  for (int j = 0; j < program.column_count(); ++j) solver.set_bounds(j, program.lower[j], program.upper[j]);
  for (int i = 0; i < program.row_count(); ++i) solver.set_row_bounds(i, program.row_lower[i], program.row_upper[i]);
  return solver;
}

/// Ties go by index.
inline void sort_by_falling_value(Table<lp::Entry>& entries) {
  std::sort(entries.begin(), entries.end(), [](const lp::Entry& a, const lp::Entry& b) {
    return a.value > b.value || (a.value == b.value && a.index < b.index);
  });
}

}  // namespace bilevel::detail::milp
