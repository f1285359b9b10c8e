#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <functional>
#include <iosfwd>
#include <limits>
#include <optional>

#include <bilevel/certificate/check_options.hpp>
#include <bilevel/problem/coordinates.hpp>
#include <bilevel/search/result.hpp>

namespace bilevel {

struct Point {
  detail::Coordinates<double> x{}, y{};
};

struct SolveOptions {
  /// As in CheckOptions: every answer passes `check` with these.
  double feasibility_tolerance = CheckOptions{}.feasibility_tolerance;
  double optimality_tolerance = CheckOptions{}.optimality_tolerance;
  bool require_proof = CheckOptions{}.require_proof;
  long proof_nodes = CheckOptions{}.proof_nodes;

  /// Random starts. Raise it if F changes with the seed; 0 turns the search off and leaves one local solve.
  /// By default it follows the size of the problem.
  std::optional<int> starts{};
  std::int64_t seed = 0;

  /// In seconds. At the limit, the best checked point so far is returned.
  double time_limit = std::numeric_limits<double>::infinity();

  /// Sees the best point after each batch of descents, on the calling thread. Return false to stop.
  std::function<bool(const Result&)> callback{};

  /// Tried first, such as the answer to a similar problem.
  Point warm_start{};

  /// The answer is the same for any number.
  long threads = 1;

  /// Go on until the gap closes, or until the time limit or the callback. Otherwise a proof gets about 10 s of work,
  /// which is counted, so that results repeat.
  bool global = false;

  /// The `gap()` at which F counts as optimal. Rounding sets a floor of 1e-9.
  double gap_tolerance = Result{}.gap_tolerance;

  /// Gets the time, the nodes, F, its bound and the gap, at each gain and every few seconds.
  std::ostream* log = nullptr;

  /// So that `check` takes these options too.
  operator CheckOptions() const { return {feasibility_tolerance, optimality_tolerance, require_proof, proof_nodes}; }
};

}  // namespace bilevel
