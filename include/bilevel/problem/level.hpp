#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <cstdio>
#include <iterator>
#include <limits>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include <bilevel/problem/model.hpp>
#include <bilevel/support/numbers.hpp>
#include <bilevel/support/require.hpp>
#include <bilevel/support/table.hpp>

namespace bilevel::detail {

/// It refers to its operands, which may have been locals of the lambda that returned it.
template <class T>
concept LazyEigenExpression = requires { typename T::PlainObject; } && !std::derived_from<T, typename T::PlainObject>;

/// One number for all variables, or an Eigen vector, std::vector or std::array with one for each.
template <class T>
concept PerVariable = std::is_arithmetic_v<T> || std::is_arithmetic_v<typename T::value_type>;

/// What a list in braces becomes. Eigen would read {2, 1} as a shape.
using Listed = std::vector<double>;

/// The row `slope * (variable - value)`, which is at most 0, or equal to it where the bounds meet.
struct BoundRow {
  int variable;
  double slope, value;
  bool equality;
};

[[noreturn]] inline void refuse_crossed(int variable, double lower, double upper) {
  // Bounds that rounding has crossed need every digit to look different.
  const int digits = lower - upper > 1e-13 * std::abs(lower) ? 15 : 17;
  std::array<char, 160> text{};
  std::snprintf(text.data(), text.size(),
                "within: the bounds of variable %d are crossed: no number is at least %.*g and at most %.*g", variable,
                digits, lower, digits, upper);
  refuse(text.data());
}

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

/// The leader or the follower, as `minimize` and `maximize` return it. Each call changes it in place, and calls chain.
template <class Kind>
class BasicLevel {
 public:
  BasicLevel(Eigen::Index size, Sense sense, typename Kind::Objective objective)
      : parts_{.size = static_cast<int>(size), .sense = sense, .objective = std::move(objective)} {
    require(size >= 0, "the size of a level must not be negative");
    require_level_size(size);
    parts_.start.setOnes(size);
  }

  template <std::move_constructible Rows>
  BasicLevel& subject_to(Rows rows) & {
    parts_.rows.push_back(Kind::rows(std::move(rows)));
    return *this;
  }

  /// Bounds on the level's own variables. An infinite one is no bound, and those of earlier calls still hold.
  template <PerVariable Lower = Listed, PerVariable Upper = Listed>
  BasicLevel& within(const Lower& lower, const Upper& upper) & {
    const Eigen::VectorXd lowest = spread("the lower bound", lower);
    add_bounds(lowest, spread("the upper bound", upper));
    return *this;
  }

  template <PerVariable Start = Listed>
  BasicLevel& starting_at(const Start& start) & {
    Eigen::VectorXd point = spread("the start", start);
    require_finite("the start", point, parts_.size);
    parts_.start = std::move(point);
    return *this;
  }

  // On a temporary they return a value, so that a reference to the result cannot dangle.
  template <std::move_constructible Rows>
  [[nodiscard]] BasicLevel subject_to(Rows rows) && {
    return std::move(subject_to(std::move(rows)));
  }
  template <PerVariable Lower = Listed, PerVariable Upper = Listed>
  [[nodiscard]] BasicLevel within(const Lower& lower, const Upper& upper) && {
    return std::move(within(lower, upper));
  }
  template <PerVariable Start = Listed>
  [[nodiscard]] BasicLevel starting_at(const Start& start) && {
    return std::move(starting_at(start));
  }

  friend LevelParts<Kind> parts_of(BasicLevel level) { return std::move(level.parts_); }

 private:
  template <PerVariable T>
  [[nodiscard]] Eigen::VectorXd spread(const char* name, const T& given) const {
    Eigen::VectorXd entries(parts_.size);
    if constexpr (std::is_arithmetic_v<T>) {
      std::fill_n(entries.data(), parts_.size, static_cast<double>(given));
    } else if constexpr (requires { given.eval(); }) {
      require_size(name, given.size(), parts_.size);
      std::copy_n(given.eval().data(), parts_.size, entries.data());
    } else {
      require_size(name, std::ssize(given), parts_.size);
      std::copy_n(given.data(), parts_.size, entries.data());
    }
    return entries;
  }

  void add_bounds(const Eigen::VectorXd& lower, const Eigen::VectorXd& upper) {
    for (int i = 0; i < parts_.size; ++i) {
      if (std::isnan(lower[i]) || std::isnan(upper[i])) refuse("within: bound " + std::to_string(i) + " is NaN");
      if (lower[i] > upper[i] || lower[i] == infinity || upper[i] == -infinity) refuse_crossed(i, lower[i], upper[i]);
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
