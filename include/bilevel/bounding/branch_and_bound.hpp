#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <span>
#include <utility>

#include <bilevel/bounding/box_multipliers.hpp>
#include <bilevel/bounding/branching.hpp>
#include <bilevel/bounding/lagrangian_bound.hpp>
#include <bilevel/bounding/polytope_box.hpp>
#include <bilevel/bounding/projection.hpp>
#include <bilevel/interval/growth.hpp>
#include <bilevel/support/thresholds.hpp>
#include <bilevel/tree/tree.hpp>

namespace bilevel::detail::verified {

/// Bounds a program from below by splitting its box, lowest bound first. It plays all three parts in its tree.
class BranchAndBound {
 public:
  struct Goal {
    double tolerance;  // it is enough to come this close to the start's value
    double gain;       // a point that improves on the start by this much ends the search
    long nodes;
    std::span<const int> integers{};  // the variables that take whole numbers, rising
    bool has_start = true;            // if not, the point need not be feasible, and any that is gains infinity
  };

  struct Outcome {
    double lower_bound = -infinity;
    double gain = 0;  // of the best point over the start
    long nodes = 0;
  };

  /// `point` is feasible, and is replaced by the best one met.
  Outcome run(const Program& program, Box& point, const Goal& goal) {
    over_.attach(program);
    centre_.attach(program);
    if (!centre_.evaluate(point) && goal.has_start) return {};
    start_ = place_ = point;
    best_ = &point;
    goal_ = goal;
    start_value_ = best_value_ = goal.has_start ? centre_.objective().lo : infinity;
    level_ = best_value_ - goal.tolerance;
    temptations_ = 0;
    tree_.clear();
    tree_.add(first_box(program), -infinity);

    const long cost = 1 + program.terms.count() / threshold::terms_in_a_node;
    budget_ = std::max(goal.nodes / cost, 1L);
    tree_.search(*this, *this, *this, [&] { return gain() <= goal.gain && !is_hopeless(); });
    return {tree_.lower_bound(level_), gain(), tree_.nodes() * cost};
  }

  [[nodiscard]] double cutoff() const { return level_; }

  double bound(Box& box, double known, double /*cutoff*/) {
    box_.swap(box);
    bound_ = known;
    has_centre_ = false;
    return settle() ? infinity : bound_;
  }

  void find_points(const Box& /*box*/) {
    if (has_centre_) try_centre();
  }

  bool branch(Box&& /*box*/, double known, Tree<Box>& tree) {
    if (!round_integers()) return true;
    const int j = branching_.choose(over_, box_, multipliers_);
    const auto is_untried = [&](int k) { return box_[k].is_point() && !(box_[k] == place_[k]); };
    if (j < 0 && std::ranges::any_of(goal_.integers, is_untried)) {
      tree.add(std::move(box_), known);
      return true;
    }
    if (j < 0) {
      budget_ = std::min(budget_, tree.nodes() + last_look);
      return false;
    }
    Box lower_half = box_;
    lower_half[j].hi = box_[j].lo = cut_point(box_[j]);
    if (std::ranges::binary_search(goal_.integers, j)) {
      lower_half[j].hi = std::floor(box_[j].lo);
      box_[j].lo = lower_half[j].hi + 1;
    }
    tree.add(std::move(lower_half), known);
    tree.add(std::move(box_), known);
    return true;
  }

 private:
  static constexpr long last_look = 100;      // boxes in which to find a better point, once no proof can succeed
  static constexpr double closer = 1.0 / 16;  // after a small gain, little of the tolerance is left
  static constexpr int rounds = 3;            // of propagation, and of fixing variables

  [[nodiscard]] double gain() const { return best_value_ < start_value_ ? start_value_ - best_value_ : 0; }

  /// False if the box has no whole number for one of them.
  bool round_integers() {
    return std::ranges::none_of(goal_.integers,
                                [&](int j) { return (box_[j] = whole_numbers_in(box_[j])).is_empty(); });
  }

  /// Rounding may widen the box slightly, so the ranges are found again.
  bool contract() {
    if (!over_.contract(box_, level_, rounds)) return false;
    return goal_.integers.empty() || (round_integers() && over_.evaluate(box_));
  }

