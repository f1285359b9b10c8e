// Linear rows between a line and its operands, which hold wherever the operands are in their ranges.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include <bilevel/interval/curvature.hpp>
#include <bilevel/interval/program.hpp>
#include <bilevel/interval/slopes.hpp>

namespace bilevel::detail::verified {

/// The line, less `by_a` times its first operand and `by_b` times its second, lies in `allowed`.
struct Estimator {
  Interval by_a = 0, by_b = 0, allowed = reals;
};

/// A line of a Factorable program over a box, other than a sum.
class Estimators {
 public:
  Estimators(const Program& program, const Box& ranges, int index)
      : line_(program.lines[index]),
        a_(ranges[program.operand(line_, 0)]),
        b_(line_.arity() > 1 ? ranges[program.operand(line_, 1)] : 0),
        is_unary_(line_.op != Op::multiply && line_.op != Op::select &&
                  (line_.arity() == 1 || program.lines[program.operand(line_, 1)].is_constant())) {}

  /// Appends the first rows. Returns the side on which any tangent is valid too.
  Curvature append_to(Table<Estimator>& rows) const {
    if (line_.op == Op::multiply) append_products(rows);
    if (line_.op == Op::multiply || line_.op == Op::select) return {};
    const Regularity regular = regularity(line_.op, a_, b_);
    if (!regular.continuous || value_at(a_).is_empty()) return {};
    const Slopes by = slopes_at(a_);
    if (!is_unary_) {
      if (regular.defined) append_mean_value(rows, by);
      return {};
    }
    const Curvature shape{by.aa.lo >= 0, by.aa.hi <= 0 && by.aa.lo < 0};
    if (!append_secant(rows, shape)) append_steepest(rows, by.a);
    if (shape.convex || shape.concave)
      for (const double place : tangent_places()) append_tangent(rows, shape, place);
    return shape;
  }

  void append_tangent(Table<Estimator>& rows, Curvature shape, double place) const {
    if (!std::isfinite(place) || !value_at(place).is_bounded() || value_at(place).is_empty()) return;
    Interval slope = slopes_at(place).a;
    if (slope.is_empty() || !slope.is_bounded()) return;
    if (line_.op == Op::abs || line_.op == Op::max) slope = slope.middle();  // at a kink, each of them is valid
    const Interval offset = value_at(place) - slope * place;
    rows.push_back({slope, 0, shape.convex ? offset + non_negative : offset + non_positive});
  }

 private:
  [[nodiscard]] Interval value_at(Interval a) const { return line_.entropy ? entropy(a) : enclose(line_.op, a, b_); }

  [[nodiscard]] Slopes slopes_at(Interval a) const {
    return line_.entropy ? entropy_slopes(a) : slopes(line_.op, a, b_, value_at(a));
  }

  [[nodiscard]] bool is_finite_at(double end) const {
    return std::isfinite(end) && !value_at(end).is_empty() && value_at(end).is_bounded();
  }

  [[nodiscard]] std::array<double, 3> tangent_places() const {
    if (a_.is_bounded()) return {a_.lo, a_.middle(), a_.hi};
    const double inner = a_.nearest(0), stride = 1 + std::abs(inner);
    return {a_.nearest(inner - stride), inner, a_.nearest(inner + stride)};
  }

  /// McCormick's: (a - p)(b - q) has a known sign at each corner (p, q).
  void append_products(Table<Estimator>& rows) const {
    constexpr double rounding = 1e-13;
    const auto is_fixed = [](Interval range) {
      return range.is_bounded() && range.width() <= rounding * range.magnitude();
    };
    if (is_fixed(a_) || is_fixed(b_)) {
      rows.push_back(is_fixed(a_) ? Estimator{0, a_, 0} : Estimator{b_, 0, 0});
      return;
    }
    for (const bool a_low : {true, false})
      for (const bool b_low : {true, false}) {
        const double p = a_low ? a_.lo : a_.hi, q = b_low ? b_.lo : b_.hi;
        if (std::isfinite(p) && std::isfinite(q))
          rows.push_back({q, p, (a_low == b_low ? non_negative : non_positive) - Interval(p) * q});
      }
  }

  bool append_secant(Table<Estimator>& rows, Curvature shape) const {
    if (!(shape.convex || shape.concave) || !is_finite_at(a_.lo) || !is_finite_at(a_.hi)) return false;
    const Interval first = value_at(a_.lo), last = value_at(a_.hi);
    const double slope = (last.middle() - first.middle()) / a_.width();
    if (!std::isfinite(slope)) return false;
    const Interval offset = hull(first - Interval(slope) * a_.lo, last - Interval(slope) * a_.hi);
    rows.push_back({slope, 0, shape.convex ? offset + non_positive : offset + non_negative});
    return true;
  }

  /// From each end, the function stays between the lines of its least and its largest slope.
  void append_steepest(Table<Estimator>& rows, Interval slope) const {
    if (slope.is_empty()) return;
    for (const bool from_low : {true, false})
      for (const bool is_least : {true, false}) {
        const double end = from_low ? a_.lo : a_.hi, rate = is_least ? slope.lo : slope.hi;
        if (!std::isfinite(rate) || !is_finite_at(end)) continue;
        const Interval offset = value_at(end) - Interval(rate) * end;
        rows.push_back({rate, 0, offset + (from_low == is_least ? non_negative : non_positive)});
      }
  }

  void append_mean_value(Table<Estimator>& rows, const Slopes& by) const {
    const auto is_finite = [](Interval range) { return !range.is_empty() && range.is_bounded(); };
    if (!std::ranges::all_of(std::array{a_, b_, by.a, by.b}, is_finite)) return;
    const double p = a_.middle(), q = b_.middle(), by_a = by.a.middle(), by_b = by.b.middle();
    const Interval centre = enclose(line_.op, p, q);
    if (!is_finite(centre)) return;
    const Interval remainder = (by.a - by_a) * (a_ - p) + (by.b - by_b) * (b_ - q);
    rows.push_back({by_a, by_b, centre - Interval(by_a) * p - Interval(by_b) * q + remainder});
  }

  Line line_;
  Interval a_, b_;
  bool is_unary_;
};

}  // namespace bilevel::detail::verified
