#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <utility>

#include <bilevel/bounding/linear_relaxation.hpp>
#include <bilevel/certificate/solve_context.hpp>
#include <bilevel/follower/follower.hpp>
#include <bilevel/follower/integer_follower.hpp>
#include <bilevel/global/spatial/model.hpp>
#include <bilevel/support/random.hpp>

namespace bilevel::detail::spatial {

/// The best answer that local solves give the follower at one x, block by block. No proof rests on it.
class Answers {
 public:
  Answers(const Model& model, const SolveContext& context, std::uint64_t seed)
      : model_(&model),
        scaling_(&context.scaling),
        follower_(context.evaluator, context.scaling, context.deadline),
        random_(seed) {
    if (context.pattern().has_integer_follower()) whole_.emplace(context.evaluator, context.deadline);
  }

  /// The values of the model's lines at the last x and its best answer, or none.
  [[nodiscard]] const Table<double>& best() const { return best_; }

  /// At the x of `values`: from the y of `start`, from the best of the earlier answers, and from random points.
  void find(const Table<double>& values, const Table<double>& start, int random_starts) {
    trial_ = values;
    model_->round_integers(trial_);
    point_ = model_->to_problem(trial_);
    best_.clear();
    least_.fill(model_->blocks.count(), infinity);
    try_from(start);
    bool is_beaten = false;
    for (const Table<double>& rival : rivals_) is_beaten = try_at(rival) || is_beaten;
    if (whole_) return;
    if (is_beaten) try_from(Table<double>(best_));
    for (int k = 0; k < random_starts; ++k)
      if (const bool had_answer = !best_.empty(); try_at_random() && had_answer) remember(best_);
  }

  /// Values of the model's variables, whose y may be the best answer at other x too.
  void remember(const Table<double>& values) {
    constexpr int most_rivals = 16;
    if (rivals_.count() == most_rivals) rivals_.erase(rivals_.begin());
    rivals_.emplace_back().assign(values.begin(), values.begin() + model_->y.last);
  }

 private:
  // Each returns whether it has clearly improved the answer.

  bool try_at_random() {
    if (!rivals_.empty() && random_.uniform() < 0.25) return try_from(rivals_[random_.below(rivals_.count())]);
    const double reach = random_.uniform() < 0.75 ? 1 : 10;
    for (const int j : model_->y)
      point_[j] = scaling_->sample(scaling_->bounds.followers, j, scaling_->center[j], 2 * reach, random_.uniform());
    return respond();
  }

  bool try_from(const Table<double>& values) {
    for (const int j : model_->y) point_[j] = model_->coordinates[j].to_problem(values[j]);
    return respond();
  }

  bool respond() {
    if (!all_finite(point_)) return false;
    if (whole_) {
      constexpr double tolerance = 1e-8;
      constexpr long nodes = 20;
      const Table<double> answer =
          whole_->answer({&point_, false, tolerance * scaling_->y_scale[Pattern::f], nodes}).point;
      return !answer.empty() && try_at(model_->from_problem(answer));
    }
    const Response response = follower_.respond(point_);
    return response.charged_value < infinity && try_at(model_->from_problem(response.point));
  }

  bool try_at(const Table<double>& values) {
    constexpr double nearly = 1e-6;  // of a line's unit
    for (const int j : model_->y) trial_[j] = values[j];
    model_->round_integers(trial_);
    verified::complete(model_->program, trial_);
    const auto holds = [&](const FollowerRow& row) {
      const double value = trial_[row.line];
      const double slack = nearly * (model_->scales[row.line].unit + std::abs(value));
      return row.lower.lo - slack <= value && value <= row.upper.hi + slack;
    };
    bool changes = false, improves = false;
    for (int b = 0; b < least_.count(); ++b) {
      const Block& block = model_->blocks[b];
      if (!(trial_[block.f] < least_[b]) || !std::ranges::all_of(block.rows, holds)) continue;
      if (best_.empty()) best_ = trial_;
      for (const int j : block.variables) best_[j] = trial_[j];
      improves = improves || trial_[block.f] < least_[b] - nearly * model_->scales[block.f].unit;
      least_[b] = trial_[block.f];
      changes = true;
    }
    if (changes) verified::complete(model_->program, best_);
    return improves;
  }

  const Model* model_;
  const Scaling* scaling_;
  Follower follower_;
  std::optional<IntegerFollower> whole_;  // instead, if it has integers
  Random random_;
  Table<double> point_, trial_, best_;
  Table<double> least_;  // f of each block
  Table<Table<double>> rivals_;
};

}  // namespace bilevel::detail::spatial
