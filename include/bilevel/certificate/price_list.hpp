#pragma once

#include <Eigen/Core>
#include <limits>
#include <string>
#include <string_view>
#include <vector>

#include <bilevel/problem/annotations.hpp>

namespace bilevel::detail {

/// The multipliers of the follower's named blocks of rows.
class PriceList {
 public:
  PriceList() = default;

  /// `w` has the multipliers of the rows from `first_row` on. If it is empty, all prices are NaN.
  PriceList(const Annotations& annotations, int first_row, const Table<double>& w) {
    for (const auto& [name, rows, is_followers] : annotations.blocks) {
      if (!is_followers) continue;
      Eigen::VectorXd values(rows.count());
      for (int i = 0; i < rows.count(); ++i)
        values[i] = w.empty() ? std::numeric_limits<double>::quiet_NaN() : w[rows[i] - first_row] + 0.0;
      blocks_.push_back({name, values});
    }
  }

  [[nodiscard]] const Eigen::VectorXd& operator[](std::string_view name) const {
    return block_named(blocks_, name).values;
  }

 private:
  struct Block {
    std::string name;
    Eigen::VectorXd values;
  };

  std::vector<Block> blocks_;
};

}  // namespace bilevel::detail
