#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <concepts>
#include <limits>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include <bilevel/expression/graph.hpp>
#include <bilevel/expression/require.hpp>
#include <bilevel/problem/model.hpp>

namespace bilevel::detail {

/// It refers to its operands, which may have been locals of the lambda that returned it.
template <class T>
concept LazyEigenExpression = requires { typename T::PlainObject; } && !std::derived_from<T, typename T::PlainObject>;

/// One number for all variables, or a vector with one for each.
template <class T>
concept Bound = std::is_arithmetic_v<T> || std::convertible_to<T, Eigen::VectorXd>;

/// The row `slope * (variable - value)`, which is at most 0, or equal to it where the bounds meet.
struct BoundRow {
  int variable;
  double slope, value;
  bool equality;
};

/// What one level holds. `Kind` says how its functions are given: to be traced, or with their derivatives.
template <class Kind>
struct LevelParts {
  int size;
  Sense sense;
  typename Kind::Objective objective;
  std::vector<typename Kind::Rows> rows{};
  std::vector<BoundRow> bounds{};
  Eigen::VectorXd start{};
};

/// The leader or the follower, as `minimize` and `maximize` return it. Each call adds to it, and calls chain.
template <class Kind>
class BasicLevel {
 public:
  BasicLevel(Eigen::Index size, Sense sense, typename Kind::Objective objective)
      : parts_{.size = static_cast<int>(size), .sense = sense, .objective = std::move(objective)} {
    require(size >= 0 && size == parts_.size, "the size of a level must not be negative, and must fit an int");
    parts_.start.setOnes(size);
  }

  template <std::move_constructible Rows>
  BasicLevel& subject_to(Rows rows) & {
    parts_.rows.push_back(Kind::rows(std::move(rows)));
    return *this;
  }

  /// Bounds on the level's own variables. An infinite one is no bound.
  template <Bound Lower, Bound Upper>
  BasicLevel& within(const Lower& lower, const Upper& upper) & {
    add_bounds(spread("the lower bound", lower), spread("the upper bound", upper));
    return *this;
  }

  BasicLevel& starting_at(Eigen::VectorXd start) & {
    require_finite("the start", start, parts_.size);
    parts_.start = std::move(start);
    return *this;
  }

  // On a temporary they return a value, so that a reference to the result cannot dangle.
  template <std::move_constructible Rows>
  [[nodiscard]] BasicLevel subject_to(Rows rows) && {
    return std::move(subject_to(std::move(rows)));
  }
  template <Bound Lower, Bound Upper>
  [[nodiscard]] BasicLevel within(const Lower& lower, const Upper& upper) && {
    return std::move(within(lower, upper));
  }
  [[nodiscard]] BasicLevel starting_at(Eigen::VectorXd start) && { return std::move(starting_at(std::move(start))); }

  friend LevelParts<Kind> parts_of(BasicLevel level) { return std::move(level.parts_); }

 private:
  template <Bound T>
  [[nodiscard]] Eigen::VectorXd spread(const char* name, const T& bound) const {
    if constexpr (std::is_arithmetic_v<T>) {
      return Eigen::VectorXd::Constant(parts_.size, static_cast<double>(bound));
    } else {
      require_size(name, bound.size(), parts_.size);
      return bound;
    }
  }

  void add_bounds(const Eigen::VectorXd& lower, const Eigen::VectorXd& upper) {
    constexpr double infinity = std::numeric_limits<double>::infinity();
    for (int i = 0; i < parts_.size; ++i) {
      if (std::isnan(lower[i]) || std::isnan(upper[i])) refuse("within: bound " + std::to_string(i) + " is NaN");
      if (lower[i] > upper[i] || lower[i] == infinity || upper[i] == -infinity)
        refuse("within: the lower and upper bounds of variable " + std::to_string(i) + " are crossed");
    }
    for (int i = 0; i < parts_.size; ++i) {
      const bool fixed = lower[i] == upper[i];
      if (lower[i] > -infinity && !fixed) parts_.bounds.push_back({i, -1, lower[i], false});
      if (upper[i] < infinity) parts_.bounds.push_back({i, 1, upper[i], fixed});
    }
  }

  LevelParts<Kind> parts_;
};

/// The two levels of a problem.
template <class Kind>
struct Levels {
  Levels(BasicLevel<Kind> leader_level, BasicLevel<Kind> follower_level)
      : leader(parts_of(std::move(leader_level))), follower(parts_of(std::move(follower_level))) {
    require(follower.size > 0, "the follower's size must be at least 1");
  }

  [[nodiscard]] Senses senses() const { return {leader.sense, follower.sense}; }

  [[nodiscard]] Eigen::VectorXd start() const {
    Eigen::VectorXd both(leader.size + follower.size);
    std::copy_n(follower.start.data(), follower.size, std::copy_n(leader.start.data(), leader.size, both.data()));
    return both;
  }

  LevelParts<Kind> leader, follower;
};

}  // namespace bilevel::detail
