#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <bilevel/problem/evaluator.hpp>
#include <bilevel/reformulation/bounds.hpp>
#include <bilevel/support/thresholds.hpp>

namespace bilevel::detail {

/// How many times a function's largest term stands for all of them. In a short one it is enough.
inline double sharers(Range terms) { return std::max(1.0, terms.size() / 4.0); }

/// The unit of each variable: how far it must move from the evaluator's point to change something. Every clue is a
/// ratio that changes with the variable's units and with nothing else.
class Lengths {
 public:
  Lengths(const Evaluator<double>& evaluator, const Bounds& bounds, const VariableLimits& region)
      : evaluator_(&evaluator),
        pattern_(&evaluator.pattern()),
        length_(pattern_->variables()),
        curved_in_(length_.count(), -1),
        soonest_(length_.count(), infinity),
        farthest_(length_.count()) {
    const double* const point = evaluator.point();
    const Table<double> own = own_distances(bounds);
    for (int j = 0; j < length_.count(); ++j)
      length_[j] = within_region(own[j], region.width(j) / 2, std::abs(point[j]));

    // A start that happens to lie near its rows must not make a variable seem tiny beside those it is tied to.
    const Table<double> tied = tied_distances();
    for (int j = 0; j < length_.count(); ++j) {
      const double half_width = region.width(j) / 2;
      const double least = length_[j] > 0 ? tied[j] / tied_disparity : tied[j];
      length_[j] = std::max(length_[j], half_width > negligible * tied[j] ? std::min(least, half_width) : least);
      if (!(length_[j] > 0)) length_[j] = std::max(1.0, std::abs(point[j]));
    }
  }

  /// The longest of a variable's own clues, or 0.
  [[nodiscard]] double farthest(int j) const { return farthest_[j]; }

  Table<double> take() { return std::move(length_); }

 private:
  static constexpr double disparity = 100;      // clues farther apart than this are not both believed
  static constexpr double tied_disparity = 10;  // the most that a variable may be shorter than its rows suggest
  static constexpr double negligible = 1e-6;    // a width that fixes a variable
  static constexpr double rounding = 1e-9, absurd = 1e12;  // clues beyond these come from dividing rounding errors

  /// Limits far wider than anything else only stand in for infinity, and very tight ones fix the variable.
  [[nodiscard]] double within_region(double distance, double half_width, double size) const {
    const bool limited = half_width < infinity && half_width > negligible * std::max(distance, size);
    if (distance == 0) return limited ? half_width : 0;
    distance = std::max(distance, size / disparity / 10);
    return limited ? std::min(half_width, (length_.count() > threshold::global_lengths ? 1 : disparity) * distance)
                   : distance;
  }

  /// To the zero of each row, and to where each curvature would cancel a slope. 0 where there is no clue.
  Table<double> own_distances(const Bounds& bounds) {
    const double* const point = evaluator_->point();
    Table<double> gradient(length_.count());
    for (int number = 0; number < pattern_->functions.count(); ++number) {
      const FunctionPattern& function = pattern_->functions[number];
      const double value = evaluator_->values()[number];
      double terms = 0;
      for (const int entry : function.gradient) {
        const int j = pattern_->gradient_variables[entry];
        gradient[j] = evaluator_->gradients()[entry];
        terms += std::abs(gradient[j] * point[j]);
      }

      if (number > Pattern::f && std::abs(value) > rounding * terms)
        if (!bounds.is_bound(number) ||
            bounds.joint.width(pattern_->gradient_variables[bounds.entry(number)]) == infinity)
          note_moves(number, value);
      note_curvatures(number, gradient);
    }
    for (const auto& [j, clue] : clues_) farthest_[j] = std::max(farthest_[j], clue);
    return consensus(false);
  }

