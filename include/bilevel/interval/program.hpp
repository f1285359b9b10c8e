#pragma once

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
};

}  // namespace bilevel::detail::verified
