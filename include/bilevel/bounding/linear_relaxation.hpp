#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <span>
#include <utility>

#include <bilevel/bounding/estimators.hpp>
#include <bilevel/bounding/factorable.hpp>
#include <bilevel/bounding/interval_lp.hpp>

namespace bilevel::detail::verified {

/// The value of a line that is not a variable, in plain floating point, from those of its operands.
inline double value_of(const Program& program, const Line& line, const Table<double>& values) {
  if (line.op == Op::add) {
    double total = line.offset.middle();
    for (const Term& term : program.terms_of(line)) total += term.weight.middle() * values[term.line];
    return total;
  }
  // `values` may have NaN for a line that is not required, and a whole exponent must never be that.
  const auto operand = [&](int k) {
    if (k >= line.arity()) return 0.0;
    const int i = program.operand(line, k);
    return program.lines[i].is_constant() ? program.lines[i].offset.middle() : values[i];
  };
  if (line.entropy) return operand(0) == 0 ? 0 : operand(0) * std::log(operand(0));
  return apply(line.op, operand(0), operand(1), operand(2));
}

/// Extends the values of the variables to all lines.
inline void complete(const Program& program, Table<double>& values) {
  values.resize(program.lines.count());
  for (int i = program.variables(); i < values.count(); ++i) values[i] = value_of(program, program.lines[i], values);
}

/// A polyhedron round the required lines of a Factorable program, over their ranges (Smith and Pantelides 1999;
/// Tawarmalani and Sahinidis 2005). Each variable and each nonlinear line is a column.
class LinearRelaxation {
 public:
  /// It reads which lines are required at each `build`.
  LinearRelaxation(const Program& program, const Table<Scale>& scales)
      : program_(&program), scales_(&scales), is_operand_(program.lines.count(), 0), places_(program.lines.count(), 0) {
    for (const Term& term : program.terms) is_operand_[term.line] = 1;
    for (int i = 0; i < program.lines.count(); ++i) {
      const Line& line = program.lines[i];
      forms_.push_back(Sum::of(i));
      if (line.op != Op::add) continue;
      flatten(program.terms_of(line), line.offset);
      if (flat_.terms.count() <= widest_inlined || is_operand_[i] == 0) forms_[i] = flat_;
    }
  }

  /// The ranges must stay in place, and may only shrink.
  void build(const Box& ranges) {
    ranges_ = &ranges;
    choose_units();
    lp_.reset(ranges, units_);
    shapes_.fill(ranges.count(), {});
    for (int i = 0; i < ranges.count(); ++i)
      if (program_->lines[i].required && is_column(i)) lp_.add_column(i);
    for (int i = program_->variables(); i < ranges.count(); ++i) {
      const Line& line = program_->lines[i];
      if (!line.required) continue;
      if (line.op == Op::add) {
        add_sum(i);
      } else if (line.op == Op::select) {
        add_branch(i);
      } else {
        shapes_[i] = Estimators(*program_, ranges, i).append_to(estimators_);
        add_estimators(i);
      }
    }
  }

  /// Over required lines. Returns its index, or -1 if it is of no use.
  int add_row(std::span<const Term> terms, Interval allowed) {
    flatten(terms, 0);
    return lp_.add_row(flat_.terms, allowed - flat_.offset);
  }

  /// A proved lower bound on `sign` times a required line: infinity if the polyhedron is empty.
  double minimise(int line, double sign = 1) {
    const Term objective{line, sign};
    flatten({&objective, 1}, 0);
    offset_ = flat_.offset.lo;
    const double bound = lp_.minimise(flat_.terms);
    values_.fill(ranges_->count(), std::numeric_limits<double>::quiet_NaN());
    for (int i = 0; i < values_.count(); ++i)
      if (const Line& each = program_->lines[i]; each.required)
        values_[i] = each.op == Op::add ? value_of(*program_, each, values_) : lp_.value(i);
    return std::isinf(bound) ? bound : add_down(bound, offset_);
  }

