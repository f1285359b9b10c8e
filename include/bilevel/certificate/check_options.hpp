#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include <bilevel/follower/proof.hpp>
#include <bilevel/support/require.hpp>

namespace bilevel {

struct CheckOptions {
  /// A row may be violated by this much, or by this fraction of its own scale if that is below 1.
  double feasibility_tolerance = 1e-6;

  /// The follower may be able to gain this fraction of what a move of one y, by at most 1, does to f.
  double optimality_tolerance = 1e-6;

  /// Whether only the certificates `convex` and `interval` count.
  bool require_proof = false;

  /// The budget of one proof by branch and bound, for each independent part of y. Raise it if a certificate is
  /// `searched`.
  long proof_nodes = detail::default_proof_nodes;
};

namespace detail {

inline CheckOptions validated(CheckOptions given) {
  require(given.feasibility_tolerance > 0 && std::isfinite(given.feasibility_tolerance),
          "feasibility_tolerance must be positive and finite");
  require(given.optimality_tolerance > 0 && std::isfinite(given.optimality_tolerance),
          "optimality_tolerance must be positive and finite");
  require(given.proof_nodes >= 0, "proof_nodes must not be negative");
  given.proof_nodes = std::min(given.proof_nodes, std::numeric_limits<long>::max() / 16);  // so that no count overflows
  return given;
}

}  // namespace detail
}  // namespace bilevel
