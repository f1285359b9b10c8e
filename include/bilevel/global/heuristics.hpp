#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <utility>

#include <bilevel/global/face_walk.hpp>
#include <bilevel/global/neighbourhoods.hpp>
#include <bilevel/global/penalty_alternation.hpp>
#include <bilevel/global/worker.hpp>
#include <bilevel/support/random.hpp>

namespace bilevel::detail::global {

/// Looks for good points beside the tree. Each method ends with a walk over faces.
class Heuristics {
 public:
  Heuristics(const MatrixForm& form, const Kkt& kkt, std::uint64_t seed)
      : form_(&form), kkt_(&kkt), walk_(form, kkt), random_(seed) {}

  [[nodiscard]] std::int64_t work() const { return walk_.work() + alternation_work() + neighbourhood_work_; }
  [[nodiscard]] FaceWalk& walk() { return walk_; }

  /// Whether the neighbourhoods' turn has come. They find most of the gains, and get most of the work.
  [[nodiscard]] bool prefers_neighbourhood() const {
    constexpr int share = 6;
    return form_->x_count > 0 && neighbourhood_work_ < share * alternation_work();
  }

  /// From x = 0, with a penalty so low that F leads at first.
  BestPoint alternate_from_zero(const lp::Limits& limits) {
    constexpr double first_penalty = 0.05;
    Table<double> point(kkt_->variable_count(), 0);
    walk_.respond(point, limits);
    return alternate(std::move(point), Table<double>(form_->block_count, first_penalty), limits);
  }

  /// With random penalties, so that some blocks keep their answers and others give way.
  BestPoint alternate_from(Table<double> point, const lp::Limits& limits) {
    constexpr double typical = 0.3, spread = 2;  // in the logarithm
    Table<double> penalties(form_->block_count);
    for (double& penalty : penalties) penalty = typical * std::exp(random_.uniform(-spread, spread));
    return alternate(std::move(point), std::move(penalties), limits);
  }

  /// A small tree around the best point, of at most `limits.work`.
  BestPoint search_neighbourhood(const BestPoint& best, Worker& worker, const PseudoCosts& costs,
                                 const lp::Limits& limits) {
    if (!neighbourhoods_) neighbourhoods_.emplace(*kkt_);
    Tree<Node> tree(NodeOrder::newest);
    tree.add(neighbourhoods_->around(best.point(), random_.below(form_->x_count), random_), -infinity);
    SubtreeReport report = worker.search(tree, best, costs, limits.work);
    neighbourhood_work_ += report.work;
    neighbourhoods_->adapt(!tree.has_node_below(report.best.cutoff()));
    if (report.best.value() < best.value()) report.best.offer(walk_.from(report.best.point(), limits));
    return std::move(report.best);
  }

 private:
  [[nodiscard]] std::int64_t alternation_work() const { return alternation_ ? alternation_->work() : 0; }

  BestPoint alternate(Table<double> point, Table<double> penalties, const lp::Limits& limits) {
    if (!alternation_) alternation_.emplace(*form_, *kkt_);
    return alternation_->run(point, std::move(penalties), limits) && kkt_->is_whole(point)
               ? walk_.from(point, limits)
               : walk_.from_x(point, limits);
  }

  const MatrixForm* form_;
  const Kkt* kkt_;
  FaceWalk walk_;
  std::optional<PenaltyAlternation> alternation_;
  std::optional<Neighbourhoods> neighbourhoods_;
  std::int64_t neighbourhood_work_ = 0;
  Random random_;
};

}  // namespace bilevel::detail::global
