#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <utility>

#include <bilevel/certificate/certificate.hpp>
#include <bilevel/certificate/follower_search.hpp>
#include <bilevel/certificate/point_evaluator.hpp>
#include <bilevel/certificate/solve_context.hpp>
#include <bilevel/follower/follower.hpp>
#include <bilevel/follower/integer_follower.hpp>
#include <bilevel/follower/prover.hpp>
#include <bilevel/support/thresholds.hpp>

namespace bilevel::detail {

/// Whether a point passes. With an admissible point, and neither a certificate nor a rival, the evidence is missing.
struct Finding {
  Assessment assessment{};
  Certificate certificate = Certificate::none;
  double lower_bound = -infinity;  // proved, on f as it was stated
  std::optional<Response> rival{};
  Table<double> w{};     // the follower's multipliers, if it passes
  int runaway_row = -1;  // as in Pricing

  [[nodiscard]] bool passes() const { return certificate != Certificate::none; }
  [[nodiscard]] bool is_settled() const { return passes() || rival; }
};

/// Gathers the strongest evidence on the follower's optimality, from the cheapest test to the dearest.
class Checker {
 public:
  explicit Checker(SolveContext& context)
      : context_(&context),
        points_(context),
        follower_(context.evaluator, context.scaling, context.deadline),
        search_(context, follower_) {}

  [[nodiscard]] PointEvaluator& points() { return points_; }

  Finding examine(const Table<double>& point) {
    finding_ = {.assessment = points_.assess(point)};
    if (context_->pattern().has_integer_follower()) {
      if (finding_.assessment.is_admissible()) examine_integers(point);
    } else if (finding_.assessment.is_admissible()) {
      set_targets(point);
      gather_evidence();
      if (finding_.passes()) finding_.w = local_.w;
    } else if (finding_.assessment.flaw == Flaw::too_coarse && finding_.assessment.flawed_function == Pattern::f) {
      finding_.rival = search_.try_from(point, point.data() + context_->pattern().sizes.x, below_by(1));
    }
    return std::move(finding_);
  }

 private:
  static constexpr std::uint64_t checks_stream = ~std::uint64_t{0};
  static constexpr double clear_gap = 1e3;         // times the allowed one: more than a tiny violation can explain
  static constexpr double rival_violation = 1e-9;  // what rounding leaves of a projection onto the rows

  /// Multipliers say nothing of integers, so the follower is solved by a tree.
  void examine_integers(const Table<double>& point) {
    const double allowed = finding_.assessment.allowed_gap();
    IntegerFollower::Answer answer = IntegerFollower(context_->evaluator, context_->deadline)
                                         .answer({&point, true, allowed, context_->options.proof_nodes});
    if (answer.point.empty()) return;
    if (answer.gap < infinity)
      finding_.lower_bound = verified::add_down(context_->follower_objective->range(point).lo, -answer.gap);
    const Assessment there = points_.assess(answer.point, Scope::follower);
    if (answer.is_unbounded || (there.is_admissible() && there.f < below_by(1)))
      finding_.rival =
          Response{.point = std::move(answer.point), .unbounded = answer.is_unbounded, .charged_value = there.f};
    else if (answer.gap <= allowed)
      finding_.certificate = Certificate::interval;
    else if (!(there.f < below_by(1)) && !context_->deadline.passed() && !context_->options.require_proof)
      finding_.certificate = Certificate::searched;
  }

  /// Lets the follower answer from the point, and says how low f must go to refute it.
  void set_targets(const Table<double>& point) {
    Assessment& assessment = finding_.assessment;
    point_ = point;
    local_ = follower_.respond(point);
    double charged = assessment.f + gain_from_violations();
    if (is_located()) {
      const Assessment there = points_.assess(local_.point, Scope::follower);
      if (there.is_admissible()) {
        assessment.rounding_gap = std::max(assessment.rounding_gap, points_.rounding_gap());
      } else {
        local_.charged_value = infinity;
        charged = assessment.f;
      }
    }
    target_ = charged - assessment.allowed_gap();
    const double by_size = context_->options.optimality_tolerance * std::abs(assessment.f);
    sharp_target_ = std::max(target_, std::min(charged, local_.charged_value) - by_size - assessment.rounding_gap);
  }

  [[nodiscard]] bool is_located() const { return local_.charged_value < infinity && !local_.unbounded; }

  /// What f owes to the point's small violations, by the multipliers. It must not pay for a loss elsewhere.
  [[nodiscard]] double gain_from_violations() {
    if (!is_located()) return 0;
    const Pattern& pattern = context_->pattern();
    const Evaluator<double>& at = points_.evaluator();
    double gain = 0, most = 0;  // where multipliers do not exist they are huge, and the slope of f limits the gain
    for (const int row : pattern.follower_rows())
      if (at.values()[row] > 0 || pattern.is_equality(row))
        gain += local_.w[row - pattern.g().first] * at.values()[row];
    for (const int entry : pattern.functions[Pattern::f].y_gradient)
      if (const int j = pattern.gradient_variables[entry]; point_[j] != local_.point[j])
        most += std::abs(at.gradients()[entry] * (point_[j] - local_.point[j]));
    return gain > 0 ? std::fmin(gain, most) : 0;
  }