  /// After a finite bound: removes from the ranges what is above `level`.
  void tighten(Box& ranges, double level) const { lp_.tighten(ranges, add_up(level, -offset_)); }

  /// Cuts the last point off by tangents, where it lies well outside a convex or concave line. Returns their number.
  int add_tangents() {
    int added = 0;
    for (int i = program_->variables(); i < values_.count(); ++i) {
      const Line& line = program_->lines[i];
      if (line.required && line.op == Op::multiply)
        for (const int k : {0, 1})
          added += add_perspective(i, program_->operand(line, k), program_->operand(line, 1 - k));
      if (!shapes_[i].convex && !shapes_[i].concave) continue;
      const double excess = (shapes_[i].convex ? 1 : -1) * (value_of(*program_, line, values_) - values_[i]);
      if (!(excess > noticeable * std::min((*ranges_)[i].width(), (*scales_)[i].unit))) continue;
      const int operand = program_->operand(line, 0);
      const Interval range = (*ranges_)[operand];
      double place = range.nearest(values_[operand]);
      if (place == range.lo || place == range.hi) place = beside(range, place, (*scales_)[operand].unit);
      Estimators(*program_, *ranges_, i).append_tangent(estimators_, shapes_[i], place);
      added += add_estimators(i);
    }
    return added;
  }

  /// Of the required lines, at the last solve. They need not agree with their operands.
  [[nodiscard]] const Table<double>& values() const { return values_; }
  [[nodiscard]] const IntervalLp& lp() const { return lp_; }

 private:
  static constexpr int widest_inlined = 12;  // a longer sum is a column, or it would fill the rows that use it

  static constexpr double noticeable = 1e-7;  // of a line's range

  /// An unbounded line must be able to balance the largest term beside it, or the solver would take it for fixed.
  void choose_units() {
    constexpr double smallest_share = 1e-3;
    const Box& ranges = *ranges_;
    units_ = *scales_;
    const auto size = [&](int j) {
      const auto [centre, unit] = units_[j];
      return std::min(unit, ranges[j].width()) + std::abs(ranges[j].nearest(centre) - centre);
    };
    const auto widen = [&](int j, double unit) {
      if (!ranges[j].is_bounded() && std::isfinite(unit)) units_[j].unit = std::max(units_[j].unit, unit);
    };
    for (int i = program_->objective(); i >= program_->variables(); --i) {
      const Line& line = program_->lines[i];
      if (!line.required) continue;
      if (line.op == Op::add) {
        double most = 0;
        for (const auto& [j, weight] : program_->terms_of(line)) most = std::max(most, weight.magnitude() * size(j));
        for (const auto& [j, weight] : program_->terms_of(line)) widen(j, smallest_share * most / weight.magnitude());
      } else if (line.op == Op::multiply && units_[i].unit > (*scales_)[i].unit) {
        for (const int k : {0, 1})
          widen(program_->operand(line, k), units_[i].unit / ranges[program_->operand(line, 1 - k)].magnitude());
      }
    }
  }

  /// A select equals the branch that its condition has decided on.
  void add_branch(int i) {
    const Line& line = program_->lines[i];
    const Interval condition = (*ranges_)[program_->operand(line, 0)];
    const int branch = program_->operand(line, condition.hi <= 0 ? 1 : 2);
    if ((condition.hi <= 0 || condition.lo > 0) && program_->lines[branch].required)
      add_row(std::array{Term{i, 1}, Term{branch, -1}}, 0);
  }

  /// 1 for a line that is no whole power.
  [[nodiscard]] double exponent_of(int i) const {
    const Line& line = program_->lines[i];
    if (line.op == Op::square) return 2;
    return line.op == Op::integer_power ? program_->lines[program_->operand(line, 1)].offset.lo : 1;
  }

