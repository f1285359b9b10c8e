#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>

#include <bilevel/global/relaxation.hpp>
#include <bilevel/global/spatial_split.hpp>
#include <bilevel/tree/pseudo_costs.hpp>
#include <bilevel/tree/reliability.hpp>
#include <bilevel/tree/tree.hpp>

namespace bilevel::detail::global {

/// Splits the node that the relaxation has just bounded, by changes of bounds alone: on an integer or a binary factor,
/// on a pair, or on the range of a factor. It chooses by reliability branching.
class Branching {
 public:
  Branching(const Kkt& kkt, Relaxation& relaxation) : kkt_(&kkt), relaxation_(&relaxation), whole_(kkt.integers) {
    for (const ProductColumn& product : kkt.products)
      if (kkt.step(product.second) > 0) whole_.push_back(product.second);
    std::ranges::sort(whole_);
    whole_.erase(std::unique(whole_.begin(), whole_.end()), whole_.end());
  }

  static int split_count(const Kkt& kkt) { return kkt.pairs.count() + kkt.steps.count(); }

  /// It goes on from what all have learnt, and notes what it learns itself.
  void begin(const PseudoCosts& shared) { costs_ = shared; }
  Table<PseudoCosts::Observation> take_observations() { return std::exchange(observations_, {}); }

  /// After the relaxation has bounded this node.
  void learn_from(const Node& node, double cutoff) {
    if (node.origin.split >= 0 && relaxation_->state() != Relaxation::State::interrupted)
      observe(node.origin, std::min(relaxation_->value(), cutoff) - node.parent_value);
  }

  bool branch(const Node& node, double bound, double cutoff, Tree<Node>& tree) {
    const Relaxation::State state = relaxation_->state();
    Node parent = relaxation_->as_parent();
    parent.spatial_depth = node.spatial_depth;
    if (state == Relaxation::State::interrupted) {
      parent.interruptions = node.interruptions + 1;
      tree.add(std::move(parent), bound);
      return true;
    }
    list_candidates();
    if (state != Relaxation::State::unknown && branch_in_space(parent, bound, cutoff, tree)) return true;
    if (candidates_.empty()) return false;

    const Candidate& best = state == Relaxation::State::solved ? choose(cutoff) : heaviest();
    // The case that gains less goes last, and so comes first in a dive.
    const bool up_first = best.gains[1] >= best.gains[0];
    for (const bool is_up : {up_first, !up_first}) {
      if (best.gains[is_up ? 1 : 0] == infinity) continue;
      Node child = parent;
      child.origin = best.cases[is_up ? 1 : 0];
      all_bounds(child.origin, [&](const Bound& each) {
        child.decisions.push_back(each);
        return true;
      });
      child.decisions.shrink_to_fit();
      tree.add(std::move(child), bound);
    }
    return true;
  }

 private:
  struct Candidate {
    std::array<Case, 2> cases;
    std::array<double, 2> gains{};
    double violation = 0, score = 0;
  };

  template <class Visit>
  bool all_bounds(const Case& chosen, const Visit& holds) const {
    if (const int j = chosen.split - kkt_->pairs.count(); j >= 0) return holds({j, !chosen.is_up, chosen.limit});
    if (!chosen.is_up) return holds(kkt_->pairs[chosen.split].multiplier.tight());
    return relaxation_->domain().all_bounds_of_active(chosen.split, holds);
  }

  void observe(const Case& tried, double gain) {
    if (!std::isfinite(gain)) return;
    observations_.push_back({tried, std::max(gain, 0.0)});
    costs_.observe(observations_.back());
  }

