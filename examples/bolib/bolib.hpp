// BOLIB, the Bilevel Optimization LIBrary of Zhou, Zemkoho and Tin (version 2): 173 problems from the literature.

#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <bilevel/problem/problem.hpp>

namespace bolib {

/// In a simple problem the leader only picks among the follower's optima; it has one x, which is unused.
enum class Group : std::uint8_t { nonlinear, linear, simple };

struct Example {
  std::string name;  ///< BOLIB's name: the source's authors, its year, and the example's number there.
  Group group;
  bilevel::Problem problem;                        ///< Frozen. Both levels minimise.
  std::optional<double> published_F, published_f;  ///< As BOLIB lists them.
  std::optional<double> best_F;                    ///< The lowest F known at a point that the follower accepts.
  Eigen::VectorXd best_point;                      ///< x, then y. Empty where there is no best_F.
  std::string note;

  /// Whether F is as low as best_F, to the four digits to which many of those are exact. False if there is none.
  [[nodiscard]] bool reaches_best(double F) const {
    constexpr double tolerance = 1e-3;
    return best_F && F <= *best_F + tolerance * (1 + std::abs(*best_F));
  }
};

/// All 173, in BOLIB's order. The scalable ones have a small size.
const std::vector<Example>& all();

/// The first 124: the test set of Fliege, Tin and Zemkoho, "Gauss-Newton-type methods for bilevel optimization".
std::span<const Example> paper_set();

/// Null if no problem has this name.
const Example* find(std::string_view name);

bool is_scalable(std::string_view name);

/// A scalable problem with `size` assets, unknowns, or grid points on a side.
/// Throws std::invalid_argument for any other name, and for a size outside the family's range.
Example at_size(std::string_view name, int size);

}  // namespace bolib