  /// y^p / u^(p - 1), such as a flow's delay over a capacity, is u times a convex function of y / u. So for any a it is
  /// at least p a^(p - 1) y - (p - 1) a^p u. Returns whether that cuts off the last point.
  int add_perspective(int i, int top, int bottom) {
    constexpr double highest = 16;
    const double p = exponent_of(top);
    if (p < 2 || p > highest || exponent_of(bottom) != 1 - p) return 0;
    const int y = program_->operand(program_->lines[top], 0), u = program_->operand(program_->lines[bottom], 0);
    const int whole = static_cast<int>(p);
    const Interval capacity = (*ranges_)[u];
    if (capacity.lo < 0 || (whole % 2 != 0 && (*ranges_)[y].lo < 0)) return 0;
    const double a = (*ranges_)[y].nearest(values_[y]) /
                     (values_[u] > 0 ? values_[u] : beside(capacity, capacity.lo, (*scales_)[u].unit));
    if (!std::isfinite(a)) return 0;
    const Interval by_y = p * whole_power(a, whole - 1), by_u = (1 - p) * whole_power(a, whole);
    const double excess = by_y.middle() * values_[y] + by_u.middle() * values_[u] - values_[i];
    if (!(excess > noticeable * std::min((*ranges_)[i].width(), (*scales_)[i].unit))) return 0;
    return add_row(std::array{Term{i, 1}, Term{y, -by_y}, Term{u, -by_u}}, non_negative) >= 0 ? 1 : 0;
  }

  /// An end that is not cut off has no tangent, as at a pole.
  static double beside(Interval range, double end, double unit) {
    constexpr double part = 1.0 / 64;
    return end + (end == range.lo ? part : -part) * std::min(range.width(), unit);
  }

  [[nodiscard]] bool is_column(int i) const { return forms_[i].terms.count() == 1 && forms_[i].terms[0].line == i; }

  void flatten(std::span<const Term> terms, Interval offset) {
    flat_.terms.clear();
    flat_.offset = offset;
    for (const auto& [line, weight] : terms) {
      if (weight == 0) continue;
      if (forms_[line].offset != 0) flat_.offset += weight * forms_[line].offset;
      for (const Term& term : forms_[line].terms) {
        int& place = places_[term.line];
        if (place < flat_.terms.count() && flat_.terms[place].line == term.line) {
          flat_.terms[place].weight += weight * term.weight;
        } else {
          place = flat_.terms.count();
          flat_.terms.push_back({term.line, weight * term.weight});
        }
      }
    }
  }

  void add_sum(int i) {
    const Line& line = program_->lines[i];
    if (is_column(i)) {
      row_.assign(program_->terms_of(line).begin(), program_->terms_of(line).end());
      row_.push_back({i, -1});
      add_row(row_, -line.offset);
    } else if (line.arity() > 1) {  // else its operand has heard of its range
      lp_.add_row(forms_[i].terms, (*ranges_)[i] - forms_[i].offset);
    }
  }

  int add_estimators(int i) {
    const Line& line = program_->lines[i];
    int added = 0;
    for (const auto& [by_a, by_b, allowed] : estimators_) {
      row_.assign({{i, 1}, {program_->operand(line, 0), -by_a}});
      if (by_b != 0) row_.push_back({program_->operand(line, 1), -by_b});
      if (add_row(row_, allowed) >= 0) ++added;
    }
    estimators_.clear();
    return added;
  }

  const Program* program_;
  const Table<Scale>* scales_;
  const Box* ranges_ = nullptr;
  Table<Scale> units_;  // the scales, as the solver gets them
  Table<char> is_operand_;
  Table<int> places_;  // of each column in the row being flattened
  Table<Sum> forms_;   // of each line, over the columns
  Table<Curvature> shapes_;
  IntervalLp lp_;
  Table<double> values_;
  double offset_ = 0;  // of the last objective
  Sum flat_;
  Table<Term> row_;
  Table<Estimator> estimators_;
};

}  // namespace bilevel::detail::verified