  /// The columns with a step come first: once the binaries are whole, the duality rows are exact, and so the pairs
  /// hold.
  void list_candidates() {
    const Table<double>& point = relaxation_->point();
    const bool has_point = relaxation_->state() != Relaxation::State::unknown;
    const auto add = [&](int split, double down, double up, double violation, double below = 0, double above = 0) {
      candidates_.push_back(
          {.cases = {Case{split, false, down, below}, Case{split, true, up, above}}, .violation = violation});
    };
    candidates_.clear();
    for (const int j : whole_) {
      if (!has_point || !relaxation_->is_fractional(j)) continue;
      const double step = kkt_->step(j), steps = relaxation_->base_point()[j] / step, below = std::floor(steps);
      add(kkt_->pairs.count() + j, steps - below, below + 1 - steps, 1, below * step, (below + 1) * step);
    }
    if (!candidates_.empty()) return;
    for (int p = 0; p < kkt_->pairs.count(); ++p) {
      const Pair& pair = kkt_->pairs[p];
      if ((has_point && !pair.is_violated(point)) || !relaxation_->domain().is_open(pair)) continue;
      const double slack = has_point ? pair.constraint.slack(point) : 1;
      const double multiplier = has_point ? pair.multiplier.slack(point) : 1;
      add(p, 1, slack, slack * multiplier);
    }
  }

  const Candidate& heaviest() { return *std::ranges::max_element(candidates_, {}, &Candidate::violation); }

  /// The product of the gains. Dropping a multiplier often gains nothing at once, so the violation counts as well.
  void rate(Candidate& candidate) const {
    const double least = costs_.mean_gain() / 10 + zero_tolerance;
    candidate.score = (candidate.gains[0] + least) * (candidate.gains[1] + least) * std::sqrt(candidate.violation);
  }

  const Candidate& choose(double cutoff) {
    constexpr int reliable = 1;  // observations of each case
    for (Candidate& candidate : candidates_) {
      candidate.gains = {costs_.expected_gain(candidate.cases[0]), costs_.expected_gain(candidate.cases[1])};
      for (double& gain : candidate.gains) gain = std::min(gain, cutoff - relaxation_->value());
      rate(candidate);
    }
    std::ranges::sort(candidates_, {},
                      [](const Candidate& each) { return std::pair(-each.score, each.cases[0].split); });

    return candidates_[choose_reliably(candidates_.count(), [&](int k) {
      Candidate& candidate = candidates_[k];
      if (std::min(costs_.observations(candidate.cases[0]), costs_.observations(candidate.cases[1])) < reliable) {
        candidate.gains[1] = try_case(candidate.cases[1], cutoff);
        candidate.gains[0] = try_case(candidate.cases[0], cutoff);
        rate(candidate);
      }
      return candidate.score;
    })];
  }

  double try_case(const Case& tried, double cutoff) {
    const auto impose = [&](Domain& domain) {
      return all_bounds(tried, [&](const Bound& bound) { return domain.impose(bound); });
    };
    const double estimate = relaxation_->try_case(impose, cutoff);
    observe(tried, std::min(estimate, cutoff) - relaxation_->value());
    return estimate - relaxation_->value();
  }

  /// Where no other split is left, or where the envelopes alone keep the node from being cut off.
  bool branch_in_space(Node& parent, double bound, double cutoff, Tree<Node>& tree) {
    constexpr int deepest = 300;
    const std::optional<SpatialSplit> split = spatial_split(*kkt_, *relaxation_);
    if (!split || parent.spatial_depth >= deepest) return false;
    if (!candidates_.empty() && !(relaxation_->value() + split->error > cutoff)) return false;
    ++parent.spatial_depth;
    Bound lower_part = split->lower_part, upper_part = lower_part.tight();
    if (const double step = kkt_->step(lower_part.variable); step > 0) {
      lower_part.value = step * std::floor(lower_part.value / step);
      upper_part.value = lower_part.value + step;
    }
    for (const Bound& part : {lower_part, upper_part}) {
      Node child = parent;
      child.decisions.push_back(part);
      tree.add(std::move(child), bound);
    }
    return true;
  }

  const Kkt* kkt_;
  Relaxation* relaxation_;
  Table<int> whole_;
  Table<Candidate> candidates_;
  PseudoCosts costs_;
  Table<PseudoCosts::Observation> observations_;
};

}  // namespace bilevel::detail::global