  /// Each open box needs a node, and a search that has closed hardly any by a quarter of its budget will not end.
  [[nodiscard]] bool is_hopeless() const {
    const long boxes = tree_.nodes(), open = tree_.open_count();
    return boxes + open > budget_ || (4 * boxes > budget_ + last_look && 5 * open > 4 * boxes);
  }

  /// The centre stands at the start.
  const Box& first_box(const Program& program) {
    box_ = program.bounds;
    const auto is_open = [&] { return !std::ranges::all_of(box_, [](Interval range) { return range.is_bounded(); }); };
    if (program.rows.empty() || !is_open() || !goal_.has_start) return box_;
    if (!over_.contract(box_, infinity, rounds)) return program.bounds;
    if (is_open()) {
      over_.differentiate();
      centre_.differentiate();
      polytope_.close(over_, centre_, box_);
    }
    return box_;
  }

  bool reaches(double bound) {
    bound_ = std::max(bound_, bound);
    return bound_ >= level_;
  }

  /// Shrinks the box and raises its bound. True if it has no feasible point below the level.
  bool settle() {
    for (int round = 0;; ++round) {
      if (!contract() || reaches(over_.objective().lo)) return true;
      over_.differentiate();
      if (round == rounds || !branching_.fix_monotone(over_, box_)) break;
    }
    if (reaches(growth_.lower_bound(over_))) return true;

    const Table<Row>& rows = over_.program().rows;
    const Term objective{over_.program().objective()};
    bool near_start = true;
    for (int j = 0; j < box_.count(); ++j) {
      place_[j] = box_[j].nearest(start_[j].lo);
      near_start =
          near_start && std::abs(place_[j].lo - start_[j].lo) <= std::min(box_[j].width(), 1 + start_[j].magnitude());
    }
    multipliers_.clear();
    for (const Row& row : rows) multipliers_.push_back(can_press(row, row.multiplier, over_) ? row.multiplier : 0);
    if (near_start && evaluate_centre() && lagrangian_.expand(centre_, multipliers_, objective) &&
        reaches(lagrangian_.by_second_order(over_, level_)))
      return true;

    for (int j = 0; j < box_.count(); ++j) place_[j] = cut_point(box_[j]);
    for (const int j : goal_.integers) place_[j] = std::round(place_[j].lo);
    if (!evaluate_centre()) return false;
    multipliers_ = box_multipliers_.find(over_, centre_, objective, false);
    has_centre_ = true;
    return lagrangian_.expand(centre_, multipliers_, objective) &&
           (reaches(lagrangian_.by_mean_value(over_, level_, box_)) ||
            reaches(lagrangian_.by_second_order(over_, level_)));
  }

  /// False if the program has no value there.
  bool evaluate_centre() {
    if (!centre_.evaluate(place_)) return false;
    centre_.differentiate();
    return centre_.is_defined();
  }

  void try_centre() {
    if (!(centre_.objective().hi < level_)) return;
    if (!is_feasible(centre_)) {
      // Near an optimum on a row, every other centre is low and infeasible. So these are followed up ever less often.
      constexpr unsigned rarest = 16;
      ++temptations_;
      if (!std::has_single_bit(temptations_) && temptations_ % rarest != 0) return;
      room_ = box_;
      for (const int j : goal_.integers) room_[j] = place_[j];
      if (!projection_.move(centre_, place_, room_) || !(centre_.objective().hi < level_)) return;
    }
    *best_ = place_;
    best_value_ = centre_.objective().hi;
    level_ = best_value_ - closer * goal_.tolerance;
  }

  Goal goal_{};
  Box start_, box_, place_, room_;
  Box* best_ = nullptr;
  double start_value_ = 0, best_value_ = 0;
  double level_ = 0;  // only points below it are of interest
  double bound_ = 0;  // of the box at hand
  long budget_ = 0;   // in boxes
  bool has_centre_ = false;
  unsigned temptations_ = 0;
  Table<double> multipliers_;
  Expansion over_, centre_;
  Tree<Box> tree_;
  Branching branching_;
  Growth growth_;
  LagrangianBound lagrangian_;
  BoxMultipliers box_multipliers_;
  PolytopeBox polytope_;
  Projection projection_;
};

}  // namespace bilevel::detail::verified
