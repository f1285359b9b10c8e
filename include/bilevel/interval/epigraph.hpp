#pragma once

#include <bilevel/interval/ranges.hpp>

namespace bilevel::detail::verified {

/// A program with the same minimum and fewer kinks. A term c max(a, b) of the objective with c > 0 becomes c t, with
/// a new variable t and the rows a <= t and b <= t. Their multipliers then choose among the slopes at the kink.
/// It does the same for abs, and for min with c < 0. This serves where the sign of c is known only at one x.
class Epigraph {
 public:
  /// Removes the kinks that lie at the point where `at` was evaluated. False if there are none.
  bool lift(const Ranges& at) {
    const Program& source = at.program();
    const Line& objective = source.lines.back();
    kinks_.clear();
    for (int k = objective.first; k < objective.last; ++k)
      if (is_at_kink(at, source.terms[k])) kinks_.push_back(k);
    if (kinks_.empty()) return false;

    copy_all_but_objective(source);
    point_.clear();
    for (int j = 0; j < source.variables(); ++j) point_.push_back(at[j]);
    for (const int k : kinks_) add_rows(at, source.terms[k]);
    for (int k = objective.first, next = 0; k < objective.last; ++k) {
      const bool lifted = next < kinks_.count() && kinks_[next] == k;
      const Term& term = source.terms[k];
      program_.terms.push_back(lifted ? Term{variables_ + next++, absolute(term.weight)} : renamed(term));
    }
    program_.append(objective);
    return true;
  }

  [[nodiscard]] const Program& program() const { return program_; }
  [[nodiscard]] const Box& point() const { return point_; }

 private:
  static bool is_at_kink(const Ranges& at, const Term& term) {
    constexpr double roughly = 1e-6;  // a local solve lands on a kink only roughly
    const Line& line = at.program().lines[term.line];
    if (line.op == Op::min ? term.weight.hi >= 0 : term.weight.lo <= 0 || (line.op != Op::max && line.op != Op::abs))
      return false;
    const Interval a = at.operand(line, 0), b = at.operand(line, 1);
    return a.is_bounded() && b.is_bounded() && (a - b).magnitude() <= roughly * (1 + a.magnitude());
  }

  [[nodiscard]] int renamed(int line) const { return line < variables_ ? line : line + kinks_.count(); }
  [[nodiscard]] Term renamed(const Term& term) const { return {renamed(term.line), term.weight}; }

  void copy_all_but_objective(const Program& source) {
    variables_ = source.variables();
    program_.reset(variables_ + kinks_.count());
    for (int j = 0; j < variables_; ++j) program_.bounds[j] = source.bounds[j];
    for (int i = variables_; i < source.objective(); ++i) {
      for (const Term& term : source.terms_of(source.lines[i])) program_.terms.push_back(renamed(term));
      program_.append(source.lines[i]);
    }
    program_.rows = source.rows;
    for (Row& row : program_.rows) row.line = renamed(row.line);
  }

  void add_rows(const Ranges& at, const Term& term) {
    const Line& line = at.program().lines[term.line];
    const int variable = point_.count();
    const double sign = line.op == Op::min ? -1 : 1;
    point_.push_back((sign * at[term.line]).hi);
    const Term a{at.program().operand(line, 0), sign};
    const Term b = line.op == Op::abs ? Term{a.line, -1} : Term{at.program().operand(line, 1), sign};
    for (const Term& side : {a, b}) {
      program_.terms.push_back(renamed(side));
      program_.terms.push_back({variable, -1});
      program_.rows.push_back({.line = program_.append({.op = Op::add}),
                               .allowed = non_positive,
                               .multiplier = term.weight.magnitude() / 2});
    }
  }

  Program program_;
  Box point_;
  Table<int> kinks_;   // as terms of the source
  int variables_ = 0;  // of the source
};

}  // namespace bilevel::detail::verified
