#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include <bilevel/certificate/solve_context.hpp>
#include <bilevel/follower/multiplier_set.hpp>
#include <bilevel/reformulation/convex_products.hpp>

namespace bilevel::detail {

/// Multipliers of the follower's, and the point whose prices they are.
struct Pricing {
  Table<double> point{}, w{};
  int runaway_row = -1;  ///< If F improves without limit as a price moves, its row.
};

/// Chooses, among the follower's multipliers at a point, those that the leader prefers: the least violation of its
/// rows, and then the least F. That is one linear program, unless the leader's functions are not linear in the prices.
/// Then it is a sequence of them within a trust region, from several starts.
class PriceFinder {
 public:
  explicit PriceFinder(const SolveContext& context)
      : context_(&context),
        pattern_(&context.pattern()),
        evaluator_(context.evaluator),
        set_(context.scaling, context.options.feasibility_tolerance),
        moving_{pattern_->prices[0].variable, pattern_->sizes.x} {
    const Compiled& compiled = *evaluator_.compiled();
    const Table<Degree> degree = degrees_in(compiled.graph(), [&](int j) { return moving_.contains(j); });
    is_linear_ = degree[compiled.value_node(Pattern::F)] <= Degree::linear;
    for (const int row : pattern_->leader_rows()) {
      if (degree[compiled.value_node(row)] != Degree::constant) rows_.push_back(row);
      is_linear_ = is_linear_ && degree[compiled.value_node(row)] <= Degree::linear;
    }
  }

  /// None if no multipliers fit. The point's own prices serve as one of the starts.
  std::optional<Pricing> choose(const Table<double>& point) {
    evaluator_.evaluate(point.data(), Order::hessians);
    if (!set_.read(evaluator_)) return std::nullopt;
    Pricing first = pricing(point, set_.member());
    if (is_linear_) {
      std::optional<Pricing> best = step(first, infinity);
      return best ? best : first;
    }
    Table<Pricing> starts = extremes(first, point);
    Pricing best = descend(std::move(first));
    for (Pricing& start : starts) {
      if (best.runaway_row >= 0) break;
      if (Pricing end = descend(std::move(start)); end.runaway_row >= 0 || merit(end) < merit(best))
        best = std::move(end);
    }
    return best;
  }

 private:
  lp::Outcome solve() { return solver_.solve({.deadline = context_->deadline}); }

  [[nodiscard]] int multiplier_of(const Price& price) const { return price.row - pattern_->g().first; }

  /// `w` may have further entries.
  [[nodiscard]] Pricing pricing(Table<double> point, Table<double> w) const {
    const lp::Program& set = set_.program();
    w.resize(set.column_count());
    for (int k = 0; k < w.count(); ++k) w[k] = std::clamp(w[k], set.lower[k], set.upper[k]);
    for (const Price& price : pattern_->prices) point[price.variable] = price.factor * w[multiplier_of(price)];
    context_->define(point);
    return {std::move(point), std::move(w)};
  }

  [[nodiscard]] double unit(const Table<double>& point, int j) const {
    return std::max(std::abs(point[j]), context_->scaling.short_length[j]);
  }

  /// The set, and after its columns the step of each moving variable from this point, of at most `radius` units.
  [[nodiscard]] lp::Program steps_from(const Table<double>& point, double radius) const {
    lp::Program program = set_.program();
    for (const int j : moving_) {
      const double reach = j < moving_.first + pattern_->prices.count() ? radius * unit(point, j) : infinity;
      program.add_column(0, -reach, reach);
    }
    for (const Price& price : pattern_->prices)
      program.add_row({{multiplier_of(price), price.factor}, {column_of(price.variable), -1}}, point[price.variable],
                      point[price.variable]);
    return program;
  }

  [[nodiscard]] int column_of(int variable) const { return set_.program().column_count() + variable - moving_.first; }

