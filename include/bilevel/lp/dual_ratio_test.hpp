#pragma once

#include <algorithm>
#include <cmath>
#include <span>

#include <bilevel/lp/tableau.hpp>

namespace bilevel::detail::lp {

/// Chooses the variable that enters in the dual simplex method, by bound flipping with Harris's tolerance
/// (Koberstein 2005). The dual objective is concave along the step. A variable with two bounds may change sides
/// at its breakpoint, and the step goes on while the slope is positive.
class DualRatioTest {
 public:
  struct Breakpoint {
    int variable = -1;
    double entry = 0;  ///< In the pivot row.
    double ratio = 0, relaxed_ratio = 0;
  };

  /// For a leaving variable that must rise by `shortfall`, or fall if that is negative. Returns no variable if
  /// the slope stays positive.
  Breakpoint choose(Tableau& tableau, double shortfall) {
    collect(tableau, shortfall > 0);
    groups_.clear();
    double slope = std::abs(shortfall), largest_pivot = 0;
    for (int first = 0; slope > tableau.tolerance;) {
      if (first == count_) return {};
      const int last = gather_group(first);
      tableau.charge(groups_.count() < unsorted_groups ? 10 + 3 * (count_ - first) : 100);
      int best = first;
      for (int at = first; at < last; ++at) {
        const int k = points_[at].variable;
        const double range = tableau.upper[k] - tableau.lower[k];
        slope -= range < remote && tableau.place[k] != Place::between ? pivot_size(at) * range : infinity;
        if (pivot_size(at) > pivot_size(best)) best = at;
      }
      groups_.push_back({first, best});
      largest_pivot = std::max(largest_pivot, pivot_size(best));
      first = last;
    }
    // A shorter step is better than a poor pivot.
    while (pivot_size(groups_.back().best) < acceptable_share * std::min(largest_pivot, 1.0)) groups_.pop_back();
    return points_[groups_.back().best];
  }

  /// The breakpoints that the chosen step passes.
  [[nodiscard]] std::span<const Breakpoint> passed() const {
    return {points_.begin(), points_.begin() + groups_.back().first};
  }

 private:
  static constexpr double acceptable_share = 0.1;
  static constexpr int unsorted_groups = 12;  // each costs a pass over the rest, so a longer step sorts them

  struct Group {
    int first, best;
  };

  [[nodiscard]] double pivot_size(int at) const { return std::abs(points_[at].entry); }

  void collect(Tableau& tableau, bool must_rise) {
    if (points_.count() <= tableau.row.count()) points_.resize(tableau.row.count() + 1);
    int count = 0;
    for (const auto [k, entry] : tableau.row) {
      points_[count].variable = k;
      points_[count].entry = entry;
      count += static_cast<int>(allows(tableau.freedom[k], (entry < 0) == must_rise)) &
               static_cast<int>(std::abs(entry) > pivot_tolerance);
    }
    count_ = count;
    const double sign = must_rise ? -1 : 1, slack = tableau.tolerance / 2;
    for (int at = 0; at < count; ++at) {
      Breakpoint& point = points_[at];
      const double inverse = sign / point.entry;
      point.ratio = tableau.d[point.variable] * inverse;
      point.relaxed_ratio = std::max(point.ratio + slack * std::abs(inverse), 0.0);
    }
    tableau.charge(2 * tableau.row.count() + 3 * count);
  }

  /// Brings forward the breakpoints that the tolerance cannot tell from the nearest, and returns their end.
  int gather_group(int first) {
    const auto begin = points_.begin() + first, end = points_.begin() + count_;
    if (groups_.count() == unsorted_groups)
      std::sort(begin, end, [](const Breakpoint& a, const Breakpoint& b) {
        return a.ratio < b.ratio || (a.ratio == b.ratio && a.variable < b.variable);
      });
    const bool sorted = groups_.count() >= unsorted_groups;
    double reach = infinity;
    int stop = first;
    for (; stop < count_ && !(sorted && points_[stop].ratio > reach); ++stop)
      reach = std::min(reach, points_[stop].relaxed_ratio);
    int last = first;
    for (int at = first; at < stop; ++at)
      if (!(points_[at].ratio > reach)) std::swap(points_[at], points_[last++]);
    return last;
  }

  Table<Breakpoint> points_;
  int count_ = 0;
  Table<Group> groups_;
};

}  // namespace bilevel::detail::lp
