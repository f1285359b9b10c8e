// A convex L = f + w'g lies above its tangent at a centre c. So no feasible y has f below
//
//     f(c) + w'g(c) + sum over j of the least of slope_j (y_j - c_j) within the bounds.
//
// That takes one pass forwards and one backwards in interval arithmetic, and no Hessian. A ridge penalty adds its own
// square to the tangent, and so needs no bounds.

#pragma once

#include <algorithm>
#include <cmath>

#include <bilevel/bounding/lagrangian_bound.hpp>
#include <bilevel/bounding/piecewise_convexity.hpp>
#include <bilevel/expression/local_slopes.hpp>
#include <bilevel/support/index_range.hpp>

namespace bilevel::detail::verified {

/// Bounds what a point of a convex program is worse than the best, block by block.
class TangentGap {
 public:
  /// The slope, between -1 and 1, that is to stand for the sign of a - b in a max or a min, or of a in an abs.
  struct Kink {
    int line;
    double slope;
  };

  struct Block {
    double tolerance = 0;  // given
    double gap = 0;        // no feasible point gains more than this
    double gain = 0;       // what the centre gains, at least
    double rounding = 0;   // the part of the gap that rounding errors explain
  };

  /// The program's rows have their multipliers. It widens them to admit the centre, since a row that x misses by a
  /// rounding error would otherwise prove anything.
  explicit TangentGap(Program& program) : blocks(program), program_(&program) {}

  const ObjectiveBlocks blocks;

  /// Whether the program is shown to be convex. The range of a Hessian costs as much as writing that out.
  bool is_convex(bool may_use_hessian) {
    may_use_hessian_ = may_use_hessian;
    constexpr int rounds = 4;
    over_.attach(*program_);
    box_ = program_->bounds;
    if (program_->rows.empty() && over_.evaluate(box_) && is_convex_by_terms()) return true;
    if (!over_.contract(box_, infinity, rounds)) {  // by a rounding error, perhaps
      box_ = program_->bounds;
      if (!over_.evaluate(box_)) return false;
    }
    return is_convex_by_terms() || (may_use_hessian && convexity_.holds(over_));
  }

  /// After `is_convex`. False if it can say nothing. `found` has one entry for each block.
  bool find(const double* point, const double* centre, const Table<Kink>& kinks, Table<Block>& found) {
    if (!stand_at(centre)) return false;
    for (Row& row : program_->rows) row.allowed = hull(row.allowed, centre_[row.line]);
    losses_.fill(blocks.count, 0);
    for (const auto& [line, jump] : by_terms_ ? pieces_.jumps : Table<Term>()) lose(line, jump);
    if (!reverse(kinks) || !compare(point, found)) return false;
    add_slopes(found);
    return true;
  }

  /// After `find`: the same, in the smaller box where the objective is no worse than at the centre.
  void tighten(Table<Block>& found) {
    constexpr int rounds = 4;
    if (Box box = box_; over_.contract(box, centre_.objective().hi, rounds)) box_ = std::move(box);
    add_slopes(found);
  }

  /// Of the objective at the point.
  [[nodiscard]] Interval value() const { return value_; }
  /// Of L at the centre.
  [[nodiscard]] double slope(int j) const { return adjoints_[j].middle(); }

 private:
  /// The best of solvers misses a point or a multiplier by so much. Ranges that wide show what that does to a slope.
  static constexpr double last_digits = 32 * epsilon;
  /// A slope that those ranges cannot tell from 0 counts as 0, as in ConvexBound, unless it would use up the tolerance
  /// within this many times 1 + |y|.
  static constexpr double horizon = 1e4;

  static Interval blurred(double value) { return value * Interval(1 - last_digits, 1 + last_digits); }

  bool is_convex_by_terms() {
    pieces_ = {};
    by_terms_ =
        convexity_.has_convex_domain(over_) &&
        (convexity_.rules()[program_->objective()].convex || pieces_.holds(over_, convexity_.rules(), blocks.terms)) &&
        convexity_.has_convex_rows(over_, may_use_hessian_);
    return by_terms_;
  }

  bool stand_at(const double* centre) {
    Box box;
    for (int j = 0; j < program_->variables(); ++j) box.push_back(meet(blurred(box_[j].nearest(centre[j])), box_[j]));
    centre_.attach(*program_);
    return centre_.evaluate(box) && centre_.objective().is_bounded();
  }

