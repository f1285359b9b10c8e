#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <optional>
#include <utility>

#include <bilevel/certificate/point_evaluator.hpp>
#include <bilevel/certificate/solve_context.hpp>
#include <bilevel/follower/follower.hpp>
#include <bilevel/support/random.hpp>

namespace bilevel::detail {

/// In a quick search: two at each of its distances.
inline constexpr int samples_per_variable = 14;

struct SearchEffort {
  int samples, solves;
  int scan = 0;  // further samples along each axis, which find the wells of a sum of one-variable terms
};

/// Looks for a y that the follower would prefer: samples first, then local solves from the most promising.
class FollowerSearch {
 public:
  FollowerSearch(const SolveContext& context, Follower& follower)
      : context_(&context), follower_(&follower), points_(context) {}

  /// Whether a local solve ended at a feasible y with f below `target`.
  bool beats(const Response& response, double target) {
    return response.charged_value < target && points_.assess(response.point, Scope::follower).is_admissible();
  }

  /// A local solve from this y, at the x of `point`, if it ends below `target`.
  std::optional<Response> try_from(Table<double> point, const double* y, double target) {
    const Sizes& sizes = context_->pattern().sizes;
    std::copy_n(y, sizes.y, point.data() + sizes.x);
    Response response = follower_->respond(point, {}, target);
    if (response.outcome != Outcome::unfinished && response.outcome != Outcome::undefined) ++completed_;
    ran_off_ = ran_off_ || response.unbounded;
    if (!beats(response, target)) return std::nullopt;
    return response;
  }

  /// This y itself, if it is feasible and below `target`.
  std::optional<Response> try_at(Table<double> point, const double* y, double target) {
    const Sizes& sizes = context_->pattern().sizes;
    std::copy_n(y, sizes.y, point.data() + sizes.x);
    const Assessment assessment = points_.assess(point, Scope::follower);
    if (!assessment.is_admissible() || !(assessment.f < target)) return std::nullopt;
    return Response{.point = std::move(point), .charged_value = assessment.f};
  }

  /// The first local minimum that it finds below `target`, and that `counts`.
  template <std::predicate<const Response&> Test>
  std::optional<Response> run(const Table<double>& point, double target, const SearchEffort& effort, Random& random,
                              const Test& counts) {
    completed_ = 0;
    ran_off_ = false;
    choose_starts(point, effort, random);
    for (const Sample& start : samples_)
      if (auto rival = try_from(point, &ys_[start.first_y], target); rival && counts(*rival)) return rival;
    return std::nullopt;
  }

  /// The distinct local minima that it finds, the lowest first.
  Table<Response> minima(const Table<double>& point, SearchEffort effort, Random& random) {
    constexpr double same_minimum = 1e-3;  // in lengths
    const int blocks = context_->blocks();
    // Each further start halves the number of blocks that miss the better of two wells.
    effort.solves += 2 * static_cast<int>(std::log2(blocks));
    choose_starts(point, effort, random);
    Table<Response> found;
    const auto descend_from = [&](const double* y) {
      auto end = try_from(point, y, infinity);
      const auto is_same = [&](const Response& other) {
        return context_->scaling.distance(end->point, other.point) < same_minimum;
      };
      if (!end || std::any_of(found.begin(), found.end(), is_same)) return;
      const auto is_higher = [&](const Response& other) { return other.charged_value > end->charged_value; };
      found.insert(std::find_if(found.begin(), found.end(), is_higher), std::move(*end));
    };
    for (const Sample& start : samples_) descend_from(&ys_[start.first_y]);
    if (blocks > 1 && found.count() > 1) descend_from(best_of_each_block(found).data() + context_->pattern().sizes.x);
    return found;
  }

  /// Whether the last run, having found nothing, says anything. A solve that failed does not, and one that was still
  /// descending at the horizon speaks against.
  [[nodiscard]] bool is_evidence() const { return 2 * completed_ >= std::max(samples_.count(), 1) && !ran_off_; }

 private:
  struct Sample {
    double violation = 0, f = 0;
    int first_y = 0;

    bool operator<(const Sample& other) const { return std::pair(violation, f) < std::pair(other.violation, other.f); }
  };

