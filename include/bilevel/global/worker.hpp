#pragma once

#include <cmath>
#include <cstdint>
#include <utility>

#include <bilevel/global/best_point.hpp>
#include <bilevel/global/branching.hpp>
#include <bilevel/global/relaxation.hpp>
#include <bilevel/tree/tree.hpp>

namespace bilevel::detail::global {

/// What the search of one subtree adds to what all know.
struct SubtreeReport {
  BestPoint best;
  Table<PseudoCosts::Observation> observations{};
  Table<double> relaxed_point{};  ///< Of the first node that had one.
  std::int64_t work = 0;
};

/// One thread's bounder, brancher and point finder.
class Worker {
 public:
  Worker(const MatrixForm& form, const Kkt& kkt, const Deadline& deadline)
      : form_(&form),
        kkt_(&kkt),
        deadline_(deadline),
        relaxation_(form, kkt, deadline),
        branching_(kkt, relaxation_),
        report_{BestPoint(form)} {}
  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;
  ~Worker() = default;

  /// For about so much work. The outcome depends on the arguments alone.
  SubtreeReport search(Tree<Node>& tree, const BestPoint& best, const PseudoCosts& costs, std::int64_t work) {
    report_ = {best};
    relaxation_.forget();
    branching_.begin(costs);
    const std::int64_t start = relaxation_.work();
    tree.search(*this, *this, *this, [&] { return relaxation_.work() - start < work && !deadline_.passed(); });
    report_.observations = branching_.take_observations();
    report_.work = relaxation_.work() - start;
    return std::move(report_);
  }

  [[nodiscard]] double cutoff() const { return report_.best.cutoff(); }

  double bound(Node& node, double known, double cutoff) {
    const double bound = relaxation_.bound(node, known, cutoff);
    branching_.learn_from(node, cutoff);
    return bound;
  }

  bool branch(Node&& node, double bound, Tree<Node>& tree) { return branching_.branch(node, bound, cutoff(), tree); }

  /// The relaxation's point counts if it meets all pairs, and its integers are whole.
  void find_points(const Node& /*node*/) {
    const Table<double>& point = relaxation_.point();
    if (relaxation_.state() == Relaxation::State::solved) {
      if (report_.relaxed_point.empty()) report_.relaxed_point = point;
      if (relaxation_.is_feasible()) report_.best.offer(point);
    } else if (relaxation_.state() == Relaxation::State::unbounded && relaxation_.is_feasible()) {
      if (kkt_->has_convex_F() || falls_without_limit(relaxation_.ray_start(), point))
        report_.best.offer_ray_from(relaxation_.ray_start());
      else
        report_.best.offer(relaxation_.ray_start());
    }
  }

 private:
  /// Whether F itself does, on the ray from one point through the other. A part within rounding of 0 proves nothing.
  [[nodiscard]] bool falls_without_limit(const Table<double>& start, const Table<double>& through) const {
    constexpr double clearly = 1e-6;
    const auto step = [&](int j) { return through[j] - start[j]; };
    double slope = 0, curvature = 0, slope_size = 0, curvature_size = 0;
    const auto add = [](double term, double& sum, double& size) {
      sum += term;
      size += std::abs(term);
    };
    for (int j = 0; j < form_->columns.count(); ++j) add(form_->program.cost[j] * step(j), slope, slope_size);
    for (const auto [i, j, value] : form_->program.products) {
      add(value * (start[i] * step(j) + step(i) * start[j]), slope, slope_size);
      add(value * step(i) * step(j), curvature, curvature_size);
    }
    return curvature_size > 0 ? curvature < -clearly * (1 + curvature_size) : slope < -clearly * (1 + slope_size);
  }

  const MatrixForm* form_;
  const Kkt* kkt_;
  Deadline deadline_;
  Relaxation relaxation_;
  Branching branching_;
  SubtreeReport report_;
};

}  // namespace bilevel::detail::global
