#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <bilevel/problem/evaluator.hpp>
#include <bilevel/reformulation/follower_objective.hpp>
#include <bilevel/scaling/changes.hpp>
#include <bilevel/support/numbers.hpp>

namespace bilevel::detail {

/// The Changes of the functions of a problem whose derivatives are written out.
class Sensitivity {
 public:
  explicit Sensitivity(Evaluator<double> evaluator) : evaluator_(std::move(evaluator)) {}

  void measure(const Table<double>& point, const Table<double>& reach, Scope scope) {
    const Pattern& pattern = evaluator_.pattern();
    const Range entries = scope == Scope::whole ? Range{0, pattern.gradient_variables.count()} : f_entries();
    changes_.measure(Gradients{&evaluator_, scope}, entries, point, reach, pattern.sizes.x);
  }

  [[nodiscard]] double change(int entry) const { return changes_[entry]; }

  /// Among these entries of the gradients.
  [[nodiscard]] double largest(Range entries) const {
    double result = 0;
    for (const int entry : entries) result = std::max(result, changes_[entry]);
    return result;
  }

  /// The scale that the follower's gains are held against: that of the block that matters least. Without blocks, f is
  /// one.
  [[nodiscard]] double scale_of_f(const FollowerObjective* objective) const {
    double scale = infinity;
    for (const BlockChanges& block : blocks_of(objective)) scale = std::min(scale, block.scale());
    return scale < infinity ? scale : 0;
  }

  /// Powers of two that raise the blocks of f to the size of the largest. Empty if they are alike already.
  [[nodiscard]] Table<double> balancing_weights(const FollowerObjective* objective) const {
    constexpr double alike = 1e3, heaviest = 1e100;
    const double most = largest(f_entries());
    Table<double> weights;
    for (const BlockChanges& block : blocks_of(objective))
      weights.push_back(block.most > 0 ? std::ldexp(1.0, std::ilogb(std::min(most / block.most, heaviest))) : 1);
    return std::ranges::max(weights) > alike ? weights : Table<double>();
  }

  /// Free for other uses between measurements.
  [[nodiscard]] Evaluator<double>& evaluator() { return evaluator_; }

 private:
  struct Gradients {
    Evaluator<double>* evaluator;
    Scope scope;

    [[nodiscard]] const double* at(const Table<double>& point) const {
      evaluator->evaluate(point.data(), Order::gradients, scope);
      return evaluator->gradients();
    }
    [[nodiscard]] int variable(int entry) const { return evaluator->pattern().gradient_variables[entry]; }
  };

  [[nodiscard]] Range f_entries() const { return evaluator_.pattern().functions[Pattern::f].y_gradient; }

  [[nodiscard]] Table<BlockChanges> blocks_of(const FollowerObjective* objective) const {
    Table<BlockChanges> blocks(objective ? objective->blocks() : 1);
    for (const int entry : f_entries())
      blocks[objective ? objective->block_of_variable(evaluator_.pattern().gradient_variables[entry]) : 0].add(
          changes_[entry]);
    return blocks;
  }

  Evaluator<double> evaluator_;
  Changes changes_;
};

}  // namespace bilevel::detail
