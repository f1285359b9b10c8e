// A linear problem whose tree grows quickly with its size.
#pragma once

#include <Eigen/Core>
#include <bilevel/bilevel.hpp>
#include <bilevel/support/random.hpp>
#include <cstdint>
#include <vector>

namespace cases {

/// `size` variables at each level, and as many rows of eight entries. The leader maximises.
inline bilevel::Problem sparse_bilevel(int size, int seed) {
  using bilevel::Vector;
  const auto weighted_sum = [=](int stream, const Vector& v) {
    bilevel::detail::Random random(static_cast<std::uint64_t>(seed), static_cast<std::uint64_t>(stream));
    return v.dot(Eigen::VectorXd::NullaryExpr(size, [&] { return random.below(31) - 10; }).eval());
  };
  const auto rows = [=](const Vector& x, const Vector& y) {
    bilevel::detail::Random random(static_cast<std::uint64_t>(seed));
    std::vector<bilevel::Constraint> all;
    for (int i = 0; i < size; ++i) {
      bilevel::Expr row = 0;
      for (int entry = 0; entry < 8; ++entry) {
        const int j = random.below(size);
        row += (random.below(61) - 15) * (entry % 2 == 0 ? x : y)[j];
      }
      all.push_back(row <= 150 + random.below(300));
    }
    return all;
  };
  return {
      bilevel::maximize(size, [=](const Vector& x, const Vector& y) { return weighted_sum(1, x) - weighted_sum(2, y); })
          .within(0, 10),
      bilevel::maximize(size, [=](const Vector&, const Vector& y) { return weighted_sum(3, y); })
          .subject_to(rows)
          .within(0, 10)};
}

}  // namespace cases
