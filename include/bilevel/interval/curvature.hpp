#pragma once

#include <algorithm>

#include <bilevel/interval/ranges.hpp>

namespace bilevel::detail::verified {

/// What is known of a function's shape. An affine one is both.
struct Curvature {
  bool convex = false, concave = false;

  /// Of a multiple of the function.
  [[nodiscard]] Curvature times(Interval weight) const {
    if (convex && concave) return *this;
    return {(weight.lo >= 0 && convex) || (weight.hi <= 0 && concave),
            (weight.lo >= 0 && concave) || (weight.hi <= 0 && convex)};
  }

  /// Of a sum.
  Curvature operator+(Curvature other) const { return {convex && other.convex, concave && other.concave}; }
};

/// The composition rules for convexity, with signs and monotonicity read from the ranges over a box.
class CurvatureRules {
 public:
  /// False if the part of the box where the program is defined is not known to be convex.
  bool apply_to(const Ranges& ranges) {
    ranges_ = &ranges;
    program_ = &ranges.program();
    shapes_.fill(program_->lines.count(), {true, true});
    convex_domain_ = true;
    for (int i = program_->variables(); i < shapes_.count(); ++i)
      if (!program_->lines[i].affine) shapes_[i] = shape_of(i);
    return convex_domain_;
  }

  Curvature operator[](int line) const { return shapes_[line]; }

 private:
  [[nodiscard]] const Line& operand(const Line& line, int k) const {
    return program_->lines[program_->operand(line, k)];
  }
  [[nodiscard]] Curvature shape(const Line& line, int k) const { return shapes_[program_->operand(line, k)]; }

  Curvature shape_of(int i) {
    const Line& line = program_->lines[i];
    if ((*ranges_)[i].is_empty()) {
      convex_domain_ = false;
      return {};
    }
    if (line.op == Op::add) {
      Curvature total{true, true};
      for (const Term& term : program_->terms_of(line)) total = total + shapes_[term.line].times(term.weight);
      return total;
    }
    const Regularity regular = ranges_->regularity_of(line);
    if (!regular.defined && !(regular.continuous && line.required && has_convex_domain(line))) convex_domain_ = false;
    if (!regular.continuous) return {};
    if (line.op == Op::select) return shape(line, ranges_->operand(line, 0).hi <= 0 ? 1 : 2);
    const Curvature composed = compose(i, line);
    return {composed.convex || is_known_convex(line),
            composed.concave || is_geometric_mean(line) || is_log_likelihood(line)};
  }

  /// An affine operand may leave the domain on either side, and a concave one below. Exponentials never reach 0.
  [[nodiscard]] bool has_convex_domain(const Line& line) const {
    if (line.op == Op::log && is_sum_of(program_->operand(line, 0), &CurvatureRules::is_log_convex)) return true;
    if (is_log_likelihood(line)) return true;
    const int k = line.op == Op::divide ? 1 : 0;
    const Interval top = std::min(ranges_->operand(line, k).hi, largest);
    const bool top_inside = regularity(line.op, top, k == 1 ? top : ranges_->operand(line, 1)).defined;
    return shape(line, k).concave && (shape(line, k).convex || top_inside);
  }

  /// (p(u))'' = p'' u' u'^T + p' u''.
  [[nodiscard]] Curvature compose(int i, const Line& line) const {
    const Slopes by = ranges_->slopes_of(i);
    const auto bend = [](Interval second) { return Curvature{second.lo >= 0, second.hi <= 0}; };
    if (line.arity() == 1 || operand(line, 1).is_constant()) return bend(by.aa) + shape(line, 0).times(by.a);
    if (operand(line, 0).is_constant()) return bend(by.bb) + shape(line, 1).times(by.b);
    if (line.op != Op::min && line.op != Op::max) return {};
    return bend(by.aa) + shape(line, 0).times(by.a) + shape(line, 1).times(by.b);
  }

  /// A square that is convex because its operand's absolute value is.
  [[nodiscard]] bool is_convex_square(int i) const { return program_->lines[i].op == Op::square && shapes_[i].convex; }

  [[nodiscard]] bool is_log_convex(int i) const {
    const Line& line = program_->lines[i];
    return (line.op == Op::exp && shape(line, 0).convex) || (line.op == Op::cosh && is_affine(line));
  }

