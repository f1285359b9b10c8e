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
#include <bilevel/follower/prover.hpp>

namespace bilevel::detail {

/// Whether y is the follower's optimum. With neither a certificate nor a rival, the evidence is missing.
struct Finding {
  Certificate certificate = Certificate::none;
  double lower_bound = -infinity;  // proved, on f
  std::optional<Response> rival{};
};

/// Gathers the strongest evidence on the follower's optimality, from the cheapest test to the dearest.
class Checker {
 public:
  Checker(SolveContext& context, Follower& follower, std::uint64_t seed)
      : context_(&context), search_(context, follower), seed_(seed) {}

  /// `point` meets the rows, and `local` is the follower's local solve from it.
  Finding examine(const Table<double>& point, const Assessment& assessment, const Response& local) {
    const double target = assessment.f - assessment.allowed_gap;
    if (search_.beats(local, target)) return {.rival = local};

    std::optional<Prover>& prover = context_->prover;
    no_multipliers_.resize(context_->pattern().follower_rows().size());
    const bool located = local.charged_value < infinity && !local.unbounded;
    const Claim claim{.point = (located ? local.point : point).data(),
                      .multipliers = (located ? local.w : no_multipliers_).data(),
                      .target = target,
                      .feasibility = rival_violation,
                      .max_nodes = context_->options.proof_nodes};
    Finding finding;
    const bool convex = prover && prover->is_convex(point.data());
    if (convex && is_settled_by(prover->prove_convex(claim), Certificate::convex, point, assessment, finding))
      return finding;
    // The multipliers of a convex follower's optimum leave no real gap, so this local solve has failed.
    const bool misled =
        convex && std::isfinite(finding.lower_bound) && finding.lower_bound < assessment.f - real_gap(assessment);

    Random random(seed_, checks_stream);
    finding.rival = search_.run(point, target, quick_effort(), random);
    if (finding.rival) return finding;
    if (prover && claim.max_nodes > 0 &&
        is_settled_by(prover->prove_by_intervals(claim), Certificate::interval, point, assessment, finding))
      return finding;

    finding.rival = search_.run(point, target, thorough_effort(), random);
    const bool has_evidence = located && !misled && local.outcome == Outcome::optimal && search_.is_evidence() &&
                              !context_->deadline.passed();
    if (!finding.rival && has_evidence && !context_->options.require_proof) finding.certificate = Certificate::searched;
    return finding;
  }

  /// Whether a rival of a point nearby beats this one too.
  bool is_beaten_by(const Table<double>& point, const Assessment& assessment, const Response& rival) {
    return search_
        .try_from(point, rival.point.data() + context_->pattern().sizes.x, assessment.f - assessment.allowed_gap)
        .has_value();
  }

 private:
  static constexpr std::uint64_t checks_stream = ~std::uint64_t{0};
  static constexpr double clear_gap = 1e3;         // times the allowed one: more than a tiny violation can explain
  static constexpr double rival_violation = 1e-9;  // what rounding leaves of a projection onto the rows
  static constexpr int small_follower = 30;        // above it, a local solve costs too much to make dozens

  /// Where f itself is hardly above the tolerance, a smaller gap is real too.
  static double real_gap(const Assessment& assessment) {
    constexpr double least = 10, share_of_f = 0.01;
    return std::clamp(share_of_f * std::abs(assessment.f), least * assessment.allowed_gap,
                      clear_gap * assessment.allowed_gap);
  }

  bool is_settled_by(const Proof& proof, Certificate kind, const Table<double>& point, const Assessment& assessment,
                     Finding& finding) {
    finding.lower_bound = std::max(finding.lower_bound, proof.lower_bound);
    if (proof.holds) finding.certificate = kind;
    if (!proof.holds && !proof.better.empty()) {
      finding.rival = search_.try_from(point, proof.better.data(), assessment.f - assessment.allowed_gap);
      if (!finding.rival)
        finding.rival = search_.try_at(point, proof.better.data(), assessment.f - clear_gap * assessment.allowed_gap);
    }
    return finding.certificate != Certificate::none || finding.rival;
  }

  [[nodiscard]] SearchEffort quick_effort() const {
    const int m = std::min(context_->pattern().sizes.y, small_follower);
    return {.samples = samples_per_variable * m, .solves = std::min(m, 4)};
  }

  /// It grows with the first few variables, and then falls to keep the cost level.
  [[nodiscard]] SearchEffort thorough_effort() const {
    const int m = context_->pattern().sizes.y;
    if (m > small_follower) return {.samples = 200, .solves = std::max(4, 1200 / m)};
    return {.samples = 200 + 100 * std::min(m, 10), .solves = 20 + 4 * std::min(m, 5), .scan = 48};
  }

  SolveContext* context_;
  FollowerSearch search_;
  std::uint64_t seed_;
  Table<double> no_multipliers_;
};

}  // namespace bilevel::detail
