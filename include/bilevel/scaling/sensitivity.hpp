#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <bilevel/problem/evaluator.hpp>
#include <bilevel/reformulation/follower_objective.hpp>
#include <bilevel/scaling/lengths.hpp>
#include <bilevel/support/numbers.hpp>
#include <bilevel/support/random.hpp>

namespace bilevel::detail {

/// A function may explode within its reach. So a slope counts as at most this many times that at a tenth of the way.
inline constexpr double steepest_rise = 100;

/// How much each function changes when one variable moves by its reach from a point. The slopes are read at that
/// distance, and the gentler of two opposite sides counts. So neither a minimum nor a pole at the point misleads it.
class Sensitivity {
 public:
  explicit Sensitivity(Evaluator<double> evaluator) : evaluator_(std::move(evaluator)) {}

  /// A slope that vanishes only at this x, as at a tie, counts too: x moves in one of two readings.
  void measure(const Table<double>& point, const Table<double>& reach, Scope scope) {
    const Pattern& pattern = evaluator_.pattern();
    const Range entries = scope == Scope::whole ? Range{0, pattern.gradient_variables.count()} : f_entries();
    changes_.fill(entries.last, 0);
    Random random(0);
    for (const int first_moved : {pattern.sizes.x, 0}) {
      step_.fill(point.count(), 0);
      for (int j = first_moved; j < point.count(); ++j)
        step_[j] = (random.uniform() < 0.5 ? -reach[j] : reach[j]) * random.uniform(0.5, 1);
      for (int k = 0; k < most_retreats && !read_both_sides(point, entries, scope); ++k)
        for (double& move : step_) move /= 10;
      for (const int entry : entries)
        if (const int j = pattern.gradient_variables[entry]; j >= first_moved && slopes_[entry] < infinity)
          changes_[entry] = std::max(changes_[entry], slopes_[entry] * reach[j]);
    }
    for (double& move : step_) move /= 10;
    read_both_sides(point, entries, scope);
    for (const int entry : entries)
      if (steeper_[entry] > 0)
        changes_[entry] =
            std::min(changes_[entry], steepest_rise * steeper_[entry] * reach[pattern.gradient_variables[entry]]);
  }

  [[nodiscard]] double change(int entry) const { return changes_[entry]; }

  /// Among these entries of the gradients.
  [[nodiscard]] double largest(Range entries) const {
    double result = 0;
    for (const int entry : entries) result = std::max(result, changes_[entry]);
    return result;
  }

  /// The scale that the follower's gains are held against. It is set by the variable that matters least, in the block
  /// that matters least, so that a large term cannot hide a choice. Without blocks, f is one.
  [[nodiscard]] double scale_of_f(const FollowerObjective* objective) const {
    constexpr double widest_ratio = 1e6;  // within a block; the rounding of the large terms would swamp more
    double scale = infinity;
    for (const Block& block : blocks_of(objective))
      if (block.variables > 0)
        scale = std::min(scale, sharers({0, block.variables}) * std::max(block.least, block.most / widest_ratio));
    return scale < infinity ? scale : 0;
  }

  /// Powers of two that raise the blocks of f to the size of the largest. Empty if they are alike already.
  [[nodiscard]] Table<double> balancing_weights(const FollowerObjective* objective) const {
    constexpr double alike = 1e3, heaviest = 1e100;
    const double most = largest(f_entries());
    Table<double> weights;
    for (const Block& block : blocks_of(objective))
      weights.push_back(block.most > 0 ? std::ldexp(1.0, std::ilogb(std::min(most / block.most, heaviest))) : 1);
    return std::ranges::max(weights) > alike ? weights : Table<double>();
  }

  /// Free for other uses between measurements.
  [[nodiscard]] Evaluator<double>& evaluator() { return evaluator_; }

 private:
  static constexpr int most_retreats = 6;  // from outside the domain

  struct Block {
    int variables = 0;  // that f depends on
    double least = infinity, most = 0;
  };

  [[nodiscard]] Range f_entries() const { return evaluator_.pattern().functions[Pattern::f].y_gradient; }

  /// Keeps the lesser slope that is not 0. False if some slope is finite on neither side.
  bool read_both_sides(const Table<double>& point, Range entries, Scope scope) {
    slopes_.fill(entries.last, infinity);
    steeper_.fill(entries.last, 0);
    is_read_.fill(entries.last, 0);
    for (const double side : {-1, 1}) {
      moved_ = point;
      for (int j = 0; j < point.count(); ++j) moved_[j] += side * step_[j];
      evaluator_.evaluate(moved_.data(), Order::gradients, scope);
      for (const int entry : entries) {
        const double slope = std::abs(evaluator_.gradients()[entry]);
        if (slope < infinity) is_read_[entry] = 1;
        if (slope > 0) slopes_[entry] = std::min(slopes_[entry], slope);
        steeper_[entry] = std::max(steeper_[entry], slope);
      }
    }
    return std::ranges::all_of(entries, [&](int entry) { return is_read_[entry] != 0; });
  }

  [[nodiscard]] Table<Block> blocks_of(const FollowerObjective* objective) const {
    Table<Block> blocks(objective ? objective->blocks() : 1);
    for (const int entry : f_entries()) {
      if (!std::isnormal(changes_[entry])) continue;
      Block& block =
          blocks[objective ? objective->block_of_variable(evaluator_.pattern().gradient_variables[entry]) : 0];
      block = {block.variables + 1, std::min(block.least, changes_[entry]), std::max(block.most, changes_[entry])};
    }
    return blocks;
  }

  Evaluator<double> evaluator_;
  Table<double> changes_;  // for each entry of the gradients
  Table<double> step_, moved_, slopes_, steeper_;
  Table<char> is_read_;
};

}  // namespace bilevel::detail
