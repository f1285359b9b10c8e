// What the tests of check and solve share.
#pragma once

#include <Eigen/Core>
#include <cmath>
#include <numbers>
#include <string_view>

#include <bilevel/bilevel.hpp>
#include <bolib/bolib.hpp>

#include "support/catch.hpp"

namespace cases {

inline const bolib::Example& example(std::string_view name) {
  const bolib::Example* const found = bolib::find(name);
  REQUIRE(found != nullptr);
  return *found;
}

/// Whether a result is checked, and its F within this fraction of 1 + |best| above `best`.
inline bool reaches(const bilevel::Result& result, double best, double tolerance = 1e-3) {
  return result.feasible() && result.F <= best + tolerance * (1 + std::abs(best));
}

/// A problem as a user's struct would state it: values and derivatives, but no graph.
struct Opaque {
  using Evaluation = bilevel::Evaluation<>;

  [[nodiscard]] bilevel::Sizes sizes() const { return problem.sizes(); }
  [[nodiscard]] bilevel::Senses senses() const { return problem.senses(); }
  [[nodiscard]] Eigen::VectorXd start() const { return problem.start(); }
  void evaluate(const Eigen::VectorXd& x, const Eigen::VectorXd& y, Evaluation& out) const {
    problem.evaluate(x, y, out);
  }

  bilevel::Problem problem;
};

/// The follower has a well at each pair of integers (y0, y1), and the leader would like all but the deepest.
inline bilevel::Problem rippled_follower() {
  constexpr double two_pi = 2 * std::numbers::pi;
  const auto miss = [](const auto& x, const auto& y) { return pow(abs(x[1]) - log(1 + y[2]), 2); };
  return {bilevel::minimize(
              2, [=](const auto& x, const auto& y) { return x.squaredNorm() - y.head(2).squaredNorm() - miss(x, y); })
              .within({-5, -1}, {10, 1}),
          bilevel::minimize(3, [=](const auto& x, const auto& y) {
            return x[0] * x[0] + 2 + y.head(2).squaredNorm() - cos(two_pi * y[0]) - cos(two_pi * y[1]) + miss(x, y);
          }).within({-5, -5, 0}, {10, 10, std::exp(1.0)})};
}

}  // namespace cases
