#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <utility>

#include <bilevel/global/integer/clauses.hpp>
#include <bilevel/milp/branch_and_cut.hpp>

namespace bilevel::detail::integer {

using milp::Action;

/// Holds the point of a node against the pool, and tightens the node by what it violates.
class Separator {
 public:
  Separator(ClausePool& pool, milp::BranchAndCut& search) : pool_(&pool), search_(&search) {}

  /// Imposes the last limit that is left of a clause: of those that the point violates, or of all.
  Action propagate(const Table<double>& point, bool all = false) {
    milp::Domain& domain = search_->relaxation().domain();
    pool_->move_to(point);
    violated_.clear();
    Action action = Action::none;
    for (int c = 0; c < pool_->count(); ++c) {
      const bool is_violated = pool_->is_violated(c);
      if (!is_violated && !all) continue;
      pool_->find_possible(c, possible_);
      if (possible_.count() <= 1) {
        pool_->note_use(c);
        if (possible_.empty()) return Action::pruned;
        const Limit& limit = possible_[0];
        if (pool_->is_imposed(limit) || (limit.is_strict() && !is_violated)) continue;
        if (!domain.impose(limit)) return Action::pruned;
        action = Action::tightened;
      } else if (is_violated &&
                 std::ranges::none_of(possible_, [&](const Limit& limit) { return pool_->is_imposed(limit); })) {
        double nearness = 0;
        for (const Limit& limit : possible_) nearness += 1 / std::max(distance_to(limit), 1e-12);
        violated_.push_back({c, 1 / nearness});
      }
    }
    if (std::shared_ptr<const milp::Cut> cut = pool_->deepest_cut(); cut && !search_->relaxation().has(cut)) {
      search_->relaxation().add(std::move(cut));
      action = Action::tightened;
    }
    return action;
  }

  /// After `propagate`.
  [[nodiscard]] bool has_violated() const { return !violated_.empty(); }

  /// Intersection cuts for the clauses that the point violates most (Fischetti, Ljubić, Monaci and Sinnl 2017).
  Action cut() {
    if (violated_.empty() || !search_->relaxation().has_vertex()) return Action::none;
    constexpr int most_tries = 4, most_cuts = 2;
    constexpr double least_depth = 0.01;  // of a whole step
    milp::sort_by_falling_value(violated_);
    search_->cone().move_to_vertex();
    Table<milp::Cut> cuts;
    for (int k = 0; k < std::min(violated_.count(), most_tries); ++k) {
      pool_->find_possible(violated_[k].index, possible_);
      std::optional<milp::Cut> cut = search_->cone().cut_for(possible_);
      if (!cut) continue;
      pool_->note_use(violated_[k].index);
      if (cut->terms.empty()) return Action::pruned;
      cuts.push_back(std::move(*cut));
    }
    return search_->relaxation().add_deepest(std::move(cuts), most_cuts, least_depth) ? Action::tightened
                                                                                      : Action::none;
  }

  /// Splits the node by the shortest violated clause, if that has at most so many limits. The nearest comes first.
  Action split(int most_limits) {
    Clause shortest;
    for (const lp::Entry& each : violated_) {
      pool_->find_possible(each.index, possible_);
      if (shortest.empty() || possible_.count() < shortest.count()) shortest = possible_;
    }
    if (shortest.empty() || shortest.count() > most_limits) return Action::none;
    Table<lp::Entry> ranked;
    for (const Limit& limit : shortest) ranked.push_back({ranked.count(), -distance_to(limit)});
    milp::sort_by_falling_value(ranked);
    possible_.clear();
    for (const lp::Entry& each : ranked) possible_.push_back(shortest[each.index]);
    return search_->split_by(possible_);
  }

 private:
  double distance_to(const Limit& limit) {
    return pool_->shortfall(limit) / search_->relaxation().domain().scale(limit.form);
  }

  ClausePool* pool_;
  milp::BranchAndCut* search_;
  Table<lp::Entry> violated_;  // the clauses, and how deep the point lies in what each excludes
  Clause possible_;
};

}  // namespace bilevel::detail::integer
