#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "paper/measures.hpp"
#include "paper/output.hpp"

namespace bench::paper {
namespace {

/// A problem's value under one policy, or none if the figure leaves the problem out.
using Value = std::optional<double>;
using Measure = std::function<Value(const Case&, const Sweep&)>;

Value only_if(bool included, double value) { return included ? Value{value} : std::nullopt; }

/// The values in rising order, against their rank.
Series ranked(std::string name, const Study& study, std::size_t policy, const Measure& measure) {
  std::vector<double> values;
  for (const Case& c : study.cases)
    if (const Value value = measure(c, c.sweeps[policy])) values.push_back(*value);
  std::ranges::sort(values);
  Series series{std::move(name)};
  for (const double value : values) series.points.emplace_back(static_cast<double>(series.points.size() + 1), value);
  return series;
}

std::vector<Series> for_each_policy(const Study& study, const Measure& measure) {
  std::vector<Series> all(study.policies.size());
  for (std::size_t i = 0; i < all.size(); ++i) all[i] = ranked(study.policies[i], study, i, measure);
  return all;
}

/// Turns ranked values into the count, times `weight`, that lie at or below each. All curves end at the same place.
std::vector<Series> accumulated(std::vector<Series> all, double weight) {
  double end = 0;
  for (Series& series : all) {
    std::erase_if(series.points, [](const auto& point) { return std::isinf(point.second); });
    for (auto& point : series.points) point = {point.second, weight * point.first};
    if (!series.points.empty()) end = std::max(end, 2 * series.points.back().first);
  }
  for (Series& series : all) series.points.emplace_back(end, series.points.empty() ? 0 : series.points.back().second);
  return all;
}

/// Linear near zero and logarithmic beyond, on both sides.
const std::string signed_axis =
    "set nonlinear y via asinh(y / 0.02) inverse 0.02 * sinh(y)\n"
    "set ytics (-100, -10, -1, -0.2, 0, 0.2, 1, 10, 100)\nset yrange [-200:200]\nset xrange [1:*] noextend\n";

std::string guide_at(double y) {
  return fmt::format("set arrow from graph 0, first {0} to graph 1, first {0} nohead linecolor '#888888'\n", y);
}

Chart performance_profiles(const Study& study) {
  return {
      .name = "figure1_profiles",
      .title = "Figure 1. Performance profiles",
      .x_label = "Time over that of the fastest policy",
      .y_label = "Share of the problems",
      .style = "steps",
      .settings = "set logscale x 2\nset xrange [1:64]\nset yrange [0:1]\nset key bottom right",
      .series = accumulated(for_each_policy(study, performance_ratio), 1 / static_cast<double>(study.cases.size()))};
}

Chart follower_errors(const Study& study) {
  return {.name = "figure2_follower_error",
          .title = "Figure 2. The follower's error, where it is not shown convex",
          .x_label = "Problems, by rising error",
          .y_label = "(f - published f) / (1 + |published f|)",
          .settings = signed_axis + guide_at(0.2),
          .series = for_each_policy(study, [](const Case& c, const Sweep& sweep) {
            return only_if(needs_follower_check(c), follower_error(c, chosen(sweep)));
          })};
}

Chart leader_errors(const Study& study) {
  return {.name = "figure3_leader_error",
          .title = "Figure 3. The leader's error: all below 0.2 counts as recovered",
          .x_label = "Problems, by rising error",
          .y_label = "(F - published F) / (1 + |published F|)",
          .settings = signed_axis + guide_at(0.2),
          .series = for_each_policy(study, [](const Case& c, const Sweep& sweep) {
            return only_if(c.example->published_F.has_value(), leader_error(c, chosen(sweep)));
          })};
}

Chart residuals(const Study& study) {
  return {.name = "figure4_residuals",
          .title = "Figure 4. Final residuals, with the tolerance at 1e-8",
          .x_label = "Problems, by rising residual",
          .y_label = "Least smoothed residual of the five runs",
          .settings =
              "set logscale y\nunset mytics\nset yrange [1e-14:1e4]\nset format y '%.0e'\nset xrange [1:*] noextend\n" +
              guide_at(1e-5),
          .series = for_each_policy(study, [](const Case&, const Sweep& sweep) { return least_residual(sweep); })};
}

Chart lambda_condition(const Study& study) {
  const auto excess_at = [&](std::string name, const Run& (*pick)(const Sweep&)) {
    return ranked(std::move(name), study, 0, [=](const Case& c, const Sweep& sweep) {
      return only_if(has_follower_rows(c), lambda_excess(pick(sweep)));
    });
  };
  return {
      .name = "figure5_lambda",
      .title = "Figure 5. Theorem 4.3's condition on λ holds below zero (" + study.policies.front() + ")",
      .x_label = "Problems, by rising difference",
      .y_label = "λ - c(λ)",
      .settings = signed_axis + guide_at(0),
      .series = {excess_at("Optimal λ: lowest F", chosen), excess_at("Best λ: least difference", with_least_excess)}};
}

Chart solved_in_time(const Study& study) {
  std::vector<Series> times = for_each_policy(study, [](const Case& c, const Sweep& sweep) {
    const bool solved = std::ranges::any_of(sweep, [&](const Run& run) { return truly_solved(c, run); });
    return only_if(solved, 1e3 * seconds_of(sweep));
  });
  times.push_back(ranked("solve", study, 0, [](const Case& c, const Sweep&) {
    return only_if(truly_solved(c, c.by_solve), 1e3 * c.by_solve.seconds);
  }));
  return {.name = "figure6_truly_solved",
          .title = "Figure 6. Problems truly solved within a time",
          .x_label = "Milliseconds a problem (a policy runs all five λ)",
          .y_label = "Problems truly solved",
          .style = "steps",
          .settings = "set logscale x\nset xrange [*:*] noextend\nset yrange [0:124]",
          .series = accumulated(std::move(times), 1)};
}

}  // namespace

std::vector<Chart> figures(const Study& study) {
  return {performance_profiles(study), follower_errors(study), leader_errors(study), residuals(study),
          lambda_condition(study),     solved_in_time(study)};
}

}  // namespace bench::paper
