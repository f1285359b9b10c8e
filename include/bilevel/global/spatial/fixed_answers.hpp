// The cut f(x, y) <= f(x, z) for one fixed z, as lines of the model (Blankenship and Falk 1976). Unlike a linear cut
// it keeps its curvature in x and takes part in propagation, so a min-max problem that is convex in x needs no split
// once the answers that tie at its optimum are in.
#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <set>
#include <utility>

#include <bilevel/global/spatial/model.hpp>

namespace bilevel::detail::spatial {

class FixedAnswerWriter {
 public:
  FixedAnswerWriter(verified::Factorable& algebra, const Model& model) : algebra_(&algebra), model_(&model) {}

  /// `z` has values for the model's variables. None if the block's part of it is an answer at no x.
  std::optional<FixedAnswer> write(const Block& block, const Table<double>& z) {
    values_.clear();
    for (const int j : block.variables) {
      double value = z[j];
      for (const FollowerRow& row : block.rows)
        if (row.line == j) value = row.inner().nearest(value);
      if (!std::isfinite(value)) return std::nullopt;
      values_[j] = Sum::constant(model_->is_integer(j) ? std::round(value) : value);
    }
    for (const int i : block.lines)
      if (!substitute(i)) return std::nullopt;

    FixedAnswer answer;
    for (const FollowerRow& row : block.rows) {
      const Sum& value = values_[row.line];
      if (value.terms.empty() && !row.inner().contains(value.offset)) return std::nullopt;
      if (!value.terms.empty()) answer.guards.push_back({algebra_->line_of(value), row.inner()});
    }
    answer.cut = {algebra_->line_of(Sum::of(block.f) + -1 * values_[block.f]), verified::non_positive};
    std::set<int> lines;
    for (const Row& guard : answer.guards) collect(guard.line, lines);
    for (const Term& term : values_[block.f].terms) collect(term.line, lines);
    answer.lines.append(lines.begin(), lines.end());
    return answer;
  }

 private:
  [[nodiscard]] const Program& program() const { return algebra_->program(); }

  void collect(int root, std::set<int>& lines) const {
    for (Table<int> pending(1, root); !pending.empty();) {
      const int i = pending.back();
      pending.pop_back();
      if (i < program().variables() || !lines.insert(i).second) continue;
      for (const Term& term : program().terms_of(program().lines[i])) pending.push_back(term.line);
    }
  }

  [[nodiscard]] Sum value(int i) const {
    if (const auto known = values_.find(i); known != values_.end()) return known->second;
    return program().lines[i].is_constant() ? Sum::constant(program().lines[i].offset) : Sum::of(i);
  }

  /// False if the line may be undefined at z, whatever x is.
  bool substitute(int i) {
    const Line line = program().lines[i];
    Sum result = Sum::constant(line.offset);
    if (line.op == Op::add) {
      for (const Term& term : program().terms_of(line)) result.add(value(term.line), term.weight);
    } else {
      const auto operand = [&](int k) { return k < line.arity() ? value(program().operand(line, k)) : Sum{}; };
      const Sum a = operand(0), b = operand(1), c = operand(2);
      const bool is_number = a.terms.empty() && b.terms.empty() && c.terms.empty();
      if (is_number && !verified::regularity(line.op, a.offset, b.offset).defined) return false;
      if (!is_number)
        result = operation(line, a, b, c);
      else if (line.entropy)
        result.offset = verified::entropy(a.offset);
      else
        result.offset = verified::enclose(line.op, a.offset, b.offset, c.offset);
    }
    algebra_->tidy(result);
    if (result.offset.is_empty() || !result.offset.is_bounded()) return false;
    values_[i] = std::move(result);
    return true;
  }

  Sum operation(const Line& line, const Sum& a, const Sum& b, const Sum& c) {
    if (line.entropy) return algebra_->product(a, algebra_->function(Op::log, a));
    if (line.op == Op::multiply) return algebra_->product(a, b);
    if (line.op == Op::square) return algebra_->whole_power(a, 2);
    if (line.op == Op::power || line.op == Op::integer_power) return algebra_->power(a, b);
    if (line.op == Op::select) return algebra_->function(line.op, a, b, c);
    return line.arity() == 1 ? algebra_->function(line.op, a) : algebra_->function(line.op, a, b);
  }

  verified::Factorable* algebra_;
  const Model* model_;
  std::map<int, Sum> values_;  // of the block's lines at z
};

}  // namespace bilevel::detail::spatial
