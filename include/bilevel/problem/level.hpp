#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <cstdio>
#include <iterator>
#include <limits>
#include <numeric>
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

/// "at least 1 and at most 0". Bounds that only rounding sets apart need every digit to look different.
inline std::string range_text(double lower, double upper) {
  const int digits = std::abs(lower - upper) > 1e-13 * std::abs(lower) ? 15 : 17;
  std::array<char, 80> text{};
  std::snprintf(text.data(), text.size(), "at least %.*g and at most %.*g", digits, lower, digits, upper);
  return text.data();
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
  std::vector<int> integers{};  // rising
};

/// `first` is the number in x or y of the level's first variable.
inline void require_whole_numbers_within(const std::vector<BoundRow>& bounds, const std::vector<int>& integers,
                                         int size, const char* vector, int first) {
  if (integers.empty()) return;
  Table<double> lowest(size, -infinity), highest(size, infinity);
  for (const auto& [j, slope, value, equality] : bounds) {
    if (slope < 0 || equality) lowest[j] = std::max(lowest[j], value);
    if (slope > 0) highest[j] = std::min(highest[j], value);
  }
  for (const int j : integers)
    if (whole_from(lowest[j]) > whole_up_to(highest[j]))
      refuse(std::string(vector) + '[' + std::to_string(first + j) + "] is an integer, but no whole number is " +
             range_text(lowest[j], highest[j]));
}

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

  /// A named block of rows. Messages use the name, and if they are the follower's, the leader may use their prices.
  template <std::move_constructible Rows>
    requires Kind::has_names
  BasicLevel& subject_to(std::string name, Rows rows) & {
    require(!name.empty(), "subject_to: the name of a block of rows must not be empty");
    subject_to(std::move(rows)).parts_.rows.back().name = std::move(name);
    return *this;
  }

  /// These of the level's own variables take whole numbers only.
  BasicLevel& integer(const std::vector<int>& indices) & { return add_integers("integer", indices); }
  BasicLevel& integer() & { return integer(all_indices()); }

  /// They take 0 or 1 only. It adds those bounds, as `within` does.
  BasicLevel& binary(const std::vector<int>& indices) & {
    add_integers("binary", indices);
    Eigen::VectorXd lowest = spread("", -infinity), highest = spread("", infinity);
    for (const int j : indices) {
      lowest[j] = 0;
      highest[j] = 1;
    }
    add_bounds(lowest, highest);
    return *this;
  }
  BasicLevel& binary() & { return binary(all_indices()); }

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
  template <std::move_constructible Rows>
    requires Kind::has_names
  [[nodiscard]] BasicLevel subject_to(std::string name, Rows rows) && {
    return std::move(subject_to(std::move(name), std::move(rows)));
  }
  [[nodiscard]] BasicLevel integer(const std::vector<int>& indices) && { return std::move(integer(indices)); }
  [[nodiscard]] BasicLevel integer() && { return std::move(integer()); }
  [[nodiscard]] BasicLevel binary(const std::vector<int>& indices) && { return std::move(binary(indices)); }
  [[nodiscard]] BasicLevel binary() && { return std::move(binary()); }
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

  [[nodiscard]] std::vector<int> all_indices() const {
    Table<int> indices(parts_.size);
    std::iota(indices.begin(), indices.end(), 0);
    return indices;
  }

  BasicLevel& add_integers(const char* call, const std::vector<int>& indices) {
    for (const int j : indices)
      if (j < 0 || j >= parts_.size)
        refuse(std::string(call) + ": index " + std::to_string(j) + " is outside the level, which has " +
               entries_text(parts_.size));
    std::vector<int>& integers = parts_.integers;
    integers.insert(integers.end(), indices.begin(), indices.end());
    std::sort(integers.begin(), integers.end());
    integers.erase(std::unique(integers.begin(), integers.end()), integers.end());
    return *this;
  }

  void add_bounds(const Eigen::VectorXd& lower, const Eigen::VectorXd& upper) {
    for (int i = 0; i < parts_.size; ++i) {
      if (std::isnan(lower[i]) || std::isnan(upper[i])) refuse("within: bound " + std::to_string(i) + " is NaN");
      if (lower[i] > upper[i] || lower[i] == infinity || upper[i] == -infinity)
        refuse("within: the bounds of variable " + std::to_string(i) + " are crossed: no number is " +
               range_text(lower[i], upper[i]));
    }
    for (int i = 0; i < parts_.size; ++i) {
      const bool fixed = lower[i] == upper[i];
      if (lower[i] > -infinity && !fixed) parts_.bounds.push_back({i, -1, lower[i], false});
      if (upper[i] < infinity) parts_.bounds.push_back({i, 1, upper[i], fixed});
    }
  }

  LevelParts<Kind> parts_;
};

/// The levels of a problem. y joins the followers' variables in their order.
template <class Kind>
struct Levels {
  Levels(BasicLevel<Kind> leader_level, std::vector<BasicLevel<Kind>> follower_levels)
      : leader(parts_of(std::move(leader_level))) {
    require(!follower_levels.empty(), "there are no followers: a problem needs at least one");
    require_whole_numbers_within(leader.bounds, leader.integers, leader.size, "x", 0);
    for (BasicLevel<Kind>& level : follower_levels) {
      const LevelParts<Kind>& follower = followers.emplace_back(parts_of(std::move(level)));
      require(follower.size > 0, "the follower's size must be at least 1");
      require_whole_numbers_within(follower.bounds, follower.integers, follower.size, "y", y_size);
      require_level_size(std::int64_t{y_size} + follower.size);
      y_size += follower.size;
    }
  }

  /// Several followers' f is the sum of their objectives. If their senses differ, it is that in the form to minimise.
  [[nodiscard]] Senses senses() const {
    const auto maximizes = [](const LevelParts<Kind>& level) { return level.sense == Sense::maximize; };
    return {leader.sense,
            std::all_of(followers.begin(), followers.end(), maximizes) ? Sense::maximize : Sense::minimize};
  }

  [[nodiscard]] Eigen::VectorXd start() const {
    Eigen::VectorXd all(leader.size + y_size);
    double* next = std::copy_n(leader.start.data(), leader.size, all.data());
    for (const LevelParts<Kind>& follower : followers) next = std::copy_n(follower.start.data(), follower.size, next);
    return all;
  }

  /// Their numbers in x then y.
  [[nodiscard]] std::vector<int> integers() const {
    std::vector<int> all = leader.integers;
    int first = leader.size;
    for (const LevelParts<Kind>& follower : followers) {
      for (const int j : follower.integers) all.push_back(first + j);
      first += follower.size;
    }
    return all;
  }

  LevelParts<Kind> leader;
  std::vector<LevelParts<Kind>> followers;
  int y_size = 0;
};

/// A list in braces would copy it.
template <class Kind>
std::vector<BasicLevel<Kind>> alone(BasicLevel<Kind> follower) {
  std::vector<BasicLevel<Kind>> followers;
  followers.push_back(std::move(follower));
  return followers;
}

}  // namespace bilevel::detail
