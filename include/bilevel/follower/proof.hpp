#pragma once

#include <bilevel/support/numbers.hpp>
#include <bilevel/support/table.hpp>

namespace bilevel::detail {

/// The budget of one proof by branch and bound, in boxes. A proof that fails costs a few milliseconds.
inline constexpr long default_proof_nodes = 2000;

/// "No feasible y has f(x, y) < target", with f in the form to minimise.
struct Claim {
  const double* point = nullptr;        // x, then a local solution y
  const double* multipliers = nullptr;  // of g, then h, in f + w'g. A proof is sound whatever they are
  double target = 0;
  double feasibility = 0;  // how much more than the point a better one may violate the rows
  long max_nodes = default_proof_nodes;
};

struct Proof {
  bool holds = false;  // lower_bound >= target
  double lower_bound = -infinity;
  Table<double> better{};  // a y with f < target, if one was met
  long nodes = 0;
  Table<double> anchor{};  // the claim's point, as the proof admitted it
  double gap = infinity;   // no y gains more than this over the anchor
};

}  // namespace bilevel::detail
