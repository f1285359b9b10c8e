#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>

#include <bilevel/io/instance.hpp>
#include <bilevel/problem/evaluator.hpp>
#include <bilevel/reformulation/matrix_form.hpp>

// A linear problem, as a file states it: with its two levels, or with the follower's optimality conditions.

namespace bilevel::detail::io {

/// Free MPS has no blanks in names, and AUX has its keywords.
inline std::string name_to_write(std::string name, char letter) {
  std::ranges::replace_if(name, [](char c) { return static_cast<unsigned char>(c) <= ' '; }, '_');
  return name.empty() || name[0] == '@' || name == "'MARKER'" ? letter + name : name;
}

/// Of each function, or empty. The rows of a block of several are numbered, as in messages.
inline Table<std::string> row_names_of(const Pattern& pattern) {
  Table<std::string> names(pattern.functions.count());
  for (const auto& [name, rows, is_followers] : pattern.blocks)
    for (int k = 0; k < rows.count(); ++k)
      names[rows[k]] = name_to_write(rows.count() == 1 ? name : name + '[' + std::to_string(k) + ']', 'r');
  return names;
}

/// The evaluator stands at 0, where the form was read. The rows come from it, since the form merges them. A plain bound
/// without a name becomes its column's, unless it is the leader's on a y.
inline Instance instance_of(const Evaluator<double>& evaluator, const MatrixForm& form,
                            const Table<std::string>& names) {
  const Pattern& pattern = evaluator.pattern();
  Instance instance;
  lp::Program& program = instance.program;
  program.offset = form.F_origin;
  for (int j = 0; j < form.columns.count(); ++j)
    instance.add_column(names[j], {form.columns[j].is_integer, !form.is_x(j), form.columns[j].slope},
                        form.program.cost[j], -infinity, infinity);

  const auto takes_as_bound = [&](lp::Entry entry, bool is_followers, double side, bool is_equality) {
    const auto [j, factor] = entry;
    const double lower = factor < 0 || is_equality ? std::max(program.lower[j], side / factor) : program.lower[j];
    const double upper = factor > 0 || is_equality ? std::min(program.upper[j], side / factor) : program.upper[j];
    const bool do_cross = (form.columns[j].is_integer ? std::ceil(lower) : lower) > upper;  // readers refuse that
    if (std::abs(factor) != 1 || !(is_followers || form.is_x(j)) || do_cross) return false;
    program.lower[j] = lower, program.upper[j] = upper;
    return true;
  };
  const Table<std::string> row_names = row_names_of(pattern);
  Table<lp::Entry> entries;
  for (const bool is_named : {true, false})  // so that no name is lengthened for the sake of a made one
    for (const int row : pattern.rows()) {
      const double side = -evaluator.values()[row];
      if (row_names[row].empty() == is_named || side == infinity) continue;
      const bool is_followers = pattern.is_followers(row), is_equality = pattern.is_equality(row);
      entries.clear();
      for (const int entry : pattern.functions[row].gradient)
        if (const double value = evaluator.gradients()[entry]; value != 0)
          entries.push_back({pattern.gradient_variables[entry], value});
      if (!is_named && entries.count() == 1 && takes_as_bound(entries[0], is_followers, side, is_equality)) continue;
      const std::string made = (is_followers ? "follower_" : "leader_") + std::to_string(program.row_count());
      const int i = instance.add_row(is_named ? row_names[row] : made, entries, is_equality ? side : -infinity, side);
      if (is_followers) instance.follower_rows.push_back(i);
    }
  return instance;
}

/// Replaces the follower of `instance_of` by its KKT conditions. Each of its inequalities gets a slack and a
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
