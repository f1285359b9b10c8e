#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>

#include <bilevel/reformulation/independent_parts.hpp>
#include <bilevel/search/implicit_search.hpp>
#include <bilevel/support/parallel.hpp>

namespace bilevel::detail {

/// The solver for problems of any kind.
using GeneralSolver = std::function<Result(const Statement&, const SolveOptions&)>;

/// Solves the independent parts of a problem one by one. Time is linear in their number, memory is that of one, and a
/// local minimum in one part spoils no other.
class PartByPart {
 public:
  PartByPart(const LargeProblem& problem, const IndependentParts& parts, const SolveOptions& options,
             const GeneralSolver& general)
      : problem_(&problem),
        parts_(&parts),
        general_(&general),
        options_(options),
        threads_(options.threads),
        is_thorough_(options.global || problem.is_quadratic || parts.count() <= threshold::many_parts) {
    options_.callback = nullptr;
    options_.log = nullptr;
    options_.warm_start = {};
    options_.threads = 1;
  }

  /// From this point. Returns whether every part was solved, and the whole has passed.
  bool run(const Table<double>& start, FlatIncumbent& incumbent) {
    constexpr int largest_batch = 1024;  // parts
    constexpr double quick = 0.005;      // seconds
    Table<double> point = start;
    if (incumbent.wants_interim()) let_follower_answer(point);
    Table<Outcome> outcomes;
    int batch = static_cast<int>(std::min<long>(threads_, largest_batch));
    for (int first = 0; first < parts_->count(); first += outcomes.count()) {
      if (incumbent.wants_interim()) incumbent.offer_interim(point);
      if (incumbent.is_cancelled()) return false;
      const Deadline clock;
      outcomes.fill(std::min(batch, parts_->count() - first), {});
      run_tasks(outcomes.count(), threads_,
                [&](int k, int /*worker*/) { outcomes[k] = solve_part(first + k, start, point); });
      // A batch pays for starting its threads, and is lost if the time ends within it.
      if (clock.elapsed() < quick) batch = std::min(2 * batch, largest_batch);
      for (const Outcome& outcome : outcomes) {
        if (!outcome.is_solved) return false;
        bound_ = verified::add_down(bound_, outcome.bound);
        size_ += outcome.size;
        unit_ += outcome.unit;
      }
    }
    return incumbent.offer(point);
  }

  /// After a run: proved, on F in the form to minimise.
  [[nodiscard]] double bound() const {
    constexpr double rounding = 1e-12;  // of the weights in the parts' objectives
    return bound_ + parts_->offset() - rounding * (size_ + std::abs(parts_->offset()));
  }

  /// What the parts' gaps are relative to, in all.
  [[nodiscard]] double unit() const { return unit_; }

 private:
  static constexpr int most_starts_each = 4, all_starts = 100'000;  // random ones, where a part gets descents alone

  struct Outcome {
    bool is_solved = false;
    double bound = -infinity, size = 0, unit = 0;
  };

  /// So that there is an answer before the last part is solved.
  void let_follower_answer(Table<double>& point) const {
    InteriorPoint follower(problem_->follower);
    follower.set_x(point.data());
    if (!follower.solve_from(point.data() + problem_->follower.own.first, finest_level)) return;
    std::ranges::copy(follower.answer(), point.begin() + problem_->follower.own.first);
  }

  /// It writes only the part's own entries of the point.
  Outcome solve_part(int number, const Table<double>& start, Table<double>& point) const {
    IndependentParts::Part part = parts_->extract(number);
    Table<double> own(part.recording.sizes.x + part.recording.sizes.y, 0);
    for (int j = 0; j < part.variables.count(); ++j) own[j] = start[part.variables[j]];
    Outcome outcome;
    outcome.is_solved = !is_thorough_ && descend(part.recording, own);
    if (!outcome.is_solved) outcome = search(std::move(part.recording), own);
    for (int j = 0; j < part.variables.count() && outcome.is_solved; ++j) point[part.variables[j]] = own[j];
    return outcome;
  }

  bool descend(const Recording& recording, Table<double>& point) const {
    constexpr double part_level = 1e-2;  // the higher ones would take most of the time
    const FlatProblem problem(recording);
    ImplicitDescent descent(problem);
    ImplicitDescent::End best = descent.run(point, part_level);
    for (int k = 0; k < options_.starts.value_or(std::min(most_starts_each, all_starts / parts_->count())); ++k)
      if (auto end =
              descent.run(random_start(problem.leader, descent, point, options_.seed, k), first_level_of(k), best.F);
          end.is_minimum && (end.F < best.F || !best.is_minimum))
        best = std::move(end);
    if (best.point.empty() || !best.is_minimum) return false;
    point = std::move(best.point);
    return true;
  }

  Outcome search(Recording recording, Table<double>& point) const {
    const auto snapshot = std::make_shared<const Snapshot>(std::move(recording), Senses{}, Eigen::VectorXd());
    const Result result = (*general_)({snapshot, vector_of(point.data(), point.count())}, options_);
    if (result.status == Status::stopped) Watch::look_ahead(0);
    if (result.status != Status::solved) return {};
    std::copy(result.y.begin(), result.y.end(), std::copy(result.x.begin(), result.x.end(), point.begin()));
    return {true, result.F_bound, std::abs(result.F), result.gap_scale};
  }

  const LargeProblem* problem_;
  const IndependentParts* parts_;
  const GeneralSolver* general_;
  SolveOptions options_;  // of one part
  long threads_;
  bool is_thorough_;  // whether each part gets a whole search, and a proof
  double bound_ = 0, size_ = 0, unit_ = 0;
};

}  // namespace bilevel::detail
