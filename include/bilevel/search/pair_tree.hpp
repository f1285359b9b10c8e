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
    sound_ = sound_ && node.outcome == Outcome::optimal && (node.loosest_pair >= 0 || node.eligible);
    if (node.loosest_pair < 0) return;
    Table<Job> children(2, node.end);
    children[0].pairings.exceptions.push_back({node.loosest_pair, Pairing::no_multiplier});
    children[1].pairings.exceptions.push_back({node.loosest_pair, Pairing::no_slack});
    open_.push_back({node.estimate, std::move(children)});
  }

  /// Whether every node so far was solved to its end.
  [[nodiscard]] bool is_sound() const { return sound_; }

 private:
  struct Fork {
    double bound;
    Table<Job> children;
  };

  Table<Fork> open_;
  bool sound_ = true;
};

/// Whether every node is a convex quadratic program, so that a finished tree leaves nothing to random starts:
/// F is convex and at most quadratic, f is at most quadratic, and all rows are linear.
inline bool has_convex_nodes(const SolveContext& context) {
  const Pattern& pattern = context.pattern();
  for (int function = 0; function < pattern.functions.count(); ++function)
    if (pattern.functions[function].degree > (function <= Pattern::f ? Degree::quadratic : Degree::linear))
      return false;

  // A quadratic's Hessian is constant, so the evaluator has it wherever it stands.
  const Geometry& geometry = context.geometry;
  constexpr double rounding = 1e-12;
  Table<double> memory;
  const DenseLdlt<double> hessian = zero_system(pattern.variables(), memory);
  for (const int entry : pattern.functions[Pattern::F].hessian) {
    const auto [i, j] = pattern.hessian_entries[entry];
    hessian.row(j)[i] =
        context.evaluator.hessians()[entry] * geometry.length[i] * geometry.length[j] / geometry.scale[Pattern::F];
  }
  for (int j = 0; j < pattern.variables(); ++j) hessian.row(j)[j] += rounding + relative_damping * hessian.row(j)[j];
  return hessian.solve_definite(pattern.variables());
}

}  // namespace bilevel::detail
