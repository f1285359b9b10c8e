#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include <bilevel/global/global_search.hpp>
#include <bilevel/reformulation/components.hpp>
#include <bilevel/support/parallel.hpp>

namespace bilevel::detail::global {

/// In one tree, the nodes of independent components multiply. Here each has a tree of its own, and pays for the linking
/// rows at the duals of a master program over the points found so far (Dantzig and Wolfe 1960). At any duals, the sum
/// of the trees' bounds is a bound on the whole. Values are those of the form's objective.
class Decomposition {
 public:
  /// `known` has the values of a feasible point, which make the master feasible. It may be empty if no rows link.
  Decomposition(const MatrixForm& form, Components parts, const Table<double>& known, const Settings& settings)
      : parts_(std::move(parts)), settings_(settings), values_(form.columns.count()) {
    lp::SparseVectors linking;
    for (const int i : parts_.linking_rows) {
      linking.add(form.program.rows[i]);
      limits_.push_back({form.program.row_lower[i], form.program.row_upper[i]});
    }
    links_.transpose(linking, form.columns.count());
    duals_.resize(limits_.count());
    for (int k = 0; k < parts_.forms.count() && !known.empty(); ++k) {
      Table<double> values;
      for (const int j : parts_.columns[k]) values.push_back(known[j]);
      proposals_.push_back({k, std::move(values)});
    }
  }

  [[nodiscard]] bool is_finished() const { return is_finished_; }
  [[nodiscard]] double lower_bound() const { return bound_; }
  [[nodiscard]] std::int64_t work() const { return work_; }

  /// The master's mix of points, in which all but a few components have a single one. Empty if there is none.
  [[nodiscard]] Table<double> values() const { return has_values_ ? values_ : Table<double>(); }

  /// Solves each component once, with an equal share of `work`.
  void step(std::int64_t work) {
    Table<Outcome> outcomes(parts_.forms.count());
    run_tasks(outcomes.count(), settings_.threads,
              [&](int k, int /*thread*/) { outcomes[k] = solve(k, work / outcomes.count()); });

    lp::RoundedSum bound;
    double reached = 0;  // by the points
    for (int i = 0; i < duals_.count(); ++i)
      if (duals_[i] != 0) bound.add(duals_[i] * (duals_[i] > 0 ? limits_[i].first : limits_[i].second));
    reached = bound.sum;
    for (int k = 0; k < outcomes.count(); ++k) {
      bound.add(outcomes[k].bound);
      reached += outcomes[k].value;
      work_ += outcomes[k].work;
      if (std::isfinite(outcomes[k].value)) proposals_.push_back({k, std::move(outcomes[k].values)});
    }
    if (std::isfinite(bound.size)) bound_ = std::max(bound_, bound.sum - rounding * bound.size);
    const double before = master_value_;
    is_finished_ =
        !std::isfinite(reached) || !solve_master() || limits_.empty() || reached >= before - converged * bound.size;
  }

 private:
  static constexpr double rounding = 1e-12, converged = 1e-8;

  struct Proposal {
    int part;
    Table<double> values;
  };

  struct Outcome {
    double bound = -infinity, value = infinity;
    Table<double> values{};
    std::int64_t work = 0;
  };

  [[nodiscard]] Outcome solve(int k, std::int64_t work) const {
    constexpr std::int64_t set_up = 200'000;
    constexpr double share_of_tolerance = 0.1;
    MatrixForm form = parts_.forms[k];
    for (int j = 0; j < form.columns.count(); ++j)
      form.program.cost[j] -= lp::dot(links_[parts_.columns[k][j]], duals_.data());
    GlobalSearch tree(std::move(form),
                      {share_of_tolerance * settings_.gap_tolerance, settings_.seed, 1, settings_.deadline});
    while (!tree.is_finished() && tree.work() < work && !settings_.deadline.passed()) tree.step(work - tree.work());
    Outcome outcome{.bound = tree.form().F_of(tree.lower_bound()), .work = set_up + tree.work()};
    if (tree.best().exists() && !tree.best().is_unbounded()) {
      outcome.value = tree.form().F_of(tree.best().value());
      outcome.values = tree.form().point_of(tree.best().point());
    }
    return outcome;
  }

  bool solve_master() {
    const int linking = limits_.count();
    lp::Program master;
    lp::SparseVectors columns;
    Table<double> activities;
    for (const auto& [k, values] : proposals_) {
      master.add_column(parts_.forms[k].program.objective(values), 0, infinity);
      activities.fill(linking, 0);
      for (int j = 0; j < values.count(); ++j)
        lp::add_multiple(values[j], links_[parts_.columns[k][j]], activities.data());
      for (int i = 0; i < linking; ++i)
        if (std::abs(activities[i]) > zero_tolerance) columns.push(i, activities[i]);
      columns.push(linking + k, 1);
      columns.finish();
    }
    master.rows.transpose(columns, linking + parts_.forms.count());
    for (int i = 0; i < master.row_count(); ++i) {
      master.row_lower.push_back(i < linking ? limits_[i].first : 1);
      master.row_upper.push_back(i < linking ? limits_[i].second : 1);
    }
    lp::Solver solver(std::move(master));
    const bool is_solved = solver.solve({.deadline = settings_.deadline}) == lp::Outcome::optimal;
    work_ += solver.work();
    if (!is_solved) return false;

    master_value_ = solver.objective();
    for (int i = 0; i < linking; ++i) {
      const double dual = solver.duals()[i];
      duals_[i] = std::isfinite(dual > 0 ? limits_[i].first : limits_[i].second) ? dual : 0;
    }
    values_.fill(values_.count(), 0);
    for (int p = 0; p < proposals_.count(); ++p)
      for (int j = 0; j < proposals_[p].values.count(); ++j)
        values_[parts_.columns[proposals_[p].part][j]] += solver.values()[p] * proposals_[p].values[j];
    return has_values_ = true;
  }

  Components parts_;
  Settings settings_;
  lp::SparseVectors links_;                  // each column's entries in the linking rows
  Table<std::pair<double, double>> limits_;  // of those rows
  Table<Proposal> proposals_;
  Table<double> duals_, values_;
  double bound_ = -infinity, master_value_ = infinity;
  std::int64_t work_ = 0;
  bool is_finished_ = false, has_values_ = false;
};

}  // namespace bilevel::detail::global
