#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <utility>

#include <bilevel/global/spatial/spatial_search.hpp>
#include <bilevel/search/gap.hpp>
#include <bilevel/search/search.hpp>
#include <bilevel/search/spatial_steps.hpp>

namespace bilevel::detail {

/// Looks for points in the nodes of the spatial tree, and hands them to a search, which polishes and checks them.
class TreePoints {
 public:
  /// `F` is that of the best point so far, in the form to minimise.
  TreePoints(Search& search, spatial::SpatialSearch& tree, double F, double tolerance)
      : search_(&search), tree_(&tree), model_(&tree.model()), tolerance_(tolerance) {
    note(F);
  }

  [[nodiscard]] double cutoff() const { return search_->incumbent.is_unbounded() ? -infinity : cutoff_; }
  [[nodiscard]] double F() const { return F_; }

  /// Whether there is no point, and check after check has failed while the bound stood still. Then the rivals give no
  /// cuts, as where the follower falls into a pole.
  [[nodiscard]] bool is_stuck() const {
    constexpr int enough = 48;
    return F_ == infinity && checks_at_bound_ >= enough;
  }

  void find_points(const spatial::Node& node) {
    const spatial::NodeBounder& bounder = tree_->bounder();
    exact_ = rounded_point(*tree_);
    if (node.retries > 0) skips_ = 0;
    const Table<double> answer = bounder.answer();
    if (search_->context.uses(Part::tree_points)) {
      if (is_promising(exact_) && !is_beaten(*model_, exact_, answer))
        examine(exact_);
      else if (!answer.empty() && is_promising(answer))
        examine(answer);
    }
    note(search_->incumbent.F());
  }

 private:
  void note(double F) {
    if (!(F < F_)) return;
    F_ = F;
    cutoff_ = std::min(cutoff_, gap_cutoff(search_->context, F, tolerance_));
  }

  [[nodiscard]] bool is_promising(const Table<double>& values) const {
    constexpr double nearly = 1e-7;  // of a row's unit
    const auto holds = [&](const verified::Row& row) {
      return std::abs(values[row.line] - row.allowed.nearest(values[row.line])) <=
             nearly * model_->scales[row.line].unit;
    };
    const double worthwhile = F_ < infinity ? std::lerp(F_, cutoff_, 0.1) : infinity;
    return values.back() < worthwhile && std::ranges::all_of(model_->program.rows, holds);
  }

  /// A check costs as much as many nodes, so after each that fails, more candidates are passed over.
  void examine(const Table<double>& values) {
    if (skips_-- > 0) return;
    skips_ = failures_++;
    Candidate candidate =
        search_->explorer().run({.method = Job::Method::response, .point = model_->to_problem(values)}, infinity);
    if (!candidate.eligible || !(candidate.assessment.F < F_)) return;
    const Finding finding = search_->verifier.verify(candidate.point);
    const double bound = tree_->lower_bound();
    checks_at_bound_ = std::exchange(last_bound_, bound) == bound ? checks_at_bound_ + 1 : 0;
    if (finding.rival) tree_->bounder().remember_rival(finding.rival->point);
    if (!finding.passes()) return;
    search_->take(std::move(candidate));
    if (search_->incumbent.F() < F_) skips_ = failures_ = 0;
  }

  Search* search_;
  spatial::SpatialSearch* tree_;
  const spatial::Model* model_;
  double tolerance_;
  double F_ = infinity, cutoff_ = infinity;
  Table<double> exact_;  // the lines at the variables of the relaxed point
  long skips_ = 0, failures_ = 0;
  double last_bound_ = infinity;  // the tree's, at the last check
  int checks_at_bound_ = 0;
};

}  // namespace bilevel::detail
