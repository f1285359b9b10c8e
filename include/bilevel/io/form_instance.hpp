#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>

#include <bilevel/io/instance.hpp>
#include <bilevel/reformulation/matrix_form.hpp>

// A MatrixForm around 0, as a file states it: with its two levels, or with the follower's optimality conditions.

namespace bilevel::detail::io {

/// F and the rows. Where the leader bounds a y more tightly than the follower does, that becomes a row of the leader's.
inline Instance instance_of(const MatrixForm& form, const Table<std::string>& names) {
  const lp::Program& program = form.program;
  Instance instance;
  instance.program.offset = form.F_origin;
  const auto add_row = [&](bool is_followers, lp::Entries entries, double lower, double upper) {
    const auto add = [&](double from, double to) {
      const int i = instance.program.row_count();
      instance.add_row((is_followers ? "follower_" : "leader_") + std::to_string(i), entries, from, to);
      if (is_followers) instance.follower_rows.push_back(i);
    };
    if (lower == upper) add(lower, upper);
    // A range would be written as a difference, which rounds.
    if (lower != upper && lower > -infinity) add(lower, infinity);
    if (lower != upper && upper < infinity) add(-infinity, upper);
  };
  for (int i = 0; i < program.row_count(); ++i)
    add_row(form.row_blocks[i] != MatrixForm::leader, program.rows[i], program.row_lower[i], program.row_upper[i]);

  for (int j = 0; j < program.column_count(); ++j) {
    const MatrixForm::Column& column = form.columns[j];
    const bool is_y = !form.is_x(j);
    const lp::Entry unit{j, 1};
    double lower = is_y ? column.own_lower : program.lower[j], upper = is_y ? column.own_upper : program.upper[j];
    if (is_y)
      add_row(false, {&unit, 1}, program.lower[j] > lower ? program.lower[j] : -infinity,
              program.upper[j] < upper ? program.upper[j] : infinity);
    if ((column.is_integer ? std::ceil(lower) : lower) > upper)  // readers refuse such bounds
      add_row(is_y, {&unit, 1}, -infinity, std::exchange(upper, infinity));
    instance.add_column(names[j], {column.is_integer, is_y, column.slope}, program.cost[j], lower, upper);
  }
  return instance;
}

/// Replaces the follower of `instance_of(form)` by its KKT conditions. Each of its inequalities gets a slack and a
/// multiplier, which are a pair.
inline Instance with_kkt_conditions(const Instance& given, const MatrixForm& form) {
  const lp::Program& program = given.program;
  Instance kkt;
  kkt.program.offset = program.offset;
  for (int j = 0; j < program.column_count(); ++j)
    kkt.add_column(given.column_names[j], {.is_integer = given.columns[j].is_integer}, program.cost[j],
                   program.lower[j], program.upper[j]);

  Table<Table<lp::Entry>> gradients(program.column_count());  // of the Lagrangian, less the constant
  for (const int j : form.ys()) gradients[j].append(form.couplings[j].begin(), form.couplings[j].end());
  const auto add_condition = [&](const std::string& name, lp::Entries entries, double lower, double upper) {
    const bool is_equality = lower == upper;
    const double sign = upper < infinity ? 1 : -1, side = upper < infinity ? upper : lower;
    const int multiplier = kkt.add_column("dual_" + name, {}, 0, is_equality ? -infinity : 0, infinity);
    Table<lp::Entry> row;
    for (const auto [j, value] : entries) {
      row.push_back({j, value});
      if (!form.is_x(j)) gradients[j].push_back({multiplier, sign * value});
    }
    if (!is_equality) {
      row.push_back({kkt.add_column("slack_" + name, {}, 0, 0, infinity), sign});
      kkt.pairs.emplace_back(row.back().index, multiplier);
    }
    kkt.add_row(name, row, side, side);
  };
  for (int i = 0; i < program.row_count(); ++i) {
    if (std::ranges::binary_search(given.follower_rows, i))
      add_condition(given.row_names[i], program.rows[i], program.row_lower[i], program.row_upper[i]);
    else
      kkt.add_row(given.row_names[i], program.rows[i], program.row_lower[i], program.row_upper[i]);
  }
  for (const int j : form.ys()) {
    const lp::Entry unit{j, 1};
    const std::string& name = given.column_names[j];
    if (program.lower[j] == program.upper[j]) continue;
    if (program.lower[j] > -infinity) add_condition("lower_" + name, {&unit, 1}, program.lower[j], infinity);
    if (program.upper[j] < infinity) add_condition("upper_" + name, {&unit, 1}, -infinity, program.upper[j]);
    kkt.add_row("stationary_" + name, gradients[j], -form.columns[j].slope, -form.columns[j].slope);
  }
  return kkt;
}

}  // namespace bilevel::detail::io
