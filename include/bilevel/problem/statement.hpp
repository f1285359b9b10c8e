#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <concepts>
#include <memory>
#include <utility>

#include <bilevel/problem/evaluator.hpp>

namespace bilevel::detail {

/// A model of any type, as one call of `solve` or `check` takes it: its data are read, and nothing is derived from them
/// yet. Behind it the solver is no template, and so can be compiled once.
struct Statement {
  /// A model must outlive its statement, unless it is a Problem.
  template <ProblemModel P>
  explicit Statement(const P& problem) : senses(senses_of(problem)) {
    if constexpr (std::derived_from<P, Problem>) {
      snapshot = snapshot_of(problem);
      sizes = snapshot->recording.stated_sizes();
    } else {
      dense = std::make_unique<Evaluator<double>>(problem);
      sizes = dense->pattern().sizes;
    }
    start = start_of(problem).template cast<double>();
  }

  /// `point` is x, then y.
  Statement(std::shared_ptr<const Snapshot> recorded, Eigen::VectorXd point)
      : sizes(recorded->recording.stated_sizes()),
        senses(recorded->senses),
        start(std::move(point)),
        snapshot(std::move(recorded)) {}

  /// F and f at the start, in the user's own sense. It makes no derivative of a graph.
  [[nodiscard]] std::pair<double, double> objectives_at_start() const {
    if (dense) {
      dense->evaluate(start.data(), Order::values);
      return {dense->objective(Pattern::F), dense->objective(Pattern::f)};
    }
    const Table<NodeId>& functions = snapshot->recording.functions;
    const Table<double> point = snapshot->recording.point_of(start.data(), start.data() + sizes.x);
    const Table<double> values =
        values_of(snapshot->recording.graph, point.data(), std::max(functions[Pattern::F], functions[Pattern::f]));
    const auto objective = [&](int number) { return sign_of(senses, number) * values[functions[number]]; };
    return {objective(Pattern::F), objective(Pattern::f)};
  }

  Sizes sizes;
  Senses senses;
  Eigen::VectorXd start;                     // x, then y
  std::shared_ptr<const Snapshot> snapshot;  // of a Problem
  std::unique_ptr<Evaluator<double>> dense;  // of any other model
};

/// Each follower's, in its own sense. `snapshot` may be null if there is only one, whose objective is f.
inline Eigen::VectorXd follower_objectives(const Snapshot* snapshot, const Eigen::VectorXd& x, const Eigen::VectorXd& y,
                                           double f) {
  if (snapshot == nullptr || snapshot->recording.follower_objectives.empty()) return Eigen::VectorXd::Constant(1, f);
  const Recording& recording = snapshot->recording;
  const Table<NodeId>& nodes = recording.follower_objectives;
  const Table<double> values =
      values_of(recording.graph, recording.point_of(x.data(), y.data()).data(), std::ranges::max(nodes));
  Eigen::VectorXd objectives(nodes.count());
  for (int k = 0; k < nodes.count(); ++k) objectives[k] = values[nodes[k]] + 0.0;
  return objectives;
}

}  // namespace bilevel::detail
