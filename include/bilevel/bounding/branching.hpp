#pragma once

#include <algorithm>
#include <cmath>

#include <bilevel/interval/expansion.hpp>

namespace bilevel::detail::verified {

/// Where to cut a range: in the middle, or by orders of magnitude if it spans many.
inline double cut_point(Interval range) {
  constexpr double many_orders = 1e3;
  const double least = absolute(range).lo, most = range.magnitude();
  if (most <= many_orders * (1 + least)) return range.middle();
  if (range.straddles_zero()) return 0;
  const double size =
      most < infinity ? std::sqrt(1 + least) * std::sqrt(most) : (1 + least) * std::max(2.0, least / 16);
  return range.nearest(std::copysign(std::min(size, largest), range.lo + range.hi));
}

/// The smallest range with the same whole numbers, and with those that it misses by a rounding error.
inline Interval whole_numbers_in(Interval range) {
  constexpr double rounding = 1e-10;
  return range.is_empty() ? range : Interval(std::ceil(range.lo - rounding), std::floor(range.hi + rounding));
}

/// Chooses the variable to split a box by, and fixes those in which the program is monotone.
class Branching {
 public:
  /// Where a move along a variable harms neither the objective nor a row, an optimum lies on that side of the box.
  bool fix_monotone(const Expansion& over, Box& box) {
    if (!over.is_defined()) return false;
    const Program& program = over.program();
    harms_.fill(box.count(), 0);
    for (const auto& [j, range] : over.gradient(program.objective())) harms_[j] = range;
    for (const Row& row : program.rows)
      for (const auto& [j, range] : over.gradient(row.line)) {
        if (over[row.line].hi > row.allowed.hi) harms_[j] = hull(harms_[j], range);
        if (over[row.line].lo < row.allowed.lo) harms_[j] = hull(harms_[j], -range);
      }
    bool fixed = false;
    for (int j = 0; j < box.count(); ++j) {
      if (box[j].is_point() || harms_[j].straddles_zero()) continue;
      double side = harms_[j].hi > 0 ? box[j].lo : box[j].hi;
      if (harms_[j] == 0) side = box[j].nearest(0);
      if (std::isinf(side)) continue;
      box[j] = side;
      fixed = true;
    }
    return fixed;
  }

  /// The variable that is most to blame for the errors of linearisation. -1 if no split can help.
  int choose(const Expansion& over, const Box& box, const Table<double>& multipliers) {
    const Program& program = over.program();
    blames_.fill(box.count(), 0);
    shares_.fill(box.count(), 0);
    blame(over, program.objective(), 1, blames_);
    for (int k = 0; k < program.rows.count(); ++k) {
      const Row& row = program.rows[k];
      if (row.allowed.contains(over[row.line])) continue;
      if (multipliers[k] != 0) blame(over, row.line, std::abs(multipliers[k]), blames_);
      const double total = blame(over, row.line, 0, shares_);
      if (total > 0) blame(over, row.line, 1 / total, shares_);
    }
    double total = smallest, shared = smallest;
    for (int j = 0; j < box.count(); ++j) {
      total += blames_[j];
      shared += shares_[j];
    }

    int chosen = -1;
    double most = -infinity;
    for (int j = 0; j < box.count(); ++j) {
      if (!can_split(box[j])) continue;
      // Unbounded variables come first, and among them the one that has been pushed out least.
      const double score = box[j].is_bounded() ? blames_[j] / total + rows_say * shares_[j] / shared
                                               : 2 + 1 / (1 + absolute(box[j]).lo) + (box[j] == reals ? 1 : 0);
      if (score <= most) continue;
      chosen = j;
      most = score;
    }
    return chosen;
  }

 private:
  static constexpr double farthest = 1e30;    // no proof that has come so far goes on to succeed
  static constexpr double narrowest = 1e-30;  // likewise
  static constexpr double steepest = 1e60;    // stands for an unbounded slope, so that widths still count

  static constexpr double rows_say = 0.25;      // beside the Lagrangian's 1: its multipliers may miss a row
  static constexpr double linear_blame = 0.01;  // a slope that does not vary still loosens the plain ranges

  static bool can_split(Interval range) {
    if (!range.is_bounded()) return absolute(range).lo < farthest;
    return range.width() > 8 * epsilon * range.magnitude() + narrowest;
  }

  /// Adds each variable's part in the error of a line, times a weight, and returns the sum of the parts.
  static double blame(const Expansion& over, int line, double weight, Table<double>& blames) {
    double total = 0;
    for (const auto& [j, range] : over.gradient(line)) {
      const double slope = range.width() + linear_blame * range.magnitude();
      const double part = std::min(slope, steepest) * std::min(over[j].width(), farthest);
      blames[j] += std::min(weight, steepest) * part;
      total += part;
    }
    return total;
  }

  Table<Interval> harms_;  // the slopes of all that a move might make worse
  Table<double> blames_;   // for the Lagrangian
  Table<double> shares_;   // for the undecided rows, each of which counts the same
};

}  // namespace bilevel::detail::verified