  /// Other members of the set: the nearest to the prices of `hint`, and the ends of each price's range.
  Table<Pricing> extremes(const Pricing& first, const Table<double>& hint) {
    constexpr double same = 1e-9;
    Table<Pricing> found;
    const auto keep_solution = [&] {
      if (solve() != lp::Outcome::optimal) return;
      Pricing next = pricing(first.point, solver_.values());
      const auto is_like = [&](const Pricing& known) {
        return std::ranges::all_of(
            moving_, [&](int j) { return std::abs(next.point[j] - known.point[j]) <= same * unit(known.point, j); });
      };
      if (!is_like(first) && std::ranges::none_of(found, is_like)) found.push_back(std::move(next));
    };
    lp::Program program = steps_from(hint, infinity);
    solver_.assign(program);
    for (const Price& price : pattern_->prices) {
      if (pattern_->prices.count() > threshold::price_ranges) break;
      for (const double sign : {-1, 1}) {
        solver_.set_cost(column_of(price.variable), sign);
        keep_solution();
      }
      solver_.set_cost(column_of(price.variable), 0);
    }
    for (const Price& price : pattern_->prices)
      program.products.push_back({column_of(price.variable), column_of(price.variable), 1});
    solver_.assign(program);
    keep_solution();
    return found;
  }

  /// F, with an exact penalty on the rows.
  double merit(const Pricing& at) {
    constexpr double penalty = 1e4;
    const Table<double>& scale = context_->scaling.scale;
    evaluator_.evaluate(at.point.data(), Order::values);
    double sum = evaluator_.values()[Pattern::F];
    for (const int row : rows_) {
      const double value = evaluator_.values()[row];
      if (!(value <= 0) || pattern_->is_equality(row))
        sum += penalty * std::abs(value) * scale[Pattern::F] / scale[row];
    }
    return std::isnan(sum) ? infinity : sum;
  }

  Pricing descend(Pricing current) {
    constexpr int most_steps = 200;
    constexpr double shortest = 1e-10, farthest = 1e9, least_gain = 1e-14, clear_gain = 1e-3;
    const Pricing start = current;
    double value = merit(current), radius = 1;
    for (int k = 0; k < most_steps && radius > shortest; ++k) {
      std::optional<Pricing> next = step(current, radius);
      if (!next || next->point == current.point) break;
      const double next_value = merit(*next), gain = value - next_value;
      if (std::abs(gain) <= least_gain * std::abs(value)) break;
      radius = gain > 0 ? std::min(2 * radius, 4.0) : radius / 4;
      if (!(gain > 0)) continue;
      current = std::move(*next);
      value = next_value;
      for (const Price& price : pattern_->prices) {
        const double now = current.point[price.variable];
        if (std::abs(now) < farthest * unit(start.point, price.variable) || has_limit(price, now)) continue;
        if (gain > clear_gain * context_->scaling.scale[Pattern::F]) current.runaway_row = price.row;
        return current;
      }
    }
    return current;
  }

  /// On the side of this sign.
  bool has_limit(const Price& price, double sign) {
    solver_.assign(set_.program());
    solver_.set_cost(multiplier_of(price), sign * price.factor > 0 ? -1 : 1);
    return solve() != lp::Outcome::unbounded;
  }

  /// By moving variable: how much a function's slope may owe to the tolerance on x and y. An unlimited price must not
  /// turn a quantity of 1e-12 into revenue.
  [[nodiscard]] Table<double> slope_errors(int function) const {
    const double tolerance = 10 * context_->options.feasibility_tolerance;
    Table<double> errors(moving_.size());
    for (const int entry : pattern_->functions[function].hessian) {
      auto [i, j] = pattern_->hessian_entries[entry];
      if (!moving_.contains(i)) std::swap(i, j);
      if (moving_.contains(i) && !moving_.contains(j) && std::isfinite(evaluator_.hessians()[entry]))
        errors[i - moving_.first] +=
            tolerance * std::abs(evaluator_.hessians()[entry]) * context_->scaling.short_length[j];
    }
    return errors;
  }

