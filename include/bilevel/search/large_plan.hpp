#pragma once

#include <algorithm>
#include <optional>
#include <string>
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
    if (!incumbent_) return general_from(std::nullopt);
    const bool is_cancelled = incumbent_->is_cancelled(), is_heavy = problem_->is_heavy();
    std::optional<Result> found;
    if (const auto& best = incumbent_->best()) found = with_bound(*best);
    if (const auto& best = incumbent_->best_so_far()) so_far_ = with_bound(*best);
    incumbent_.reset();

    if (so_far_ && (is_cancelled || !is_in_time))
      return stopped(std::move(*so_far_), is_cancelled ? "Stopped by the callback." : "Stopped at the time limit.");
    if (found && (options_->global ? found->optimal() : is_minimum_ || is_heavy)) return std::move(*found);
    return general_from(found);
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
    if (parts)
      solve_parts(*parts, points.front());
    else
      is_minimum_ = ImplicitSearch(*problem_, *options_, *incumbent_).run(points);
  } catch (const TooLarge&) {
    is_minimum_ = false;
  }

  /// Every part gets an answer before one of them may take all the time for its proof.
  void solve_parts(const IndependentParts& parts, const Table<double>& start) {
    constexpr int passes_for_proof = 2;
    SolveOptions options = *options_;
    for (int pass = 0; pass <= (options_->global ? passes_for_proof : 0); ++pass) {
      options.global = pass > 0;
      PartByPart apart(*problem_, parts, options, *general_);
      is_minimum_ = apart.run(start, *incumbent_);
      if (!is_minimum_) return;
      if (apart.bound() > bound_) {
        bound_ = apart.bound();
        F_unit_ = apart.unit();
      }
      const Result whole = with_bound(incumbent_->best().value());
      if (whole.optimal() || incumbent_->is_cancelled()) return;
      // The parts' gaps add up, and their objectives may cancel.
      options.gap_tolerance = options_->gap_tolerance * std::min(1.0, whole.gap_scale / (2 * apart.unit()));
    }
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

  [[nodiscard]] Result with_bound(Result result) const {
    result.gap_tolerance = gap_tolerance_of(options_->gap_tolerance);
    result.gap_scale = std::min(result.gap_scale, F_unit_);
    state_bound(result, bound_, sign());
    return result;
  }

  static Result stopped(Result result, const std::string& cause) {
    result.status = Status::stopped;
    result.message.insert(0, cause + '\n');
    return result;
  }

  /// Runs the general solver. Of its result and ours, the better point gets the better bound.
  [[nodiscard]] Result general_from(const std::optional<Result>& found) try {
    problem_.reset();
    if (!so_far_) return (*general_)(*statement_, *options_);
    SolveOptions options = *options_;
    if (found) options.warm_start = {found->x, found->y};
    Result later = (*general_)(*statement_, options);
    const bool is_stopped = later.status == Status::stopped;
    if (later.status == Status::unbounded || (!found && !is_stopped && later.feasible())) return later;

    Result ours = found && !is_stopped ? *found : *so_far_;
    if (is_stopped) ours = stopped(std::move(ours), later.message.substr(0, later.message.find('.') + 1));
    if (later.feasible() && sign() * (later.F - ours.F) <= 0) std::swap(ours, later);
    if (std::isfinite(later.F_bound) && sign() * (later.F_bound - ours.F_bound) > 0) {
      erase_bound(ours);
      ours.gap_scale = std::min(ours.gap_scale, later.gap_scale);
      state_bound(ours, sign() * later.F_bound, sign());
    }
    return ours;
  } catch (const TooLarge&) {
    if (!so_far_) throw;
    return found ? *found : *so_far_;
  }

  const Statement* statement_;
  const SolveOptions* options_;
  const Deadline* deadline_;
  const GeneralSolver* general_;
  std::optional<LargeProblem> problem_;
  std::optional<FlatIncumbent> incumbent_;
  std::optional<Result> so_far_;  // the answer if the run is stopped
  bool is_minimum_ = false;
  double bound_ = -infinity, F_unit_ = infinity;
};

}  // namespace bilevel::detail
