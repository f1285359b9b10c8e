// Seeded bilevel problems with linear and convex quadratic followers.

#pragma once

#include <string>
#include <vector>

#include <bilevel/lp/program.hpp>
#include <bilevel/problem/problem.hpp>

namespace bench {

/// Both programs are over x, then y. Every column is at least 0, and each row is an equality or has an upper limit.
struct Instance {
  std::string family;
  int size = 0, seed = 0;
  int x_count = 0;
  bilevel::detail::lp::Program leader{};    ///< With the bounds on x.
  bilevel::detail::lp::Program follower{};  ///< With the bounds on y.
  bool earns_prices = false;                ///< Whether the products of x and y in f are subtracted from F.

  /// For big-M: what no y exceeds at an optimum, and a guess at the same for the multipliers.
  double largest_y = 0, largest_multiplier = 0;
};

/// Six families, each in three sizes, with so many seeds for each.
std::vector<Instance> instances(int seeds);

/// As a user would state it.
bilevel::Problem problem_of(const Instance& instance);

}  // namespace bench