  /// Appends a function's slopes by the moving variables, where they exceed their errors. False if one is not finite.
  bool append_slopes(int function, Table<lp::Entry>& entries) const {
    const Table<double> errors = slope_errors(function);
    for (const int entry : pattern_->functions[function].gradient) {
      const int j = pattern_->gradient_variables[entry];
      if (const double slope = evaluator_.gradients()[entry];
          moving_.contains(j) && !(std::abs(slope) <= errors[j - moving_.first]))
        entries.push_back({column_of(j), slope});
    }
    return std::ranges::all_of(entries, [](const lp::Entry& entry) { return std::isfinite(entry.value); });
  }

  /// Adds the leader's rows, linearised, and each widened by the least that lets all of them hold.
  bool add_rows(lp::Program& program) {
    const int first_excess = program.column_count();
    for (const int row : rows_) {
      const double value = evaluator_.values()[row], cost = 1 / context_->scaling.scale[row];
      Table<lp::Entry> entries;
      if (!append_slopes(row, entries) || !std::isfinite(value)) return false;
      entries.push_back({program.add_column(cost, 0, infinity), -1});
      if (pattern_->is_equality(row)) entries.push_back({program.add_column(cost, 0, infinity), 1});
      program.add_row(entries, pattern_->is_equality(row) ? -value : -infinity, -value);
    }
    if (rows_.empty()) return true;
    solver_.assign(program);
    if (solve() != lp::Outcome::optimal) return false;
    for (const int k : Range{first_excess, program.column_count()}) {
      program.upper[k] = std::max(solver_.values()[k], 0.0);
      program.cost[k] = 0;
    }
    return true;
  }

  bool set_objective(lp::Program& program) const {
    Table<lp::Entry> slopes;
    if (!append_slopes(Pattern::F, slopes)) return false;
    lp::add_multiple(1, slopes, program.cost.data());
    // Slopes may also cancel along a ray, so each step is charged for their errors.
    const Table<double> errors = slope_errors(Pattern::F);
    for (const int j : moving_) {
      if (errors[j - moving_.first] == 0) continue;
      const int length = program.add_column(errors[j - moving_.first], 0, infinity);
      for (const double sign : {-1, 1}) program.add_row({{column_of(j), sign}, {length, 1}}, 0, infinity);
    }
    for (const int entry : pattern_->functions[Pattern::F].hessian) {
      const auto [i, j] = pattern_->hessian_entries[entry];
      if (const double value = evaluator_.hessians()[entry];
          moving_.contains(i) && moving_.contains(j) && std::isnormal(value))
        program.products.push_back({column_of(j), column_of(i), i == j ? value / 2 : value});
    }
    if (!is_convex(program.products)) program.products.clear();
    return true;
  }

  std::optional<Pricing> step(const Pricing& from, double radius) {
    evaluator_.evaluate(from.point.data(), Order::hessians);
    lp::Program program = steps_from(from.point, radius);
    if (!add_rows(program) || !set_objective(program)) return std::nullopt;
    solver_.assign(program);
    const lp::Outcome outcome = solve();
    if (outcome != lp::Outcome::optimal && outcome != lp::Outcome::unbounded) return std::nullopt;
    Pricing next = pricing(from.point, solver_.values());
    if (outcome == lp::Outcome::unbounded && is_linear_) next.runaway_row = fastest_on_ray(program);
    return next;
  }

  /// Of the prices that move along the solver's ray, one that F has, if there is one.
  [[nodiscard]] int fastest_on_ray(const lp::Program& program) const {
    const auto speed = [&](const Price& price) {
      const double change = solver_.primal_ray()[column_of(price.variable)];
      return std::pair(-change * program.cost[column_of(price.variable)], std::abs(change));
    };
    return std::ranges::max_element(pattern_->prices, {}, speed)->row;
  }

  const SolveContext* context_;
  const Pattern* pattern_;
  Evaluator<double> evaluator_;
  MultiplierSet set_;
  Range moving_;     // the prices, and the variables that rewritings have added after them
  Table<int> rows_;  // the leader's that have any of them
  bool is_linear_ = true;
  lp::Solver solver_;
};

}  // namespace bilevel::detail