  void gather_evidence() {
    if (search_.beats(local_, target_)) {
      finding_.rival = local_;
      return;
    }
    std::optional<Prover>& prover = context_->prover;
    const long nodes = context_->options.proof_nodes;
    const bool convex = prover && prover->is_convex(point_.data());
    double lower_bound = -infinity;
    if (convex) lower_bound = take(prover->prove_convex(claim(target_, nodes)), Certificate::convex);
    // Where rows touch, the local answer may miss them by more than the point does, and widen them too far.
    if (convex && !finding_.is_settled()) take(prover->prove_convex(claim(target_, nodes, true)), Certificate::convex);
    if (finding_.is_settled()) return;
    // The multipliers of a convex follower's optimum leave no real gap, so this local solve has failed.
    const bool misled = std::isfinite(lower_bound) && lower_bound < below_by(clear_gap);

    Random random(0, checks_stream);
    if (finds_rival(quick_effort(), random)) return;
    if (prover && nodes > 0) take(prover->prove_by_intervals(claim(target_, nodes)), Certificate::interval);
    if (finding_.passes() && !convex) look_for_deeper_well();
    if (finding_.is_settled() || finds_rival(thorough_effort(), random) || finds_pole()) return;

    if (is_located() && !misled && local_.outcome == Outcome::optimal && search_.is_evidence() &&
        !context_->deadline.passed() && !context_->options.require_proof)
      finding_.certificate = Certificate::searched;
  }

  [[nodiscard]] double below_by(double allowed_gaps) const {
    return finding_.assessment.f - allowed_gaps * finding_.assessment.allowed_gap();
  }

  /// From the better of the point and the local answer.
  [[nodiscard]] Claim claim(double target, long nodes, bool from_point = false) {
    if (!is_located()) local_.w.fill(context_->pattern().follower_rows().size(), 0);
    const bool is_lower = finding_.assessment.violation == 0 && local_.charged_value > below_by(-0.5);
    return {.point = (is_located() && !is_lower && !from_point ? local_.point : point_).data(),
            .multipliers = local_.w.data(),
            .target = target,
            .feasibility = rival_violation,
            .max_nodes = nodes};
  }

  /// Returns its bound.
  double take(const Proof& proof, Certificate kind) {
    // No weight is below 1, so no gap of the weighted blocks is less than that of f itself.
    if (proof.gap < infinity)
      finding_.lower_bound = std::max(
          finding_.lower_bound, verified::add_down(context_->follower_objective->range(proof.anchor).lo, -proof.gap));
    if (proof.holds) finding_.certificate = kind;
    if (!proof.better.empty()) {
      finding_.rival = search_.try_from(point_, proof.better.data(), target_);
      if (!finding_.rival) finding_.rival = search_.try_at(point_, proof.better.data(), below_by(clear_gap));
    }
    return proof.lower_bound;
  }

  /// A tolerance far above f itself may come from lengths that are too long, and span whole wells.
  void look_for_deeper_well() {
    constexpr double suspicious = 100;
    constexpr long brief = 100;  // nodes
    if (sharp_target_ <= below_by(1 / suspicious)) return;
    const Proof proof =
        context_->prover->prove_by_intervals(claim(sharp_target_, std::min(brief, context_->options.proof_nodes)));
    if (proof.better.empty()) return;
    std::optional<Response> rival = search_.try_from(point_, proof.better.data(), sharp_target_);
    if (!rival || !refutes(*rival)) return;
    finding_.rival = std::move(rival);
    finding_.certificate = Certificate::none;
  }

  bool finds_rival(const SearchEffort& effort, Random& random) {
    finding_.rival =
        search_.run(point_, sharp_target_, effort, random, [&](const Response& rival) { return refutes(rival); });
    return finding_.rival.has_value();
  }

  /// Whatever the tolerance, another well refutes the point if it is deeper by a fair part of the hill between them.
  bool refutes(const Response& rival) {
    constexpr double fair_part = 1e-3;
    constexpr int steps = 8;
    if (rival.charged_value < target_) return true;
    Evaluator<double>& evaluator = points_.evaluator();
    Table<double> between = point_;
    double hill = 0;
    for (int k = 1; k < steps; ++k) {
      for (int j = 0; j < between.count(); ++j) between[j] = std::lerp(point_[j], rival.point[j], 1.0 * k / steps);
      evaluator.evaluate(between.data(), Order::values, Scope::follower);
      hill = std::max(hill, evaluator.values()[Pattern::f] - finding_.assessment.f);
    }
    return hill > finding_.assessment.rounding_gap && sharp_target_ - rival.charged_value > fair_part * hill;
  }

  bool finds_pole() {
    if (!context_->prover || std::isfinite(finding_.lower_bound)) return false;
    Table<double> pole = context_->prover->find_pole(claim(target_, 0));
    if (pole.empty()) return false;
    const double f = points_.assess(pole, Scope::follower).f;
    finding_.rival = Response{.point = std::move(pole), .unbounded = true, .charged_value = f};
    return true;
  }

  [[nodiscard]] SearchEffort quick_effort() const {
    const int m = std::min(context_->pattern().sizes.y, threshold::many_local_solves);
    return {.samples = samples_per_variable * m, .solves = std::min(m, 4)};
  }

  /// It grows with the first few variables, and then falls to keep the cost level.
  [[nodiscard]] SearchEffort thorough_effort() const {
    const int m = context_->pattern().sizes.y;
    if (m > threshold::many_local_solves) return {.samples = 200, .solves = std::max(4, 1200 / m)};
    return {.samples = 200 + 100 * std::min(m, 10), .solves = 20 + 4 * std::min(m, 5), .scan = 48};
  }

  SolveContext* context_;
  PointEvaluator points_;
  Follower follower_;
  FollowerSearch search_;

  Table<double> point_;      // under examination
  Response local_;           // the follower's local solve from it
  double target_ = 0;        // a lower f refutes it
  double sharp_target_ = 0;  // a lower f in another well may
  Finding finding_;
};

}  // namespace bilevel::detail
