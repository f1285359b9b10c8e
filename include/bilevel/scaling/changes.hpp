#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>

#include <bilevel/scaling/lengths.hpp>
#include <bilevel/support/index_range.hpp>
#include <bilevel/support/numbers.hpp>
#include <bilevel/support/random.hpp>
#include <bilevel/support/steady_slope.hpp>

namespace bilevel::detail {

/// In the follower's tolerance, x moves by this share of its size or length. So it keeps its sign, and does not cancel
/// the move of y.
inline constexpr double share_of_x = 0.2;

/// Entries of gradients: `at(point)` evaluates them, and `variable(entry)` says what each is a slope by.
template <class G>
concept GradientEntries = requires(G gradients, const Table<double>& point, int entry) {
  { gradients.at(point) } -> std::convertible_to<const double*>;
  { gradients.variable(entry) } -> std::convertible_to<int>;
};

/// How much a function changes when one variable moves by its reach from a point. The slopes are read at that distance,
/// and the gentler of two opposite sides counts. So neither a minimum nor a pole at the point misleads it.
class Changes {
 public:
  /// A slope that vanishes only at this x, as at a tie, counts too: x moves in one of two readings.
  template <GradientEntries Gradients>
  void measure(Gradients gradients, Range entries, const Table<double>& point, const Table<double>& reach, int x_size) {
    const auto slope = [&](int side, int decade, int entry) {
      if (slopes_.count() <= 2 * decade) slopes_.resize(2 * decade + 2);
      Table<double>& slopes = slopes_[2 * decade + side];
      if (slopes.empty()) {
        const double* const all = gradients.at(moved(point, side, decade));
        slopes.assign(all + entries.first, all + entries.last);
      }
      return std::abs(slopes[entry - entries.first]);
    };

    changes_.fill(entries.last, 0);
    Random random(0);
    for (const int first_moved : {x_size, 0}) {
      draw_step(reach, first_moved, random);
      for (const int entry : entries) {
        const int j = gradients.variable(entry);
        if (j < first_moved) continue;
        int first = 0;
        while (first < most_retreats && !(std::fmin(slope(0, first, entry), slope(1, first, entry)) < infinity))
          ++first;
        const int gentler = slope(0, first, entry) == std::fmin(slope(0, first, entry), slope(1, first, entry)) ? 0 : 1;
        for (const int side : {gentler, 1 - gentler}) {
          const double steady = steady_slope([&](int decade) { return slope(side, decade, entry); }, first);
          if (!(steady > 0 && steady < infinity)) continue;
          changes_[entry] = std::max(changes_[entry], steady * reach[j]);
          break;
        }
      }
    }
  }

  [[nodiscard]] double operator[](int entry) const { return changes_[entry]; }

 private:
  static constexpr int most_retreats = 12;  // from outside the domain, or from overflow

  void draw_step(const Table<double>& reach, int first_moved, Random& random) {
    step_.fill(reach.count(), 0);
    for (int j = first_moved; j < reach.count(); ++j)
      step_[j] = (random.uniform() < 0.5 ? -reach[j] : reach[j]) * random.uniform(0.5, 1);
    for (Table<double>& slopes : slopes_) slopes.clear();
  }

  const Table<double>& moved(const Table<double>& point, int side, int decade) {
    const double share = (side == 0 ? -1 : 1) * std::pow(10.0, -decade);
    moved_ = point;
    for (int j = 0; j < point.count(); ++j) moved_[j] += share * step_[j];
    return moved_;
  }

  Table<double> changes_, step_, moved_;
  Table<Table<double>> slopes_;  // on two sides, at each tenth of the last distance. Empty until they are needed
};

/// The changes of f by the variables of one block.
struct BlockChanges {
  int variables = 0;  // that f depends on
  double least = infinity, most = 0;

  void add(double change) {
    if (std::isnormal(change)) *this = {variables + 1, std::min(least, change), std::max(most, change)};
  }

  /// What the follower's gains in the block are held against. It is set by the variable that matters least, so that a
  /// large term cannot hide a choice. Infinite if f ignores the block.
  [[nodiscard]] double scale() const {
    constexpr double widest_ratio = 1e9;  // the rounding of the large terms would swamp more
    return sharers({0, variables}) * std::max(least, most / widest_ratio);
  }
};

}  // namespace bilevel::detail
