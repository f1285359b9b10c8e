#pragma once

#include <cstdint>

#include <bilevel/certificate/point_evaluator.hpp>
#include <bilevel/certificate/solve_context.hpp>
#include <bilevel/follower/follower.hpp>
#include <bilevel/leader/leader_program.hpp>
#include <bilevel/nlp/minimizer.hpp>

namespace bilevel::detail {

/// How far from the center, in lengths, an unbounded variable may go at first.
inline constexpr double first_horizon = 1e2, horizon_growth = 1e2;

/// In one descent. A rival multiplies its size, and a cut adds a row.
inline constexpr int most_rivals = 3, most_cuts = 32;

/// Penalties to begin with. A loose one lets a descent roam; a tight one keeps it near a feasible start.
inline constexpr double loose_penalty = 10, firm_penalty = 1e2, tight_penalty = 1e3, rigid_penalty = 1e7;

/// One attempt to find a good point.
struct Job {
  enum class Method : std::uint8_t {
    relaxation,  // min F over the rows alone
    descent,     // min F over the follower's KKT conditions
    secant,      // min F over x, with the follower's answer continued linearly
    response,    // only the follower moves
  };

  /// What the follower does before the method begins.
  enum class Opening : std::uint8_t {
    nothing,
    respond,           // a local solve
    quick_multistart,  // a search; its runner-up becomes a rival
  };

  Method method = Method::descent;
  Table<double> point{};
  Table<double> w{};  // the follower's multipliers there, if known
  Opening opening = Opening::nothing;
  std::uint64_t seed = 0;  // of the multistart

  double penalty = loose_penalty;
  Pairings pairings{};
  Table<Response> rivals{};  // answers that move with x, and that y must beat
  Table<Response> cuts{};    // the same, but fixed
  double horizon = first_horizon;
  bool snaps = true;  // whether an end beside 0 or a bound moves onto it
};

/// Where a job ended.
struct Candidate {
  Job end;  // the job, moved to its last point, multipliers and rivals
  Outcome outcome = Outcome::unfinished;
  double estimate = -infinity;  // of the least F that the job could reach
  int loosest_pair = -1;        // the one farthest from complementary, if any is not

  Table<double> point{};  // with the follower's answer, if that is eligible
  Assessment assessment{};
  Response local{};       // the follower's local solve
  bool eligible = false;  // it meets all rows, and `local` is no better
  bool polished = false;  // a descent has nothing to add
};

/// A descent that stays near a feasible point, and ends at its exact local minimum.
inline Job polishing(const Candidate& candidate) {
  return {.point = candidate.point,
          .w = candidate.local.w,
          .penalty = tight_penalty,
          .pairings = {Pairing::smaller},
          .rivals = candidate.end.rivals,
          .horizon = candidate.end.horizon};
}

}  // namespace bilevel::detail