  [[nodiscard]] bool is_affine(const Line& of_operand) const {
    return shape(of_operand, 0).convex && shape(of_operand, 0).concave;
  }

  /// The logarithm of a probability of the logistic or the normal distribution, in its usual spellings.
  [[nodiscard]] bool is_log_likelihood(const Line& line) const {
    return line.op == Op::log && !line.entropy && is_log_concave(program_->operand(line, 0));
  }

  /// Such a line is positive everywhere, too.
  [[nodiscard]] bool is_log_concave(int i) const {
    const Line& line = program_->lines[i];
    if (line.is_constant()) return line.offset.lo > 0;
    if (line.op == Op::exp) return shape(line, 0).concave;
    if (line.op == Op::erfc) return is_affine(line);
    if (line.op == Op::divide)
      return is_log_concave(program_->operand(line, 0)) && is_positive_log_convex(program_->operand(line, 1));
    if (line.op != Op::add || line.arity() != 1) return false;
    const auto& [inner, weight] = program_->terms[line.first];
    if (line.offset == 0) return weight.lo > 0 && is_log_concave(inner);
    if (!line.offset.is_point() || !(line.offset.lo > 0) || absolute(weight) != line.offset) return false;
    const Line& distribution = program_->lines[inner];
    if (distribution.op == Op::erf || distribution.op == Op::tanh) return is_affine(distribution);
    return weight.hi < 0 && is_sigmoid(distribution);
  }

  [[nodiscard]] bool is_positive_log_convex(int i) const {
    const Line& line = program_->lines[i];
    const auto is_positive = [](const Term& term) { return term.weight.lo > 0; };
    return is_sum_of(i, &CurvatureRules::is_log_convex) &&
           (line.op != Op::add || line.offset.lo > 0 || std::ranges::any_of(program_->terms_of(line), is_positive));
  }

  /// 1 / (1 + exp(u)) or exp(u) / (1 + exp(u)), with an affine u. Each is 1 less the other.
  [[nodiscard]] bool is_sigmoid(const Line& line) const {
    if (line.op != Op::divide) return false;
    const Line &above = operand(line, 0), &below = operand(line, 1);
    if (below.op != Op::add || below.arity() != 1 || below.offset != 1) return false;
    const auto& [power, weight] = program_->terms[below.first];
    return weight == 1 && program_->lines[power].op == Op::exp && is_affine(program_->lines[power]) &&
           ((above.is_constant() && above.offset == 1) || program_->operand(line, 0) == power);
  }

  /// Whether a line is of some kind, or a sum of such lines in which no weight is negative, nor the offset.
  [[nodiscard]] bool is_sum_of(int i, bool (CurvatureRules::*is_of_kind)(int) const) const {
    const Line& line = program_->lines[i];
    if (line.op != Op::add) return (this->*is_of_kind)(i);
    const auto terms = program_->terms_of(line);
    return line.offset.lo >= 0 && std::ranges::all_of(terms, [&](const Term& term) {
             return term.weight.lo >= 0 && (this->*is_of_kind)(term.line);
           });
  }

  /// Norms, log-sum-exp, and squares over a positive concave function.
  [[nodiscard]] bool is_known_convex(const Line& line) const {
    const int a = program_->operand(line, 0);
    if (line.op == Op::log) return !line.entropy && is_sum_of(a, &CurvatureRules::is_log_convex);
    if (line.op == Op::log1p) return is_sum_of(a, &CurvatureRules::is_log_convex);
    const bool over_concave = line.op == Op::divide && shape(line, 1).concave && ranges_->operand(line, 1).lo >= 0;
    return (line.op == Op::sqrt || over_concave) && is_sum_of(a, &CurvatureRules::is_convex_square);
  }

  [[nodiscard]] bool is_geometric_mean(const Line& line) const {
    const Line& product = operand(line, 0);
    const auto fits = [&](int k) { return shape(product, k).concave && ranges_->operand(product, k).lo >= 0; };
    return line.op == Op::sqrt && product.op == Op::multiply && fits(0) && fits(1);
  }

  const Ranges* ranges_ = nullptr;
  const Program* program_ = nullptr;
  Table<Curvature> shapes_;
  bool convex_domain_ = true;
};

}  // namespace bilevel::detail::verified
