#pragma once

#include <algorithm>
#include <cstddef>
#include <span>

#include <bilevel/expression/graph.hpp>
#include <bilevel/interval/interval.hpp>

namespace bilevel::detail::verified {

using Box = Table<Interval>;

inline constexpr int no_line = -1;

/// An operand of a line. Only sums have weights.
struct Term {
  int line;
  Interval weight = 1;
};

/// One value of a program. `Op::add` is `offset` plus any number of weighted terms; with none it is a constant.
struct Line {
  Op op = Op::variable;
  bool affine = true;
  bool required = true;     // a feasible point lies in its domain; not so in a branch of a select
  bool entropy = false;     // a log, times its own operand
  int first = 0, last = 0;  // its terms
  Interval offset{};

  [[nodiscard]] int arity() const { return last - first; }
  [[nodiscard]] bool is_constant() const { return op == Op::add && first == last; }
};

/// The constraint that a line lies in a range.
struct Row {
  int line;
  Interval allowed;
  int source = 0;         // its place among the constraints that the program was written from
  double scale = 1;       // the source is about this multiple of the line, plus a constant
  double multiplier = 0;  // positive at the upper end of the range, negative at the lower
};

/// A minimisation in the form that proofs work on: parameters are numbers, and nested sums are flat.
/// Line i is variable i for as many as there are variables, and every operand comes before its use.
struct Program {
  Box bounds;
  Table<Line> lines;
  Table<Term> terms;
  Table<Row> rows;  // other than the bounds

  [[nodiscard]] int variables() const { return bounds.count(); }

  /// The last line, which is a sum.
  [[nodiscard]] int objective() const { return lines.count() - 1; }

  [[nodiscard]] std::span<const Term> terms_of(const Line& line) const {
    return {terms.data() + line.first, static_cast<std::size_t>(line.arity())};
  }
  [[nodiscard]] int operand(const Line& line, int k) const { return terms[line.first + k].line; }

  void reset(int variable_count) {
    bounds.fill(variable_count, reals);
    lines.fill(variable_count, {});
    terms.clear();
    rows.clear();
  }

  /// Adds a line whose operands are the terms that no line has yet.
  int append(Line line) {
    line.first = lines.empty() ? 0 : lines.back().last;
    line.last = terms.count();
    line.affine = line.op == Op::add;
    for (const Term& term : terms_of(line)) line.affine = line.affine && lines[term.line].affine;
    lines.push_back(line);
    return lines.count() - 1;
  }

  /// Adds a line with these operands.
  int append(Line line, int a, int b = no_line, int c = no_line) {
    for (const int given : {a, b, c})
      if (given != no_line) terms.push_back({given});
    return append(line);
  }

  /// The factors' weights move outside, so that (c r) r is seen to be a square, and (c y) log(y) an entropy.
  Term append_product(Term a, Term b, bool are_same, bool required) {
    const Interval scale = are_same ? square(a.weight) : a.weight * b.weight;
    if (a.line == b.line) return {append({.op = Op::square, .required = required}, a.line), scale};
    const int first = std::min(a.line, b.line);
    const Line second = lines[std::max(a.line, b.line)];
    if (second.op == Op::log && !second.entropy && operand(second, 0) == first)
      return {append({.op = Op::log, .required = required, .entropy = true}, first), scale};
    return {append({.op = Op::multiply, .required = required}, a.line, b.line), scale};
  }
};

}  // namespace bilevel::detail::verified
