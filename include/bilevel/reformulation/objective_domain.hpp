#pragma once

#include <bilevel/interval/slopes.hpp>
#include <bilevel/problem/compiled.hpp>
#include <bilevel/reformulation/matrix_form.hpp>

namespace bilevel::detail {

/// A form leaves out the terms of f in x alone, and with them their domain. So it may have points that the problem
/// lacks: its bounds hold, but its rays may prove nothing. Returns whether f has a value throughout the form's box.
inline bool is_f_defined_on(const MatrixForm& form, const Compiled& compiled) {
  using verified::Interval;
  const Graph& graph = compiled.graph();
  const NodeId f = compiled.value_node(Pattern::f);
  Table<Interval> ranges(graph.count(), verified::reals);
  Table<char> is_defined(graph.count(), 1);
  for (int j = 0; j < form.columns.count(); ++j)
    if (const MatrixForm::Column& column = form.columns[j]; column.variable >= 0)
      ranges[column.variable] = Interval(form.origin[column.variable]) +
                                Interval(column.length) * Interval(form.program.lower[j], form.program.upper[j]);
  const auto range = [&](NodeId operand) { return operand == no_node ? Interval(0) : ranges[operand]; };
  for (NodeId i = 0; i <= f; ++i) {
    const auto& [op, a, b, c, value] = graph[i];
    if (op == Op::constant) ranges[i] = Interval(value);
    if (a == no_node) continue;
    bool has_value = true;
    for (const NodeId operand : {a, b, c}) has_value = has_value && (operand == no_node || is_defined[operand] != 0);
    has_value = has_value && verified::regularity(op, range(a), range(b)).defined;
    is_defined[i] = static_cast<char>(has_value);
    if (has_value) ranges[i] = verified::enclose(op, range(a), range(b), range(c));
  }
  return is_defined[f] != 0;
}

}  // namespace bilevel::detail
