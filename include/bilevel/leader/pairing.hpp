#pragma once

#include <cstdint>
#include <utility>

#include <bilevel/support/table.hpp>

namespace bilevel::detail {

/// How a multiplier a >= 0 and its row's slack b >= 0 are kept from both being positive.
enum class Pairing : std::uint8_t {
  product,        // a b <= 0: smooth, and weighs both ways out
  smaller,        // min(a, b) <= 0: exact after a few steps, but commits to one way
  no_multiplier,  // a <= 0
  no_slack,       // b <= 0
  none,

  /// Active rows stay active, with a multiplier of any sign, and the others get none and are no bounds on y.
  /// So one step passes any number of the kinks of y(x); the follower must then answer anew.
  tangent,
};

/// A Pairing for each of the follower's inequalities.
struct Pairings {
  Pairings(Pairing for_all = Pairing::product) : usual(for_all) {}

  Pairing usual;
  Table<std::pair<int, Pairing>> exceptions;
};

}  // namespace bilevel::detail
