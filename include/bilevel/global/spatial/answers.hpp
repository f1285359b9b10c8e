#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include <bilevel/bounding/linear_relaxation.hpp>
#include <bilevel/certificate/solve_context.hpp>
#include <bilevel/follower/follower.hpp>
#include <bilevel/global/spatial/model.hpp>
#include <bilevel/support/random.hpp>

namespace bilevel::detail::spatial {

/// The best answer that local solves give the follower at one x, block by block. No proof rests on it.
class Answers {
 public:
  Answers(const Model& model, const SolveContext& context, std::uint64_t seed)
      : model_(&model),
        geometry_(&context.geometry),
        follower_(context.evaluator, context.geometry, context.deadline),
        random_(seed) {}

  /// The values of the model's lines at the x of `values` and the best answer, or none.
  [[nodiscard]] const Table<double>& best() const { return best_; }

  void move_to(const Table<double>& values) {
    point_ = model_->to_problem(values);
    trial_ = values;
    best_.clear();
  }

  /// From the y of some values of the model's variables.
  void try_from(const Table<double>& values) {
    for (const int j : model_->y) point_[j] = model_->coordinates[j].to_problem(values[j]);
    respond();
  }

  /// An answer that the check has found, as a point of the problem. Later starts favour it.
  void remember(const Table<double>& point) {
    constexpr int most_rivals = 8;
    if (rivals_.count() == most_rivals) rivals_.erase(rivals_.begin());
    rivals_.push_back(model_->from_problem(point));
  }

  void try_at_random() {
    if (!rivals_.empty() && random_.uniform() < 0.5) return try_from(rivals_[random_.below(rivals_.count())]);
    const double reach = random_.uniform() < 0.75 ? 1 : 10;
    for (const int j : model_->y)
      point_[j] = geometry_->sample(geometry_->bounds.followers, j, geometry_->center[j], 2 * reach, random_.uniform());
    respond();
  }

 private:
  void respond() {
    if (!all_finite(point_)) return;
    const Response response = follower_.respond(point_);
    if (!(response.charged_value < infinity)) return;
    for (const int j : model_->y) trial_[j] = model_->coordinates[j].from_problem(response.point[j]);
    verified::complete(model_->program, trial_);
    if (best_.empty()) best_ = trial_;
    for (const Block& block : model_->blocks)
      if (trial_[block.f] < best_[block.f])
        for (const int j : block.variables) best_[j] = trial_[j];
    verified::complete(model_->program, best_);
  }

  const Model* model_;
  const Geometry* geometry_;
  Follower follower_;
  Random random_;
  Table<double> point_, trial_, best_;
  Table<Table<double>> rivals_;
};

}  // namespace bilevel::detail::spatial
