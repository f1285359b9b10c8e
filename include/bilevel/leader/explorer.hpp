#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>

#include <utility>

#include <bilevel/certificate/follower_search.hpp>
#include <bilevel/certificate/point_evaluator.hpp>
#include <bilevel/certificate/solve_context.hpp>
#include <bilevel/follower/follower.hpp>
#include <bilevel/leader/fragile.hpp>
#include <bilevel/leader/job.hpp>
#include <bilevel/leader/leader_program.hpp>
#include <bilevel/leader/secant_program.hpp>
#include <bilevel/nlp/minimizer.hpp>

namespace bilevel::detail {

/// Carries out jobs. Each thread has one, and a job's result does not depend on which, or on what it did before.
class Explorer {
 public:
  explicit Explorer(const SolveContext& context)
      : context_(&context),
        points_(context),
        follower_(context.evaluator, context.scaling, context.deadline),
        search_(context, follower_) {}

  [[nodiscard]] Follower& follower() { return follower_; }

  /// A job is dropped as soon as it seems unable to get F below `cutoff`.
  Candidate run(Job job, double cutoff) {
    Candidate candidate{.end = std::move(job)};
    Job& end = candidate.end;
    if (end.opening == Job::Opening::respond) move_to_response(end);
    if (end.opening == Job::Opening::quick_multistart) move_to_best_response(end);
    if (end.method == Job::Method::secant)
      follow_secant(candidate);
    else if (end.method != Job::Method::response)
      descend(candidate, cutoff);
    if (candidate.outcome == Outcome::outdone || candidate.outcome == Outcome::undefined || !all_finite(end.point))
      return candidate;
    if (candidate.outcome == Outcome::infeasible && end.pairings.usual == Pairing::none) return candidate;

    candidate.point = end.point;
    candidate.assessment = place(candidate.point, end.snaps);
    settle(candidate);
    candidate.eligible = candidate.eligible && !is_fragile(candidate);
    while (context_->scaling.is_at_horizon(candidate.point, 2 * end.horizon)) end.horizon *= horizon_growth;
    return candidate;
  }

  /// Whether the rival of a point nearby beats this candidate too.
  bool is_beaten_by(const Candidate& candidate, const Response& rival) {
    const double target = candidate.assessment.f - candidate.assessment.allowed_gap();
    return search_.try_from(candidate.point, rival.point.data() + context_->pattern().sizes.x, target).has_value();
  }

 private:
  static constexpr int iteration_work = 500000;  // iterations of a descent, times the size of the problem
  static constexpr double tie_fraction = 1e-3;   // of the allowed gap; the leader would make use of any more

  struct Descent {
    Descent(const SolveContext& context, int copies, int cuts)
        : program(context.evaluator, context.scaling, copies, cuts), minimizer(program, context.deadline) {}

    LeaderProgram program;
    Minimizer minimizer;
  };

  void move_to_response(Job& job) {
    Response response = follower_.respond(job.point);
    if (response.outcome == Outcome::undefined || response.unbounded) return;
    job.point = response.point;
    if (response.charged_value < infinity) job.w = std::move(response.w);
  }

  void move_to_best_response(Job& job) {
    const SearchEffort quick{.samples = samples_per_variable * std::min(context_->pattern().sizes.y, 3), .solves = 4};
    Random random(job.seed);
    Table<Response> minima = search_.minima(job.point, quick, random);
    if (minima.empty() || minima[0].unbounded) return;
    job.point = minima[0].point;
    job.w = minima[0].w;
    if (minima.count() > 1 && !context_->has_many_blocks()) job.rivals.push_back(std::move(minima[1]));
  }

  void follow_secant(Candidate& candidate) {
    Job& job = candidate.end;
    SecantProgram program(context_->evaluator, context_->scaling, follower_, {.point = job.point, .w = job.w});
    Minimizer minimizer(program, context_->deadline);
    candidate.outcome = minimizer.run(job.point.data(), {.penalty = tight_penalty});
    candidate.estimate = program.objective;
    job.point = program.point();
  }

  void descend(Candidate& candidate, double cutoff) {
    Job& job = candidate.end;
    const int copies = job.method == Job::Method::descent ? 1 + job.rivals.count() : 0;
    std::unique_ptr<Descent> for_this_job;
    auto& descent = job.cuts.empty() ? descents_[static_cast<std::size_t>(copies)] : for_this_job;
    if (!descent) descent = std::make_unique<Descent>(*context_, copies, job.cuts.count());
    auto& [program, minimizer] = *descent;

    program.prepare(job.point, job.w, job.pairings, job.horizon, z_);
    for (int k = 0; k < job.rivals.count(); ++k) program.place(k + 1, job.rivals[k].point, job.rivals[k].w, z_);
    for (int k = 0; k < job.cuts.count(); ++k) program.pin(copies + k, job.cuts[k].point, z_);
    Effort effort{.penalty = job.penalty, .cutoff = cutoff};
    effort.iterations = std::clamp(iteration_work / context_->size(), 10, effort.iterations);
    candidate.outcome = minimizer.run(z_.data(), effort);
    if (candidate.outcome == Outcome::undefined) return;

    program.extract(0, minimizer.point(), job.point, job.w);
    for (int k = 0; k < job.rivals.count(); ++k)
      program.extract(k + 1, minimizer.point(), job.rivals[k].point, job.rivals[k].w);
    candidate.estimate = minimizer.estimate();
    if (job.pairings.usual == Pairing::none) candidate.loosest_pair = program.loosest_pair();
    candidate.polished = copies > 0 && candidate.outcome == Outcome::optimal && candidate.loosest_pair < 0;
  }