  [[nodiscard]] Table<double> best_of_each_block(const Table<Response>& minima) const {
    const FollowerObjective& f = *context_->follower_objective;
    Table<double> best = minima[0].point, lowest(f.blocks(), infinity);
    for (const Response& minimum : minima) {
      const Table<double> values = f.block_values(minimum.point);
      for (int j = context_->pattern().sizes.x; j < best.count(); ++j)
        if (values[f.block_of_variable(j)] < lowest[f.block_of_variable(j)]) best[j] = minimum.point[j];
      for (int block = 0; block < f.blocks(); ++block) lowest[block] = std::min(lowest[block], values[block]);
    }
    return best;
  }

  /// Leaves one sample for each solve. The best crowd in one basin, so half are taken at random.
  void choose_starts(const Table<double>& point, const SearchEffort& effort, Random& random) {
    const int first_y = context_->pattern().sizes.x;
    box_ = context_->scaling.bounds.followers;
    const VariableLimits& own = follower_->bounds_at(point);
    std::copy(own.lower.begin(), own.lower.end(), box_.lower.begin() + first_y);
    std::copy(own.upper.begin(), own.upper.end(), box_.upper.begin() + first_y);

    samples_.clear();
    ys_.clear();
    const Deadline& deadline = context_->deadline;
    for (int k = 0; k < effort.samples && !deadline.passed(); ++k) draw(point, k, random);
    for (int j = first_y; j < point.count() && effort.scan > 0 && !deadline.passed(); ++j)
      scan(point, j, effort.scan, random);

    const int solves = std::min(effort.solves, samples_.count());
    for (int k = 0; k < solves; ++k) {
      const auto rest = samples_.begin() + k;
      std::iter_swap(
          rest, 2 * k < solves ? std::min_element(rest, samples_.end()) : rest + random.below(samples_.count() - k));
    }
    samples_.resize(solves);
  }

  /// At every distance in turn.
  void draw(const Table<double>& point, int k, Random& random) {
    static constexpr std::array<double, 7> reaches{1, 3, 0.3, 1, 30, 0.03, 1000};
    const double reach = reaches[static_cast<std::size_t>(k) % reaches.size()];
    trial_ = point;
    for (int j = context_->pattern().sizes.x; j < trial_.count(); ++j)
      trial_[j] = context_->scaling.sample(box_, j, point[j], reach, random.uniform());
    add_trial();
  }

  /// Evenly along one axis, near and far. Only the dips are kept.
  void scan(const Table<double>& point, int j, int count, Random& random) {
    trial_ = point;
    for (const double reach : {0.2, 1.0, 5.0}) {
      const int first = samples_.count();
      for (int k = 0; k < count; ++k) {
        trial_[j] = context_->scaling.sample(box_, j, point[j], reach, (k + random.uniform()) / count);
        add_trial();
      }
      int kept = first;
      for (int k = first; k < samples_.count(); ++k)
        if ((k == first || samples_[k] < samples_[k - 1]) &&
            (k + 1 == samples_.count() || !(samples_[k + 1] < samples_[k])))
          samples_[kept++] = samples_[k];
      samples_.resize(kept);
    }
  }

  void add_trial() {
    const Pattern& pattern = context_->pattern();
    Evaluator<double>& evaluator = points_.evaluator();
    evaluator.evaluate(trial_.data(), Order::values, Scope::follower);
    double violation = 0;
    for (const int row : pattern.follower_rows()) {
      const double value = evaluator.values()[row] / context_->scaling.scale[row];
      violation += pattern.is_equality(row) ? std::abs(value) : std::max(value, 0.0);
    }
    const double f = evaluator.values()[Pattern::f];
    if (!std::isfinite(violation + f)) return;
    samples_.push_back({violation > Minimizer::nearly_feasible ? violation : 0, f, ys_.count()});
    ys_.append(trial_.begin() + pattern.sizes.x, trial_.end());
  }

  const SolveContext* context_;
  Follower* follower_;
  PointEvaluator points_;
  VariableLimits box_;
  Table<Sample> samples_;
  Table<double> ys_, trial_;
  int completed_ = 0;
  bool ran_off_ = false;
};

}  // namespace bilevel::detail
