#pragma once

#include <algorithm>
#include <optional>
#include <utility>

#include <bilevel/search/part_by_part.hpp>

namespace bilevel::detail {

/// The plan for a large problem with a convex follower: part by part, or descents on x alone. Neither writes out a
/// derivative. The general solver follows where they leave a doubt, or a proof is asked for.
class LargePlan {
 public:
  LargePlan(const Statement& statement, const SolveOptions& options, const Deadline& deadline,
            const GeneralSolver& general)
      : statement_(&statement), options_(&options), deadline_(&deadline), general_(&general) {}

  Result run() {
    const bool is_in_time = finishes_before(*deadline_, [&] { search(); });
    const bool is_stopped = incumbent_ && (!is_in_time || incumbent_->is_dismissed());
    std::optional<Result> found = incumbent_ ? incumbent_->result(is_stopped) : std::nullopt;
    const bool is_heavy = problem_ && problem_->is_heavy();
    incumbent_.reset();
    problem_.reset();
    if (!found) return (*general_)(*statement_, *options_);

    found->gap_tolerance = gap_tolerance_of(options_->gap_tolerance);
    found->F_size = std::min(found->F_size, F_unit_);
    if (!is_stopped) state_bound(*found, bound_, sign());
    const bool is_enough = options_->global ? found->optimal() : is_minimum_ || is_heavy;
    return is_stopped || is_enough ? std::move(*found) : continue_from(std::move(*found));
  }

 private:
  [[nodiscard]] double sign() const { return sign_of(statement_->senses, Pattern::F); }

  void search() try {
    problem_ = large_problem_of(*statement_);
    if (!problem_) return;
    const FlatLevel& leader = problem_->leader;
    if (!std::ranges::all_of(leader.own, [&](int j) { return leader.lower[j] <= leader.upper[j]; })) return;
    const std::optional<IndependentParts> parts = small_parts();
    if (!parts && !problem_->suits_implicit_descent()) return;

    incumbent_.emplace(*problem_, *statement_, *options_, *deadline_);
    const Table<Table<double>> points = starts();
    if (!(incumbent_->check.may_search() && !parts) && !incumbent_->check.is_convex(points.front().data())) return;
    if (parts) {
      PartByPart apart(*problem_, *parts, *options_, *general_);
      is_minimum_ = apart.run(points.front(), *incumbent_);
      if (is_minimum_) bound_ = apart.bound();
      if (bound_ > -infinity) F_unit_ = apart.unit();
    } else {
      is_minimum_ = ImplicitSearch(*problem_, *options_, *incumbent_).run(points);
    }
  } catch (const TooLarge&) {
    is_minimum_ = false;
  }

  /// If there are many, and they are small on average.
  [[nodiscard]] std::optional<IndependentParts> small_parts() const {
    constexpr int fewest = 8, most_nodes = 2000;
    const Recording& recording = statement_->snapshot->recording;
    if (problem_->is_data_fit() && recording.graph.count() / most_nodes > recording.sizes.x) return std::nullopt;
    if (recording.sizes.x < fewest) return std::nullopt;
    IndependentParts parts(recording);
    if (parts.count() < fewest || parts.largest() > most_nodes) return std::nullopt;
    return parts;
  }

  /// The warm start, if there is one, and the problem's own.
  [[nodiscard]] Table<Table<double>> starts() const {
    const auto& [x, y] = options_->warm_start;
    const double *const own_x = statement_->start.data(), *const own_y = own_x + statement_->sizes.x;
    const Recording& recording = statement_->snapshot->recording;
    Table<Table<double>> points;
    if (x.size() + y.size() > 0)
      points.push_back(recording.point_of(x.size() > 0 ? x.data() : own_x, y.size() > 0 ? y.data() : own_y));
    points.push_back(recording.point_of(own_x, own_y));
    for (Table<double>& point : points)
      for (const int j : problem_->leader.own) point[j] = problem_->leader.clamp(j, point[j]);
    return points;
  }

  [[nodiscard]] Result continue_from(Result found) const try {
    SolveOptions options = *options_;
    options.warm_start = {found.x, found.y};
    Result later = (*general_)(*statement_, options);
    if (later.status == Status::unbounded || (later.feasible() && sign() * (later.F - found.F) <= 0)) return later;
    if (later.status == Status::stopped) {
      found.status = Status::stopped;
      found.message.insert(0, later.message.substr(0, later.message.find('.') + 1) + '\n');
    }
    if (std::isfinite(later.F_bound) && !std::isfinite(found.F_bound)) {
      found.F_size = later.F_size;
      state_bound(found, sign() * later.F_bound, sign());
    }
    return found;
  } catch (const TooLarge&) {
    return found;
  }

  const Statement* statement_;
  const SolveOptions* options_;
  const Deadline* deadline_;
  const GeneralSolver* general_;
  std::optional<LargeProblem> problem_;
  std::optional<FlatIncumbent> incumbent_;
  bool is_minimum_ = false;
  double bound_ = -infinity, F_unit_ = infinity;
};

}  // namespace bilevel::detail