  /// Only the composition rules show that the slope of a kink may be chosen apart from all others.
  bool reverse(const Table<Kink>& kinks) {
    const Program& program = *program_;
    const CurvatureRules& rules = convexity_.rules();
    adjoints_.fill(program.lines.count(), 0);
    adjoints_.back() = 1;
    bool by_rules = by_terms_;
    for (const Row& row : program.rows) {
      if (!std::isfinite(row.multiplier) || !std::isfinite(end_pressed(row, row.multiplier))) continue;
      if (!can_press(row, row.multiplier, over_) && !program.lines[row.line].affine) continue;
      by_rules = by_rules && rules[row.line].times(row.multiplier).convex;
      adjoints_[row.line] += blurred(row.multiplier);
      lose(row.line, row.multiplier * (end_pressed(row, row.multiplier) - centre_[row.line]));
    }

    int next = by_rules ? kinks.count() - 1 : -1;
    for (int i = program.objective(); i >= program.variables(); --i) {
      const Line& line = program.lines[i];
      const Interval adjoint = adjoints_[i];
      while (next >= 0 && kinks[next].line > i) --next;
      if (adjoint == 0) continue;
      spend(50 + 20 * std::int64_t{line.arity()});
      if (line.op == Op::add) {
        for (const auto& [operand, weight] : program.terms_of(line)) adjoints_[operand] += weight * adjoint;
        continue;
      }
      if (centre_[i].is_empty()) return false;
      if (const Regularity regular = centre_.regularity_of(line); !regular.defined || !regular.continuous) return false;
      if (line.op == Op::select) {
        adjoints_[program.operand(line, centre_.operand(line, 0).hi <= 0 ? 1 : 2)] += adjoint;
        continue;
      }
      const Slopes by =
          next >= 0 && kinks[next].line == i && !pieces_.covers(i) ? chosen_slopes(kinks[next]) : centre_.slopes_of(i);
      if (!by.a.is_bounded()) return false;
      adjoints_[program.operand(line, 0)] += adjoint * by.a;
      if (line.arity() < 2 || program.lines[program.operand(line, 1)].is_constant()) continue;
      if (!by.b.is_bounded()) return false;
      adjoints_[program.operand(line, 1)] += adjoint * by.b;
    }
    return true;
  }

  /// max(a, b) >= t a + (1 - t) b for any t from 0 to 1. The difference at the centre is lost.
  Slopes chosen_slopes(const Kink& kink) {
    const Line& line = program_->lines[kink.line];
    if (const Slopes anywhere = over_.slopes_of(kink.line); anywhere.a.is_point()) return anywhere;
    const Interval p = meet(kink.slope + Interval(-last_digits, last_digits), {-1, 1});
    const Interval t = 0.5 * (line.op == Op::min ? 1 - p : 1 + p);
    const Interval d = centre_.operand(line, 0) - centre_.operand(line, 1);
    const double share = kink_share(line.op);
    lose(kink.line, adjoints_[kink.line] * share * (absolute(d) - p * d));
    return line.op == Op::abs ? Slopes{.a = p} : Slopes{.a = t, .b = 1 - t};
  }

  void lose(int line, Interval loss) {
    if (const int block = blocks.block_of[line]; block >= 0) losses_[block] += loss;
  }

  /// f(point) - f(centre), term by term. What the point owes to violated rows must not pay for a loss elsewhere.
  bool compare(const double* point, Table<Block>& found) {
    const Program& program = *program_;
    Table<Interval> differences(blocks.count, 0);
    value_ = centre_.objective();
    if (!std::ranges::all_of(Range{0, program.variables()}, [&](int j) { return centre_[j].contains(point[j]); })) {
      Ranges there;
      there.attach(program);
      Box box;
      box.append(point, point + program.variables());
      if (!there.evaluate(box)) return false;
      value_ = there.objective();
      for (const auto& [line, weight] : blocks.terms) {
        if (there[line].is_empty() || centre_[line].is_empty()) return false;
        if (const int block = blocks.block_of[line]; block >= 0)
          differences[block] += weight * (there[line] - centre_[line]);
      }
      for (const Row& row : program.rows)
        if (const double beyond = row.multiplier * (there[row.line].middle() - end_pressed(row, row.multiplier));
            beyond > 0)
          lose(row.line, beyond);
      for (int j = 0; j < program.variables(); ++j)
        lose(j, std::fmax(0, slope(j) * (program.bounds[j].nearest(point[j]) - point[j])));
    }
    for (int k = 0; k < blocks.count; ++k) {
      found[k].gain = differences[k].lo;
      losses_[k] += differences[k];
    }
    return true;
  }

  /// The second derivatives of f's terms w y_j^2. By the composition rules, f is still convex without them.
  [[nodiscard]] Table<double> ridge_curvatures() const {
    Table<double> curvatures(program_->variables(), 0);
    if (!by_terms_ || !convexity_.rules()[program_->objective()].convex) return curvatures;
    for (const auto& [i, weight] : blocks.terms) {
      const Line& line = program_->lines[i];
      if (line.op != Op::square || !(weight.lo > 0)) continue;
      if (const int j = program_->operand(line, 0); j < program_->variables()) curvatures[j] = (2 * weight).lo;
    }
    return curvatures;
  }

  void add_slopes(Table<Block>& found) const {
    const Table<double> curvatures = ridge_curvatures();
    for (int k = 0; k < blocks.count; ++k) {
      found[k].gap = losses_[k].hi;
      found[k].rounding = losses_[k].width();
    }
    for (int j = 0; j < program_->variables(); ++j) {
      Block& block = found[blocks.block_of[j]];
      const Interval slope = adjoints_[j], steps = hull(box_[j] - centre_[j], 0);
      const double loss = -least_along(slope, curvatures[j], steps);
      const double reach = std::min(steps.magnitude(), horizon * (1 + centre_[j].magnitude()));
      const bool is_rounding = slope.magnitude() <= 2 * slope.width() && slope.magnitude() * reach <= block.tolerance;
      if (is_rounding && !(loss <= block.tolerance)) continue;
      block.gap = add_up(block.gap, loss);
      if (is_rounding) block.rounding += loss;
    }
  }

  Program* program_;
  Expansion over_;
  Ranges centre_;
  Box box_;
  Interval value_;
  ConvexityTest convexity_;
  PiecewiseConvexity pieces_;
  bool may_use_hessian_ = true;
  bool by_terms_ = false;              // as opposed to the range of the Hessian
  Table<Interval> adjoints_, losses_;  // of each line, and of each block
};

}  // namespace bilevel::detail::verified
