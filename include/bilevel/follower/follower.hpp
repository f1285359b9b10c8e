#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include <bilevel/follower/follower_program.hpp>
#include <bilevel/follower/quadratic_follower.hpp>
#include <bilevel/nlp/minimizer.hpp>

namespace bilevel::detail {

/// The end of one solve of the follower's problem.
struct Response {
  Table<double> point{};  // x, then y
  Table<double> w{};      // the multipliers of g and h
  Outcome outcome = Outcome::undefined;
  bool unbounded = false;  // f was still falling at the horizon

  /// f, plus what the rows' small violations may have gained. Infinity if the point is not nearly feasible.
  double charged_value = infinity;
};

/// Answers the follower at one x, by the engine that suits it: a linear or convex quadratic program is solved exactly,
/// and of any other a local minimum is found. An answer does not depend on earlier ones.
class Follower {
 public:
  Follower(const Evaluator<double>& evaluator, const Scaling& scaling, const Deadline& deadline)
      : scaling_(&scaling), program_(evaluator, scaling), exact_(program_, deadline), minimizer_(program_, deadline) {}

  /// From the y of `point`, at its x. With multipliers to go on, y is taken to be close already.
  Response respond(const Table<double>& point, const Table<double>& w = {}, double cutoff = infinity) {
    if (std::optional<Response> exact = solve_exactly(point)) {
      // The step from a distant y is only as exact as it is short.
      if (scaling_->distance(point, exact->point) < long_step) return std::move(*exact);
      return solve_exactly(exact->point).value_or(std::move(*exact));
    }
    Response response = descend(point, w, cutoff);
    if (exact_.is_unbounded()) {  // far out on the ray, steps are lost in the rounding of y, and it seems to arrive
      if (response.outcome == Outcome::optimal) response.outcome = Outcome::unfinished;
      return response;
    }
    if (!response.unbounded) return response;
    // The lengths may be far too short, so it goes on in those of the way that it has come.
    Response farther = descend(response.point, {}, infinity);
    const bool arrives =
        farther.outcome == Outcome::optimal && !farther.unbounded && farther.charged_value <= response.charged_value;
    return std::move(arrives ? farther : response);
  }

  /// The bounds on y at the x of `point`.
  const VariableLimits& bounds_at(const Table<double>& point) {
    program_.fix(point, horizon);
    return program_.own_bounds();
  }

 private:
  static constexpr double horizon = 1e7;    // in lengths; still leaves half of the digits
  static constexpr double long_step = 1e3;  // in lengths
  static constexpr double cold_penalty = 1e2, warm_penalty = 1e5;
  static constexpr double tolerance = 1e-11;
  static constexpr double charge = 4;  // a row such as y^k <= 0 gains k times multiplier times violation

  /// Where there is no optimum, the local solve is left to say how close the rows come, or which way f falls.
  std::optional<Response> solve_exactly(const Table<double>& point) {
    if (!exact_.applies()) return std::nullopt;
    program_.fix(point, horizon);
    if (!exact_.solve()) return std::nullopt;
    Response response{.point = program_.point(), .outcome = Outcome::optimal};
    program_.expand(exact_.multipliers(), response.w);
    response.charged_value = charged_value(response.w);
    return response;
  }

  Response descend(const Table<double>& point, const Table<double>& w, double cutoff) {
    const Pattern& pattern = program_.evaluator().pattern();
    program_.fix(point, horizon);
    if (!w.empty()) program_.select(w, multipliers_);
    Response response;
    response.outcome =
        minimizer_.run(program_.start_from(point.data() + pattern.sizes.x).data(),
                       {.penalty = w.empty() ? cold_penalty : warm_penalty, .tolerance = tolerance, .cutoff = cutoff},
                       w.empty() ? nullptr : multipliers_.data());
    response.point = program_.point();
    if (response.outcome == Outcome::undefined || response.outcome == Outcome::outdone) return response;

    if (response.outcome == Outcome::optimal) minimizer_.refine_multipliers();
    program_.expand(minimizer_.multipliers(), response.w);
    if (minimizer_.violation() > Minimizer::nearly_feasible) return response;
    if (!program_.has_linear_rows) program_.restore_feasibility();
    response.point = program_.point();
    response.unbounded = program_.is_at_horizon();
    response.charged_value = charged_value(response.w);
    return response;
  }

  /// Where the program stands.
  [[nodiscard]] double charged_value(const Table<double>& w) const {
    const Pattern& pattern = program_.evaluator().pattern();
    double charged = program_.objective;
    for (const int row : pattern.follower_rows()) {
      const double value = program_.evaluator().values()[row];
      if (value > 0 || pattern.is_equality(row)) charged += charge * std::abs(w[row - pattern.g().first] * value);
    }
    return charged;
  }

  const Scaling* scaling_;
  FollowerProgram program_;
  QuadraticFollower exact_;
  Minimizer minimizer_;
  Table<double> multipliers_;
};

}  // namespace bilevel::detail
