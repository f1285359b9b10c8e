#pragma once

#include <cstdint>
#include <utility>

#include <bilevel/global/best_point.hpp>
#include <bilevel/global/branching.hpp>
#include <bilevel/global/ray.hpp>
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
      if (proves_unbounded(relaxation_.ray_start(), relaxation_.ray()))
        report_.best.offer_ray(relaxation_.ray_start(), relaxation_.ray());
      else
        report_.best.offer(relaxation_.ray_start());
    }
  }

 private:
  /// Where envelopes stand for some products, F itself must fall.
  [[nodiscard]] bool proves_unbounded(const Table<double>& start, const Table<double>& ray) const {
    return stays_feasible(*kkt_, start, ray) &&
           falls_without_limit(kkt_->has_convex_F() ? kkt_->program : form_->program, start, ray);
  }

  const MatrixForm* form_;
  const Kkt* kkt_;
  Deadline deadline_;
  Relaxation relaxation_;
  Branching branching_;
  SubtreeReport report_;
};

}  // namespace bilevel::detail::global
