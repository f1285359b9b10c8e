#pragma once

#include <algorithm>
#include <cstdint>

#include <bilevel/interval/preimage.hpp>
#include <bilevel/interval/program.hpp>
#include <bilevel/interval/slopes.hpp>
#include <bilevel/support/interruption.hpp>

namespace bilevel::detail::verified {

/// The range of every line of a program over a box, and the way back from constraints to a smaller box.
class Ranges {
 public:
  void attach(const Program& program) {
    program_ = &program;
    values_.resize(program.lines.count());
    narrowed_.resize(program.lines.count());
  }

  [[nodiscard]] const Program& program() const { return *program_; }
  Interval operator[](int line) const { return values_[line]; }
  [[nodiscard]] Interval objective() const { return values_[program_->objective()]; }

  /// Whether the box is a single point.
  [[nodiscard]] bool is_point() const { return point_; }

  /// 0 if the line has no such operand.
  [[nodiscard]] Interval operand(const Line& line, int k) const {
    return k < line.arity() ? values_[program_->operand(line, k)] : 0;
  }

  /// For a line that is neither a sum nor empty.
  [[nodiscard]] Regularity regularity_of(const Line& line) const {
    return regularity(line.op, operand(line, 0), operand(line, 1));
  }

  /// For a continuous line other than a select. They hold where it is defined.
  [[nodiscard]] Slopes slopes_of(int i) const {
    const Line& line = program_->lines[i];
    return line.entropy ? entropy_slopes(operand(line, 0))
                        : slopes(line.op, operand(line, 0), operand(line, 1), values_[i]);
  }

  /// False if the program is defined nowhere in the box.
  bool evaluate(const Box& box) {
    spend(50 * std::int64_t{program_->terms.count()} + box.count());
    std::copy(box.begin(), box.end(), values_.begin());
    point_ = std::ranges::all_of(box, [](Interval range) { return range.is_point(); });
    for (int i = box.count(); i < values_.count(); ++i) {
      values_[i] = from_operands(program_->lines[i]);
      if (program_->lines[i].required && values_[i].is_empty()) return false;
    }
    return true;
  }

  /// Shrinks a box round its feasible points with an objective of at most `level`. False if there are none.
  /// Otherwise the ranges are those over the new box.
  bool contract(Box& box, double level, int rounds) {
    if (!evaluate(box)) return false;
    for (int round = 0; round < rounds; ++round) {
      if (!propagate(level)) return false;
      bool shrank = false;
      for (int j = 0; j < box.count(); ++j) {
        shrank = shrank || is_much_smaller(values_[j], box[j]);
        box[j] = values_[j];
      }
      if (!evaluate(box)) return false;
      if (!shrank) break;
    }
    return true;
  }

  /// Shrinks what is known of every required line, by one sweep each way. False if no point fits it.
  bool refine(Box& known) {
    spend(100 * std::int64_t{program_->terms.count()} + known.count());
    for (int i = 0; i < known.count(); ++i) {
      const Line& line = program_->lines[i];
      values_[i] = i < program_->variables() ? known[i] : from_operands(line);
      narrowed_[i] = 0;
      if (line.required && (values_[i].is_empty() || !restrict(i, known[i]))) return false;
    }
    if (!sweep_back()) return false;
    for (int i = 0; i < known.count(); ++i)
      if (program_->lines[i].required) known[i] = values_[i];
    return true;
  }

  static bool is_much_smaller(Interval now, Interval before) {
    constexpr double worth_another_round = 0.75;
    return now.width() < worth_another_round * before.width() || std::isinf(now.lo) != std::isinf(before.lo) ||
           std::isinf(now.hi) != std::isinf(before.hi);
  }

 private:
  [[nodiscard]] Interval from_operands(const Line& line) const {
    if (line.op == Op::add) return sum(line);
    if (line.entropy) return entropy(operand(line, 0));
    return enclose(line.op, operand(line, 0), operand(line, 1), operand(line, 2));
  }

  [[nodiscard]] Interval sum(const Line& line) const {
    Interval total = line.offset;
    for (const Term& term : program_->terms_of(line)) {
      if (values_[term.line].is_empty()) return nothing;
      total += term.weight * values_[term.line];
    }
    return total;
  }

  bool restrict(int line, Interval range) {
    if (range.is_empty()) return false;
    if (range.contains(values_[line])) return true;
    values_[line] = meet(values_[line], range);
    narrowed_[line] = 1;
    return !values_[line].is_empty();
  }

  /// One sweep from the results to the variables. It leaves ranges that hold at feasible points only.
  bool propagate(double level) {
    std::fill(narrowed_.begin(), narrowed_.end(), 0);
    if (!restrict(program_->objective(), {-infinity, level})) return false;
    for (const Row& row : program_->rows)
      if (!restrict(row.line, row.allowed)) return false;
    return sweep_back();
  }

  bool sweep_back() {
    for (int i = values_.count() - 1; i >= program_->variables(); --i) {
      const Line& line = program_->lines[i];
      if (!line.required || line.op == Op::select) continue;
      if (line.op == Op::add) {
        if (narrowed_[i] != 0 && !narrow_sum(line, values_[i])) return false;
      } else if (!line.entropy && (narrowed_[i] != 0 || !regularity_of(line).defined)) {
        Interval a = operand(line, 0), b = operand(line, 1);
        narrow(line.op, values_[i], a, b);
        if (!restrict(program_->operand(line, 0), a)) return false;
        if (line.arity() > 1 && !restrict(program_->operand(line, 1), b)) return false;
      }
    }
    return true;
  }

  /// Each term lies in the total less the terms before it and after it.
  bool narrow_sum(const Line& line, Interval total) {
    if (parts_.count() < line.arity()) parts_.resize(line.arity());
    Interval before = line.offset;
    for (int k = 0; k < line.arity(); ++k) {
      const Term& term = program_->terms[line.first + k];
      parts_[k] = {term.weight * values_[term.line], before};
      before += parts_[k].own;
    }
    for (int k = line.arity() - 1; k >= 0; --k) {
      const Term& term = program_->terms[line.first + k];
      const Interval room = total - parts_[k].before;
      if (!room.contains(parts_[k].own) && !restrict(term.line, factor(values_[term.line], term.weight, room)))
        return false;
      total = total - parts_[k].own;
    }
    return true;
  }

  struct Part {
    Interval own, before;
  };

  const Program* program_ = nullptr;
  Table<Interval> values_;
  Table<int> narrowed_;
  Table<Part> parts_;
  bool point_ = false;
};

}  // namespace bilevel::detail::verified