  /// Moves a point into the bounds. Descents keep a margin from a root's infinite slope, and miss x = 0 by a rounding
  /// error, where a product with x changes sign. So each level moves to the exact value, unless that harms it.
  Assessment place(Table<double>& point, bool snaps) {
    constexpr double last_digits = 1e-9;  // of a length, and of F
    const Scaling& scaling = context_->scaling;
    const int n = context_->pattern().sizes.x;
    Assessment assessment = points_.clamp_and_evaluate(point);
    if (!snaps || !context_->uses(Part::snap)) return assessment;
    for (const bool is_leader : {true, false}) {
      Table<double> exact = point;
      for (const int j : is_leader ? Range{0, n} : Range{n, point.count()}) {
        for (const double limit : {scaling.stated_limits.lower[j], scaling.stated_limits.upper[j]})
          if (std::abs(point[j] - limit) < 2 * scaling.pole_margin[j]) exact[j] = limit;
        if (is_leader && std::abs(point[j]) < last_digits * scaling.length[j]) exact[j] = 0;
      }
      if (exact == point) continue;
      const Assessment there = points_.clamp_and_evaluate(exact);
      const bool harms =
          is_leader ? there.F > assessment.F + last_digits * (1 + std::abs(there.F)) : there.f > assessment.f;
      if (!there.is_admissible() || harms) continue;
      point = std::move(exact);
      assessment = there;
    }
    return assessment;
  }

  /// Lets the follower answer, and decides between its answer and the job's own y.
  void settle(Candidate& candidate) {
    const Job& end = candidate.end;
    const bool warm = candidate.polished || end.pairings.usual == Pairing::tangent ||
                      end.method == Job::Method::response || end.method == Job::Method::secant;
    candidate.local = warm ? follower_.respond(candidate.point, end.w) : follower_.respond(candidate.point);
    const Response& local = candidate.local;
    if (local.unbounded) return;
    const auto ties = [&](const Assessment& assessment) {
      return assessment.is_admissible() &&
             assessment.f - local.charged_value <= tie_fraction * assessment.tolerated_gap + assessment.rounding_gap;
    };

    // Where the follower is indifferent, its solve may slide far on a rounding error, so the leader's choice stands.
    candidate.eligible = ties(candidate.assessment);
    if (!(local.charged_value < infinity) ||
        (candidate.eligible && candidate.polished && !prefers_own_answer(candidate)))
      return;

    Table<double> answered = local.point;
    const Assessment assessment = place(answered, end.snaps);
    if (!ties(assessment)) return;
    candidate.polished = candidate.polished && candidate.eligible;
    candidate.point = std::move(answered);
    candidate.assessment = assessment;
    candidate.eligible = true;
  }

  bool is_fragile(const Candidate& candidate) {
    return (context_->uses(Part::vanishing_row) &&
            is_held_by_vanishing_row(*context_, candidate.point, candidate.local.w)) ||
           (context_->uses(Part::pole_margin) &&
            depends_on_pole_margin(*context_, candidate.point, points_.evaluator()));
  }

  /// At a minimum like that of y^4, or on a row like y^3 <= 0, a descent ends within the tolerances with y still
  /// inexact. The follower's own answer nearby is then the sharper.
  [[nodiscard]] bool prefers_own_answer(const Candidate& candidate) const {
    constexpr double nearby = 1e-2;  // in lengths
    const Pattern& pattern = context_->pattern();
    const auto may_be_flat = [&](int function) { return pattern.functions[function].y_degree == Degree::other; };
    return context_->uses(Part::own_answer) &&
           (may_be_flat(Pattern::f) || std::ranges::any_of(pattern.follower_rows(), may_be_flat)) &&
           context_->scaling.distance(candidate.point, candidate.local.point) < nearby;
  }

  const SolveContext* context_;
  PointEvaluator points_;
  Follower follower_;
  FollowerSearch search_;
  std::array<std::unique_ptr<Descent>, most_rivals + 2> descents_;  // by the number of copies
  Table<double> z_;
};

}  // namespace bilevel::detail