  /// A variable's own curvature is the better clue. In f, only the slopes by y matter.
  void note_curvatures(int number, const Table<double>& gradient) {
    const int first = number == Pattern::f ? pattern_->sizes.x : 0;
    const Range entries = pattern_->functions[number].hessian;
    for (const int entry : entries) {
      const auto [i, j] = pattern_->hessian_entries[entry];
      if (i != j || i < first || evaluator_->hessians()[entry] == 0) continue;
      note(j, gradient[j] / evaluator_->hessians()[entry]);
      curved_in_[j] = number;
    }
    // Otherwise the slope that it changes soonest is.
    const auto lower = [&](int j, double distance) {
      if (curved_in_[j] != number && is_clue(j, distance)) soonest_[j] = std::min(soonest_[j], std::abs(distance));
    };
    for (const int entry : entries) {
      const auto [i, j] = pattern_->hessian_entries[entry];
      if (i >= first) lower(j, gradient[i] / evaluator_->hessians()[entry]);
      if (j >= first) lower(i, gradient[j] / evaluator_->hessians()[entry]);
    }
    for (const int entry : pattern_->functions[number].gradient) {
      const int j = pattern_->gradient_variables[entry];
      note(j, std::exchange(soonest_[j], infinity));
    }
  }

  /// To match what the other variables of each row do over their lengths.
  Table<double> tied_distances() {
    for (const int row : pattern_->rows()) {
      const Range entries = pattern_->functions[row].gradient;
      double sum = 0;
      for (const int entry : entries)
        sum += std::abs(evaluator_->gradients()[entry]) * length_[pattern_->gradient_variables[entry]];
      if (entries.size() > 1) note_moves(row, sum);
    }
    return consensus(true);
  }

  /// How far each variable of a row must move to change it by this much. Those of a long row share the work.
  void note_moves(int row, double change) {
    const FunctionPattern& function = pattern_->functions[row];
    const double share = std::abs(change) / sharers(function.gradient);
    for (const int entry : function.hessian)
      if (const auto [i, j] = pattern_->hessian_entries[entry]; i == j)
        soonest_[j] = std::sqrt(2 * share / std::abs(evaluator_->hessians()[entry]));
    for (const int entry : function.gradient) {
      const int j = pattern_->gradient_variables[entry];
      note(j, std::min(share / std::abs(evaluator_->gradients()[entry]), std::exchange(soonest_[j], infinity)));
    }
  }

  [[nodiscard]] bool is_clue(int j, double distance) const {
    const double size = std::abs(evaluator_->point()[j]);
    return std::abs(distance) > rounding * size && std::abs(distance) < absurd * (1 + size);
  }

  void note(int j, double distance) {
    if (is_clue(j, distance)) clues_.push_back({j, std::abs(distance)});
  }

  /// Among a few clues the upper third counts, as one is small by accident more often than large. Among many, most come
  /// from rows that the variable hardly enters.
  [[nodiscard]] double consensus_of(int first, int count, bool lowest) const {
    constexpr int few = 4, low_share = 7;
    constexpr double outlier = 1e3;  // times the next, of at least two others
    const auto clue = [&](int rank) { return clues_[first + rank].second; };
    // A large problem is sparse, so its rows are not of that kind.
    if (count > few && length_.count() <= threshold::global_lengths) return clue(lowest ? 0 : 1 + count / low_share);
    while (count > 2 && clue(count - 1) > outlier * clue(count - 2)) --count;
    return std::max(clue(count * 2 / 3), clue(count - 1) / disparity);
  }

  /// Of each variable's clues, which it uses up. Of many ties the closest counts, so those ask for the `lowest`.
  Table<double> consensus(bool lowest) {
    std::sort(clues_.begin(), clues_.end());
    Table<double> result(length_.count());
    for (int first = 0, last = 0; first < clues_.count(); first = last) {
      while (last < clues_.count() && clues_[last].first == clues_[first].first) ++last;
      result[clues_[first].first] = consensus_of(first, last - first, lowest);
    }
    clues_.clear();
    return result;
  }

  const Evaluator<double>* evaluator_;
  const Pattern* pattern_;
  Table<double> length_;
  Table<int> curved_in_;   // the last function with a curvature in each variable
  Table<double> soonest_;  // scratch; infinity between uses
  Table<double> farthest_;
  Table<std::pair<int, double>> clues_;
};

}  // namespace bilevel::detail
