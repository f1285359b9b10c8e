// Derivatives as further lines of a program. Unlike the graph's own they have no rounded constant, and `is_smooth` says
// where they hold.
#pragma once

#include <map>
#include <numbers>
#include <utility>

#include <bilevel/bounding/factorable.hpp>
#include <bilevel/support/index_range.hpp>

#pragma GCC diagnostic push
#pragma GCC diagnostic error "-Wswitch-enum"  // see Op

namespace bilevel::detail::verified {

/// Whether an operation has a continuous derivative round each point of these ranges at which it is defined.
inline bool is_smooth(Op op, Interval a, Interval b) {
  // clang-format off
  switch (op) {
    case Op::sqrt:
    case Op::power: return a.lo > 0;
    case Op::max:  // with 0
    case Op::select:
    case Op::abs:
    case Op::sign:
    case Op::cbrt: return !a.contains(0);
    case Op::asin:
    case Op::acos: return a.magnitude() < 1;
    case Op::acosh: return a.lo > 1;
    case Op::atan2: return !meets_branch_cut(a, b);
    case Op::add: case Op::multiply: case Op::square: case Op::integer_power: case Op::exp: case Op::expm1:
    case Op::log: case Op::log1p: case Op::sin: case Op::cos: case Op::tan: case Op::atan: case Op::sinh:
    case Op::cosh: case Op::tanh: case Op::asinh: case Op::atanh: case Op::erf: case Op::erfc:
      return true;  // their domains are open
    case Op::constant: case Op::variable: case Op::copy: case Op::subtract: case Op::divide: case Op::negate:
    case Op::gate: case Op::min:
      break;  // not operations of a Factorable
  }
  // clang-format on
  return false;
}

/// The gradients of lines by a range of the variables, in forward mode.
class ExactGradients {
 public:
  using Gradient = std::map<int, Sum>;  // by variable

  ExactGradients(Factorable& algebra, Range variables) : algebra_(&algebra) {
    for (const int j : variables) gradients_[j][j] = Sum::constant(1);
  }

  /// Its operands must have been differentiated, if they depend on the variables.
  void differentiate(int i) {
    const Line line = algebra_->program().lines[i];
    Gradient result;
    for (int k = 0; k < line.arity(); ++k) {
      const Term term = algebra_->program().terms[line.first + k];
      if (!gradients_.contains(term.line) || (line.op == Op::select && k == 0)) continue;
      const Sum by_operand = line.op == Op::add ? Sum::constant(term.weight) : slope(i, line, k);
      for (const auto& [j, rate] : gradients_[term.line]) {
        if (line.op == Op::select)  // the branch that is not taken may have no derivative
          result[j].add(algebra_->function(Op::select, operand(line, 0), k == 1 ? rate : Sum{}, k == 2 ? rate : Sum{}));
        else
          result[j].add(algebra_->product(by_operand, rate));
      }
    }
    for (auto& [j, rate] : result) {
      algebra_->tidy(rate);
      size_ += 1 + rate.terms.count();
    }
    gradients_[i] = std::move(result);
  }

  const Gradient& operator[](int line) { return gradients_[line]; }

  /// The terms of all gradients so far.
  [[nodiscard]] long size() const { return size_; }

 private:
  /// A constant operand goes by its value, so that a slope which is constant is known as such.
  [[nodiscard]] Sum operand(const Line& line, int k) const {
    const Program& program = algebra_->program();
    const Line& source = program.lines[program.operand(line, k)];
    if (source.is_constant()) return Sum::constant(source.offset);
    return Sum::of(program.operand(line, k));
  }

  Sum slope(int i, const Line& line, int k) {
    Factorable& algebra = *algebra_;
    const Sum self = Sum::of(i), a = operand(line, 0), b = line.arity() > 1 ? operand(line, 1) : Sum{};
    const Sum one = Sum::constant(1);
    const auto power = [&](const Sum& base, int exponent) { return algebra.whole_power(base, exponent); };
    const auto inverse_root = [&](const Sum& of) { return power(algebra.function(Op::sqrt, of), -1); };
    const auto bell = [&] {
      return from_library(2 * std::numbers::inv_sqrtpi) * algebra.function(Op::exp, -1 * power(a, 2));
    };
    // clang-format off
    switch (line.op) {
      case Op::multiply: return k == 0 ? b : a;
      case Op::square: return 2 * a;
      case Op::integer_power: return b.offset * power(a, static_cast<int>(b.offset.lo) - 1);
      case Op::power:
        if (k == 1) return algebra.product(self, algebra.function(Op::log, a));
        return algebra.product(b, algebra.function(Op::power, a, b + -1 * one));
      case Op::atan2: return algebra.product(k == 0 ? b : -1 * a, power(power(a, 2) + power(b, 2), -1));
      case Op::max: return 0.5 * (one + algebra.function(Op::sign, a));
      case Op::abs: return algebra.function(Op::sign, a);
      case Op::sqrt: return 0.5 * power(self, -1);
      case Op::cbrt: return 1 / Interval(3) * power(self, -2);
      case Op::exp: return Sum::of(i);
      case Op::expm1: return self + one;
      case Op::log: return line.entropy ? algebra.function(Op::log, a) + one : power(a, -1);
      case Op::log1p: return power(a + one, -1);
      case Op::sin: return algebra.function(Op::cos, a);
      case Op::cos: return -1 * algebra.function(Op::sin, a);
      case Op::tan: return one + power(self, 2);
      case Op::asin: return inverse_root(one + -1 * power(a, 2));
      case Op::acos: return -1 * inverse_root(one + -1 * power(a, 2));
      case Op::atan: return power(one + power(a, 2), -1);
      case Op::sinh: return algebra.function(Op::cosh, a);
      case Op::cosh: return algebra.function(Op::sinh, a);
      case Op::tanh: return one + -1 * power(self, 2);
      case Op::asinh: return inverse_root(one + power(a, 2));
      case Op::acosh: return inverse_root(power(a, 2) + -1 * one);
      case Op::atanh: return power(one + -1 * power(a, 2), -1);
      case Op::erf: return bell();
      case Op::erfc: return -1 * bell();
      case Op::sign: case Op::select: case Op::add: case Op::constant: case Op::variable: case Op::copy:
      case Op::subtract: case Op::divide: case Op::negate: case Op::gate: case Op::min:
        break;  // flat, treated apart, or not operations of a Factorable
    }
    // clang-format on
    return {};
  }

  Factorable* algebra_;
  std::map<int, Gradient> gradients_;  // by line
  long size_ = 0;
};

}  // namespace bilevel::detail::verified

#pragma GCC diagnostic pop
