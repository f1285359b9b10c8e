// The stages of the search. Each proposes points, and the incumbent keeps the best that passes the check.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <bilevel/search/exchange.hpp>
#include <bilevel/search/pair_tree.hpp>
#include <bilevel/search/poles.hpp>
#include <bilevel/search/scan.hpp>
#include <bilevel/search/search.hpp>
#include <bilevel/search/starts.hpp>
#include <bilevel/search/tangent_walk.hpp>

namespace bilevel::detail {

inline void solve_locally(Search& search, const Table<double>& point) {
  if (search.context.is_large() && search.context.uses(Part::tangent_walk) && !search.is_over()) {
    search.take(walk_tangents(search.context, search.explorer(), search.incumbent, point));
    if (search.incumbent.best()) return;
  }
  search.explore_one(local_descent_from(point));
}

inline void descend_from_warm_start(Search& search) { solve_locally(search, search.warm_start); }

/// One descent that follows the follower's answer, and one that may leave it.
inline void descend_from_center(Search& search) {
  const bool is_thorough = search.starts > 0 && !search.context.is_large();
  if (search.starts > 0 || !search.incumbent.best()) solve_locally(search, search.center());
  if (is_thorough || !search.incumbent.best()) search.explore_one({.point = search.center()});
}

/// From where the leader would go if it could choose y too. That meets the rows, if any point does.
inline void descend_from_relaxation(Search& search) {
  Table<Job> descents;
  search.explore(Table<Job>(1, {.method = Job::Method::relaxation, .point = search.center()}),
                 [&](const Candidate& end) {
                   if (!end.point.empty()) descents.push_back(local_descent_from(end.point));
                 });
  search.explore(std::move(descents));
}

inline void branch_on_pairs(Search& search) {
  constexpr int nodes_per_start = 2;
  PairTree tree(search.center());
  for (int nodes = 0; nodes < search.starts * nodes_per_start && !search.is_over();) {
    Table<Job> jobs = tree.next(search.incumbent.cutoff());
    if (jobs.empty()) return;
    nodes += jobs.count();
    search.explore(std::move(jobs), [&](const Candidate& node) { tree.add(node); });
  }
}

/// Left to itself, it goes on beyond the usual number while few starts agree with the best point.
inline void descend_from_random_starts(Search& search) {
  constexpr int enough_agreement = 3, patience = 4;  // starts that reach the best F; else so many times more
  constexpr double same_value = 1e-3;                // of F's unit
  const Incumbent& incumbent = search.incumbent;
  const int most =
      search.options.starts || !search.context.uses(Part::more_starts) ? search.starts : patience * search.starts;
  Table<double> estimates;
  const auto agrees = [&](double estimate) {
    return incumbent.best() && std::abs(estimate - incumbent.F()) < same_value * incumbent.unit(incumbent.F());
  };
  for (int done = 0; done < most && !search.is_over(); done += batch_size) {
    if (done >= search.starts && std::ranges::count_if(estimates, agrees) >= enough_agreement) break;
    search.explore(random_starts(search.context.scaling, std::min(batch_size, most - done), search.seed, done,
                                 incumbent.has_met_rivals()),
                   [&](const Candidate& end) { estimates.push_back(end.estimate); });
  }
}

inline void run_exchange_method(Search& search) {
  search.take(exchange_cuts(search.context, search.center(), search.seed));
}

inline void scan_over_x(Search& search) {
  constexpr int follow_ups = 4;  // enough to reach one jump exactly
  Incumbent& incumbent = search.incumbent;
  const double before = incumbent.cutoff();
  incumbent.allow_follow_ups(follow_ups);
  Scan scan(search.context, search.seed, samples_to_scan(search.context, incumbent, search.starts),
            incumbent.has_met_rivals());
  for (Table<Job> jobs = scan.all_over(); !jobs.empty() && !search.is_over();) {
    for (Candidate& end : search.carry_out(std::move(jobs))) {
      end.polished = true;  // only the last is worth a descent
      incumbent.offer(std::move(end));
    }
    search.explore({});
    if (!incumbent.best() || (incumbent.is_at_minimum() && !search.context.is_large())) break;
    jobs = scan.closer_to(incumbent.best()->candidate);
  }
  if (incumbent.cutoff() < before) solve_locally(search, Table<double>(incumbent.best()->candidate.point));
}

inline void answer_nearest_miss(Search& search) {
  Answer answer = search.incumbent.let_follower_answer(search.incumbent.nearest_miss()->point);
  if (answer.finding.passes()) search.take(std::move(answer.candidate));
}

inline void walk_to_poles(Search& search) {
  PoleWalk walk(search.context, search.verifier, search.explorer());
  Candidate lowest = search.incumbent.best()->candidate;
  for (const int j : walk.suspects(lowest.point)) {
    if (walk.falls_without_limit(lowest, j)) {
      search.incumbent.declare_unbounded(lowest.point);
      return;
    }
    lowest.polished = true;
    search.take(lowest);
  }
}

inline void sharpen_best_point(Search& search) { search.incumbent.sharpen(); }

}  // namespace bilevel::detail
