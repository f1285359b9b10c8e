#pragma once

#include <bilevel/support/language.hpp>

#include <Eigen/Core>
#include <algorithm>
#include <atomic>
#include <concepts>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include <bilevel/problem/compiled.hpp>
#include <bilevel/problem/lambdas.hpp>
#include <bilevel/problem/level.hpp>
#include <bilevel/problem/model.hpp>
#include <bilevel/support/compiled.hpp>

#ifndef BILEVEL_COMPILED
#include <bilevel/problem/record.hpp>
#endif

namespace bilevel {

/// A level stated with plain lambdas.
using Level = detail::BasicLevel<detail::Traced>;

/// A level that chooses `size` variables to minimise `objective(x, y)`.
template <std::move_constructible Objective>
[[nodiscard]] Level minimize(Eigen::Index size, Objective objective) {
  return {size, Sense::minimize, detail::Traced::objective(std::move(objective))};
}

template <std::move_constructible Objective>
[[nodiscard]] Level maximize(Eigen::Index size, Objective objective) {
  return {size, Sense::maximize, detail::Traced::objective(std::move(objective))};
}

namespace detail {

/// `Recorder::record` in the library bilevel::compiled.
std::optional<Recording> record_compiled(SameEigenAlignment, const Levels<Traced>& levels, const Recording* known);

/// Calls the lambdas. None if they compute what is `known`, which may be null.
inline std::optional<Recording> record(const Levels<Traced>& levels, const Recording* known) {
#ifdef BILEVEL_COMPILED
  return record_compiled({}, levels, known);
#else
  return Recorder::record(levels, known);
#endif
}

/// A problem with its data as they stood at one moment.
class Snapshot {
 public:
  Snapshot(Recording recorded, Senses level_senses, Eigen::VectorXd point)
      : recording(std::move(recorded)), senses(level_senses), start(std::move(point)) {}

  /// Derivatives wait for their first use: `solve` may prefer an equivalent problem with sparser ones. Threads that ask
  /// at once each make them, since one that waited for another could miss its own deadline.
  [[nodiscard]] const Compiled& compiled() const {
    if (published_ == nullptr) {
      auto made = std::make_unique<const Compiled>(recording);
      if (const Compiled* none = nullptr; published_.compare_exchange_strong(none, made.get()))
        compiled_ = std::move(made);
    }
    return *published_;
  }

  Recording recording;
  Senses senses;
  Eigen::VectorXd start;

 private:
  mutable std::atomic<const Compiled*> published_ = nullptr;
  mutable std::unique_ptr<const Compiled> compiled_;
};

}  // namespace detail

/// A bilevel problem stated with plain lambdas, with exact derivatives from their expression graph.
///
/// It keeps its lambdas, as std::function does, and calls each once at the start of every solve. So a change in
/// captured data is always seen, and what is captured by reference must outlive the problem.
class Problem {
 public:
  using Evaluation = bilevel::Evaluation<>;

  Problem(Level leader, Level follower) : Problem(std::move(leader), detail::alone(std::move(follower))) {}

  /// y joins the followers' variables in order. Every lambda sees all of it, and each follower's answer is its best
  /// given the others'.
  Problem(Level leader, std::vector<Level> followers)
      : levels_(std::make_shared<const detail::Levels<detail::Traced>>(std::move(leader), std::move(followers))),
        snapshot_(std::make_shared<const detail::Snapshot>(detail::record(*levels_, nullptr).value(), levels_->senses(),
                                                           levels_->start())) {}

  /// A copy that has read the captured data for good, and never calls the lambdas again.
  [[nodiscard]] Problem frozen() const { return Problem(snapshot_of(*this)); }

  [[nodiscard]] Sizes sizes() const { return snapshot_of(*this)->recording.stated_sizes(); }
  [[nodiscard]] Senses senses() const { return snapshot_->senses; }

  /// x, then y.
  [[nodiscard]] const Eigen::VectorXd& start() const { return snapshot_->start; }

  /// The indices in `start()` of the variables that take whole numbers.
  [[nodiscard]] std::vector<int> integers() const {
    std::vector<int> indices = snapshot_->recording.annotations.integers;
    const detail::Recording& recording = snapshot_->recording;
    for (int& j : indices) j -= j < recording.sizes.x ? 0 : recording.annotations.hidden_variables();
    return indices;
  }

  /// All values, gradients and Hessians, dense. The solvers use the sparse form instead.
  void evaluate(const Eigen::VectorXd& x, const Eigen::VectorXd& y, Evaluation& out) const;

  friend std::shared_ptr<const detail::Snapshot> snapshot_of(const Problem& problem) {
    if (!problem.levels_) return problem.snapshot_;
    std::optional<detail::Recording> now = detail::record(*problem.levels_, &problem.snapshot_->recording);
    if (!now) return problem.snapshot_;
    return std::make_shared<const detail::Snapshot>(std::move(*now), problem.senses(), problem.start());
  }

 private:
  explicit Problem(std::shared_ptr<const detail::Snapshot> snapshot) : snapshot_(std::move(snapshot)) {}

  std::shared_ptr<const detail::Levels<detail::Traced>> levels_;  // none once frozen
  std::shared_ptr<const detail::Snapshot> snapshot_;
};

namespace detail {

/// Spares the call of the lambdas that the general form would make to learn the sizes.
inline Eigen::VectorXd start_of(const Problem& problem) { return problem.start(); }

}  // namespace detail

inline void Problem::evaluate(const Eigen::VectorXd& x, const Eigen::VectorXd& y, Evaluation& out) const {
  using detail::Order;
  const auto snapshot = snapshot_of(*this);
  const Sizes& sizes = snapshot->recording.sizes;
  detail::require_functions_of_x_and_y(snapshot->recording.annotations, "Problem::evaluate");
  detail::require_size("x", x.size(), sizes.x);
  detail::require_size("y", y.size(), sizes.y);
  out = Evaluation(sizes);
  const detail::Compiled& compiled = snapshot->compiled();
  const detail::Pattern& pattern = compiled.pattern();

  detail::Table<double> slots = compiled.slots();
  double* const values = std::copy_n(y.data(), y.size(), std::copy_n(x.data(), x.size(), slots.data()));
  for (const Order order : {Order::values, Order::gradients, Order::hessians})
    run(compiled.tape(detail::Scope::whole, order), slots.data());

  detail::for_each_function(out, [&](int number, Evaluation::Function& function) {
    detail::unpack(pattern, values, number, detail::sign_of(senses(), number), function);
  });
}

}  // namespace bilevel
