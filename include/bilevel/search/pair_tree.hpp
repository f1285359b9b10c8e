#pragma once

#include <algorithm>
#include <utility>

#include <bilevel/certificate/solve_context.hpp>
#include <bilevel/leader/job.hpp>
#include <bilevel/linalg/dense_ldlt.hpp>
#include <bilevel/nlp/penalty_factor.hpp>

namespace bilevel::detail {

/// Bard and Moore's branching on complementarity. A node leaves most pairs (w_i, g_i) unrelated, which bounds F from
/// below; its children demand w_i = 0 and g_i = 0 of the loosest pair. The lowest bound goes first.
class PairTree {
 public:
  explicit PairTree(const Table<double>& point) {
    open_.push_back({-infinity, Table<Job>(1, {.point = point, .penalty = firm_penalty, .pairings = {Pairing::none}})});
  }

  /// The next nodes to solve. None if no bound is below `cutoff`.
  Table<Job> next(double cutoff) {
    const auto lowest =
        std::min_element(open_.begin(), open_.end(), [](const Fork& a, const Fork& b) { return a.bound < b.bound; });
    if (lowest == open_.end() || lowest->bound >= cutoff) return {};
    Table<Job> children = std::move(lowest->children);
    open_.erase(lowest);
    return children;
  }

  void add(const Candidate& node) {
    if (node.outcome == Outcome::infeasible || node.outcome == Outcome::outdone) return;
    if (node.loosest_pair < 0) return;
    Table<Job> children(2, node.end);
    children[0].pairings.exceptions.push_back({node.loosest_pair, Pairing::no_multiplier});
    children[1].pairings.exceptions.push_back({node.loosest_pair, Pairing::no_slack});
    open_.push_back({node.estimate, std::move(children)});
  }

 private:
  struct Fork {
    double bound;
    Table<Job> children;
  };

  Table<Fork> open_;
};

}  // namespace bilevel::detail
