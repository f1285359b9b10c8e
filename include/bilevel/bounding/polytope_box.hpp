#pragma once

#include <algorithm>
#include <cmath>

#include <bilevel/bounding/box_multipliers.hpp>
#include <bilevel/support/thresholds.hpp>

namespace bilevel::detail::verified {

/// A box round the linear rows where they bound the variables only together, which propagation cannot see.
///
/// Multipliers show that each open side is within b + e T of the centre, where T is the largest distance from it in
/// any open variable, and e is left by rounding. If every e is at most 1/2, then T is at most twice the largest b.
class PolytopeBox {
 public:
  /// Closes all the open sides of the box, or none. `over` is differentiated on it, and `centre` at a point in it.
  void close(const Expansion& over, const Expansion& centre, Box& box) {
    if (box.count() > threshold::polytope_box) return;
    sides_.clear();
    double farthest = 0;
    for (int j = 0; j < box.count(); ++j) {
      if (box[j].is_bounded()) continue;
      for (const double sign : {1.0, -1.0}) {
        Side side{j, sign, (-sign * (box[j] - centre[j])).hi};
        if (side.distance == infinity && !measure(over, centre, side)) return;
        farthest = std::max(farthest, side.distance);
        sides_.push_back(side);
      }
    }
    for (const Side& side : sides_) {
      const double distance = add_up(side.distance, multiply_up(2 * side.leak, farthest));
      box[side.variable] = meet(box[side.variable], centre[side.variable] - side.sign * Interval(-infinity, distance));
    }
  }

 private:
  /// -sign (y - centre) <= distance + leak T.
  struct Side {
    int variable;
    double sign, distance, leak = 0;
  };

  bool measure(const Expansion& over, const Expansion& centre, Side& side) {
    const Term objective{side.variable, side.sign};
    if (!lagrangian_.expand(centre, multipliers_.find(over, centre, objective, true), objective)) return false;
    side.distance = (side.sign * centre[side.variable] - lagrangian_.value()).hi;
    for (int k = 0; k < over.program().variables(); ++k) {
      const Interval slope = lagrangian_.slopes()[k];
      const double least = least_along(slope, 0, over[k] - centre[k]);
      if (least > -infinity)
        side.distance = add_up(side.distance, -least);
      else if (over[k].is_bounded())
        return false;
      else
        side.leak = add_up(side.leak, slope.magnitude());
    }
    return side.leak <= 0.5 && std::isfinite(side.distance);
  }

  Table<Side> sides_;
  BoxMultipliers multipliers_;
  LagrangianBound lagrangian_;
};

}  // namespace bilevel::detail::verified
