// Where the paper gives three values, they are for Gauss-Newton, the pseudo-inverse and fsolve.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <limits>
#include <numeric>
#include <string>
#include <string_view>
#include <vector>

#include "paper/measures.hpp"
#include "paper/output.hpp"
#include "paper/table.hpp"
#include "support/scoring.hpp"

namespace bench::paper {
namespace {

using bilevel::Stop;

SweepTest at_any_lambda(const RunTest& passes) {
  return [=](const Case& c, const Sweep& sweep) {
    return std::ranges::any_of(sweep, [&](const Run& run) { return passes(c, run); });
  };
}

SweepTest at_chosen_lambda(const RunTest& passes) {
  return [=](const Case& c, const Sweep& sweep) { return passes(c, chosen(sweep)); };
}

/// The run of Gauss-Newton at the same lambda.
const Run& gauss_newton_beside(const Case& c, const Run& run) {
  return *std::ranges::find(c.sweeps.front(), run.end.lambda, [](const Run& other) { return other.end.lambda; });
}

CaseTest gauss_newton_ever_ends(Stop stop) {
  return [=](const Case& c) { return std::ranges::count(c.sweeps.front(), stop, &Run::stop) > 0; };
}

bool has_best_F(const Case& c) { return c.example->best_F.has_value(); }
bool recovered(const Case& c, const Run& run) { return leader_error(c, run) <= 0.2; }

std::string leader_table(const Study& study) {
  const auto within = [](double bound) {
    return at_chosen_lambda([=](const Case& c, const Run& run) { return leader_error(c, run) < bound; });
  };
  return Table(study, "The leader's error")
      .among([](const Case& c) { return c.example->published_F.has_value(); })
      .row("Signed error at most 20%", "92%, 92%, 88%", at_chosen_lambda(recovered))
      .row("Signed error below 10%", "over 80%", within(0.1))
      .row("Signed error below 5%", "93 of 116 for all", within(0.05))
      .row("Signed error below -5%", "", within(-0.05))
      .text();
}

std::string strict_table(const Study& study) {
  const auto close = [](const Case& c, const Run& run) { return error_from_best(c, run) <= 0.2; };
  const auto close_and = [=](bool (*also)(const Run&)) {
    return at_any_lambda([=](const Case& c, const Run& run) { return close(c, run) && also(run); });
  };
  return Table(study, "From the best known F, at any λ")
      .among(has_best_F)
      .row("Signed error at most 20%", "", at_any_lambda(close))
      .row("... and G and g are met", "",
           close_and([](const Run& run) { return run.end.violation <= scoring.feasibility_tolerance; }))
      .row("... and y is optimal for the follower", "", close_and([](const Run& run) { return run.feasible; }))
      .row("... and the error is at most 0.1%: **truly solved**", "", at_any_lambda(truly_solved))
      .row("Absolute error at most 5%, feasible or not", "",
           at_any_lambda([](const Case& c, const Run& run) { return std::abs(error_from_best(c, run)) <= 0.05; }))
      .text();
}

std::string time_table(const Study& study) {
  std::string text = "| Method | Truly solved | Median ms a problem | Seconds for all problems |\n|---|--:|--:|--:|\n";
  const auto add = [&](std::string_view name, const CaseTest& solved, const std::function<double(const Case&)>& time) {
    std::vector<double> times(study.cases.size());
    std::ranges::transform(study.cases, times.begin(), time);
    std::ranges::sort(times);
    text += fmt::format("| {} | {} | {:.2g} | {:.2g} |\n", name, std::ranges::count_if(study.cases, solved),
                        1e3 * times[times.size() / 2], std::accumulate(times.begin(), times.end(), 0.0));
  };
  for (std::size_t i = 0; i < study.policies.size(); ++i)
    add(
        study.policies[i] + ", five λ", [&](const Case& c) { return at_any_lambda(truly_solved)(c, c.sweeps[i]); },
        [&](const Case& c) { return seconds_of(c.sweeps[i]); });
  add(
      "`solve`", [](const Case& c) { return truly_solved(c, c.by_solve); },
      [](const Case& c) { return c.by_solve.seconds; });
  return text + '\n';
}

std::string profile_table(const Study& study) {
  const auto within = [](double ratio) {
    return [=](const Case& c, const Sweep& sweep) { return performance_ratio(c, sweep) <= ratio; };
  };
  return Table(study, "Time at the chosen λ")
      .row("The fastest", "70%, 60%, 20%", within(1))
      .row("At most twice the fastest", "80%, 80%, 30%", within(2))
      .row("At most six times the fastest", "90%, 90%, 65%", within(6))
      .row("Below 0.5 s, averaged over λ", "on average",
           [](const Case&, const Sweep& sweep) { return seconds_of(sweep) < 0.5 * static_cast<double>(sweep.size()); })
      .text();
}

std::string convexity_table(const Study& study) {
  std::string text = "| The follower is shown convex in y | Paper | Ours |\n|---|--:|--:|\n";
  const auto add = [&](std::string_view label, std::string_view paper, const CaseTest& passes) {
    text += fmt::format("| {} | {} | {} |\n", label, paper, std::ranges::count_if(study.cases, passes));
  };
  const auto is = [](Follower kind) { return [=](const Case& c) { return c.follower == kind; }; };
  add("For every x, with g linear in x and y", "55", is(Follower::convex_linear_rows));
  add("For every x, with g nonlinear", "14", is(Follower::convex_nonlinear_rows));
  add("... of which g is linear in y alone", "",
      [](const Case& c) { return c.follower == Follower::convex_nonlinear_rows && c.rows_linear_in_y; });
  add("For every x, without g", "5", is(Follower::convex_no_rows));
  add("For every x, in all", "74", std::not_fn(is(Follower::not_shown_convex)));
  add("At least at the best known x", "", &Case::convex_at_best_x);
  return text + '\n';
}

std::string follower_table(const Study& study) {
  const auto passes = [](const Case& c, const Run& run) {
    return c.follower != Follower::not_shown_convex || follower_error(c, run) < 0.2;
  };
  return Table(study, "The follower, at the chosen λ")
      .row("Convex, or signed error of f below 20%", "113, 113, 110", at_chosen_lambda(passes))
      .row("... at any λ", "", at_any_lambda(passes))
      .row("Feasible by `check`", "", at_chosen_lambda([](const Case&, const Run& run) { return run.feasible; }))
      .among(needs_follower_check)
      .row("Not shown convex: signed error below 5%", "30 of 49 for all",
           at_chosen_lambda([](const Case& c, const Run& run) { return follower_error(c, run) < 0.05; }))
      .among([](const Case& c) { return c.follower == Follower::convex_nonlinear_rows; })
      .row("Convex with nonlinear g: regular, (2.1)", "14 of 14",
           at_chosen_lambda([](const Case&, const Run& run) { return run.end.lower_level_regularity.holds; }))
      .text();
}

std::string residual_table(const Study& study) {
  const auto within = [](double bound) {
    return [=](const Case&, const Sweep& sweep) { return least_residual(sweep) <= bound; };
  };
  return Table(study, "The smoothed residual")
      .row("At most 1e-8, at any λ", "40 for `fsolve`", within(1e-8))
      .row("At most 1e-6, at any λ", "just over 60", within(1e-6))
      .row("At most 1e-5, at any λ", "", within(1e-5))
      .row("At most 1e-5, at the chosen λ", "",
           at_chosen_lambda([](const Case&, const Run& run) { return run.tight_end.smoothed_residual <= 1e-5; }))
      .text();
}

std::string lambda_table(const Study& study) {
  const auto holds = [](const Case&, const Run& run) { return run.end.lambda_below_c_mu.holds; };
  return Table(study, "λ < c(λ)")
      .among(has_follower_rows)
      .row("At the chosen λ", "42 of 116", at_chosen_lambda(holds))
      .row("At any λ", "101 of 116", at_any_lambda(holds))
      .row("At any λ, with ties", "",
           at_any_lambda([](const Case&, const Run& run) { return lambda_excess(run) <= 1e-5 * run.end.lambda; }))
      .row("Theorem 4.3 applies, at any λ", "",
           at_any_lambda([](const Case&, const Run& run) { return run.end.theorem_4_3.applies; }))
      .text();
}

std::string degeneracy_table(const Study& study) {
  const auto pair_within = [](double bound) {
    return at_any_lambda([=](const Case&, const Run& run) { return run.end.strict_complementarity.margin <= bound; });
  };
  const auto ill_conditioned = [](const Case&, const Run& run) {
    return std::pow(run.end.condition_number, 2) * std::numeric_limits<double>::epsilon() > 1;
  };
  const auto rescued = [](const RunTest& passes) {
    return at_any_lambda([=](const Case& c, const Run& run) {
      return gauss_newton_beside(c, run).stop == Stop::singular && passes(c, run);
    });
  };
  const auto differs = [](const Case& c, const Run& run) {
    const Run& other = gauss_newton_beside(c, run);
    return other.stop == Stop::converged && std::hypot((run.x - other.x).norm(), (run.y - other.y).norm()) > 1e-4;
  };
  return Table(study, "At the end of a run, for some λ")
      .row("No strict complementarity: a pair within 1e-5 of (0, 0)", "54", pair_within(1e-5))
      .row("... within 1e-3", "", pair_within(1e-3))
      .row("... within 1e-10", "", pair_within(1e-10))
      .row("The step is singular", "38",
           at_any_lambda([](const Case&, const Run& run) { return run.stop == Stop::singular; }))
      .row("The condition number of J'J is above 1 / epsilon", "", at_any_lambda(ill_conditioned))
      .among(gauss_newton_ever_ends(Stop::singular))
      .row("Rescued, at a λ where Gauss-Newton is singular: converges", "14 of 38",
           rescued([](const Case&, const Run& run) { return run.stop == Stop::converged; }))
      .row("... signed error at most 20%", "", rescued(recovered))
      .row("... truly solved", "", rescued(truly_solved))
      .among(gauss_newton_ever_ends(Stop::converged))
      .row("Gauss-Newton converges, and this policy ends elsewhere", "none, if well conditioned",
           at_any_lambda(differs))
      .text();
}

}  // namespace

std::string summary(const Study& study) {
  return leader_table(study) + strict_table(study) + time_table(study) + profile_table(study) + convexity_table(study) +
         follower_table(study) + residual_table(study) + lambda_table(study) + degeneracy_table(study);
}

}  // namespace bench::paper
