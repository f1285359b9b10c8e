#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>

#include <bilevel/interval/ranges.hpp>
#include <bilevel/support/size_limits.hpp>

namespace bilevel::detail::verified {

/// The range of one entry of a gradient.
struct Rate {
  int variable;
  Interval range;
};

/// The ranges of a program's lines over a box, with those of their sparse gradients. Across a jump, a pole or a hole
/// in the domain a gradient is unbounded, so no argument from derivatives gets past one.
class Expansion : public Ranges {
 public:
  void attach(const Program& program) {
    Ranges::attach(program);
    laid_out_ = false;
  }

  /// After the ranges have been evaluated.
  void differentiate() {
    if (!laid_out_) lay_out();
    defined_ = true;
    for (int i = program().variables(); i < locals_.count(); ++i) {
      const Line& line = program().lines[i];
      if (line.affine) continue;
      find_slopes(i, line);
      chain(i, line);
      defined_ = defined_ && (locals_[i].defined || !line.required);
    }
  }

  /// Whether the program has a value all over the box.
  [[nodiscard]] bool is_defined() const { return defined_; }
  [[nodiscard]] bool is_defined(int line) const { return locals_[line].defined; }

  /// Whether no slope on the way to a line is unbounded. If one is, 0 times it says nothing about a single point.
  [[nodiscard]] bool is_lipschitz(int line) const { return locals_[line].lipschitz; }

  [[nodiscard]] std::span<const Rate> gradient(int line) const {
    return {rates_.data() + starts_[line], static_cast<std::size_t>(starts_[line + 1] - starts_[line])};
  }

  /// The derivative of a line by one of its terms.
  [[nodiscard]] Interval slope(int term) const { return slopes_[term]; }

  /// The derivatives of a line that is not a sum, by its operands.
  [[nodiscard]] const Slopes& local(int line) const { return locals_[line].slopes; }

 private:
  struct Local {
    Slopes slopes;
    bool defined = true, lipschitz = true;
  };

  /// Finds the variables of each line, and the gradients of the affine ones.
  void lay_out() {
    const int variables = program().variables();
    locals_.fill(program().lines.count(), {});
    slopes_.clear();
    for (const Term& term : program().terms) slopes_.push_back(term.weight);
    rates_.clear();
    starts_.fill(1, 0);
    places_.fill(variables, -1);
    for (int i = 0; i < locals_.count(); ++i) {
      const Line& line = program().lines[i];
      if (i < variables) rates_.push_back({i, 1});
      for (const Term& term : program().terms_of(line))
        for (int k = starts_[term.line]; k < starts_[term.line + 1]; ++k) {
          const int variable = rates_[k].variable;
          if (places_[variable] >= starts_[i]) continue;
          places_[variable] = rates_.count();
          if (rates_.size() == rates_.capacity()) afford(30.0 * rates_.count());
          rates_.push_back({variable, 0});
        }
      matrix_limit.enforce(rates_.count(), "the gradients in a proof",
                           "give long chains of terms variables of their own");
      spend(10 * std::int64_t{rates_.count() - starts_.back()});
      starts_.push_back(rates_.count());
      if (i >= variables && line.affine) chain(i, line);
    }
    laid_out_ = true;
  }

  void find_slopes(int i, const Line& line) {
    Local& local = locals_[i];
    local.defined = local.lipschitz = !(*this)[i].is_empty();
    if (line.op == Op::select) {
      find_branch_slopes(local, line);
    } else if (line.op != Op::add) {
      const Regularity regular = local.defined ? regularity_of(line) : Regularity{false, false};
      // The domain is convex in the variables too if the operand that leaves it is affine.
      const bool affine = program().lines[program().operand(line, line.op == Op::divide ? 1 : 0)].affine;
      local.slopes = regular.continuous && (regular.defined || affine) ? slopes_of(i) : unknown_slopes;
      local.defined = regular.defined;
      slopes_[line.first] = local.slopes.a;
      if (line.arity() > 1) slopes_[line.first + 1] = local.slopes.b;
    }
    for (int k = line.first; k < line.last; ++k) {
      const int operand = program().terms[k].line;
      if (program().lines[operand].is_constant() || (line.op == Op::select && k > line.first && slopes_[k] == 0))
        continue;
      local.defined = local.defined && locals_[operand].defined;
      local.lipschitz = local.lipschitz && locals_[operand].lipschitz && slopes_[k].is_bounded();
    }
  }

  void find_branch_slopes(Local& local, const Line& line) {
    const Interval condition = operand(line, 0);
    const bool first = condition.hi <= 0, second = condition.lo > 0;
    const bool decided = first != second;
    local.slopes = decided ? Slopes{} : Slopes{.a = reals, .aa = reals};
    slopes_[line.first] = local.slopes.a;
    slopes_[line.first + 1] = decided ? Interval(first ? 1 : 0) : Interval(0, 1);
    slopes_[line.first + 2] = decided ? Interval(second ? 1 : 0) : Interval(0, 1);
  }

  void chain(int i, const Line& line) {
    spend(50 + 10 * std::int64_t{starts_[i + 1] - starts_[i]});
    if (line.arity() == 1) {
      int k = starts_[i];
      for (const Rate& rate : gradient(program().operand(line, 0)))
        rates_[k++].range = rate.range * slopes_[line.first];
      return;
    }
    for (int k = starts_[i]; k < starts_[i + 1]; ++k) {
      places_[rates_[k].variable] = k;
      rates_[k].range = 0;
    }
    for (int k = line.first; k < line.last; ++k)
      for (const Rate& rate : gradient(program().terms[k].line))
        rates_[places_[rate.variable]].range += rate.range * slopes_[k];
  }

  Table<Local> locals_;
  Table<Interval> slopes_;
  Table<Rate> rates_;
  Table<int> starts_;  // of each line's gradient
  Table<int> places_;  // of each variable in the gradient at hand
  bool laid_out_ = false, defined_ = true;
};

}  // namespace bilevel::detail::verified
