#pragma once

#include <string>
#include <string_view>
#include <vector>

#include <bilevel/expression/vector.hpp>
#include <bilevel/problem/annotations.hpp>

namespace bilevel {

namespace detail {
class Recorder;
}

/// The type of the third parameter of a leader's lambda: the multipliers of the follower's named blocks of rows.
class Prices {
 public:
  /// One for each row of the block, in the order of its lambda.
  [[nodiscard]] const Vector& operator[](std::string_view name) const {
    return detail::block_named(blocks_, name).multipliers;
  }

 private:
  friend class detail::Recorder;

  struct Block {
    std::string name;
    Vector multipliers;
  };

  std::vector<Block> blocks_;
};

}  // namespace bilevel
