#pragma once

#include <algorithm>
#include <cmath>
#include <functional>

#include <bilevel/nlp/interior_point.hpp>
#include <bilevel/nlp/quasi_newton.hpp>
#include <bilevel/reformulation/flat_problem.hpp>

namespace bilevel::detail {

/// F(x, y(x)), where y(x) is on the follower's central path, and so is smooth in x. The leader's rows enter as an
/// augmented Lagrangian, and its own kinks are smoothed at the same level.
class ReducedObjective final : public FirstOrderFunction {
 public:
  /// Throws TooLarge.
  explicit ReducedObjective(const FlatProblem& problem)
      : follower(problem.follower), leader_(&problem.leader), sweeps_(problem.leader.graph) {}

  InteriorPoint follower;
  double level = 1;
  std::function<bool()> on_accept;

  /// At the last point accepted.
  struct Iterate {
    Table<double> x;
    PathPoint answer;
    double F = infinity;
    double F_unit = 0;  // the most that one y does to it over its length
    double spread = 0;  // of F, among the answers that are as good for the follower as the path can tell
    Table<double> rows;
  };
  Iterate iterate;

  /// Lets the follower answer from nothing, and reads the units. False if it cannot.
  bool start(const Table<double>& x, const double* y, const Table<double>& lengths) {
    follower.set_x(x.data());
    if (!follower.solve_from(y, level)) return false;
    iterate.answer = follower.at;
    is_at_iterate_ = true;
    read_kink_unit(x, lengths);
    stand_at(x, 0);
    multipliers_.fill(leader_->rows.count(), 0);
    penalties_.clear();
    if (leader_->rows.empty()) return true;

    const Table<double> change = variations(lengths);
    const double scale = std::isnormal(change[leader_->objective()]) ? change[leader_->objective()] : 1;
    units_.clear();
    for (const FlatLevel::Row& row : leader_->rows) {
      units_.push_back(std::isnormal(change[row.line]) ? change[row.line] : 1);
      penalties_.push_back(first_penalty * scale / (units_.back() * units_.back()));
    }
    last_defect_ = infinity;
    return true;
  }

  double evaluate(const Table<double>& x, Table<double>& gradient) override {
    follower.set_x(x.data());
    if (!std::exchange(is_at_iterate_, false)) follower.at = iterate.answer;
    if (!follower.solve(level) || !follower.meets_rows()) return infinity;
    stand_at(x, level * kink_unit_);

    sweeps_.clear_adjoints();
    sweeps_.seed(leader_->objective(), 1);
    double value = sweeps_.value(leader_->objective());
    for (int i = 0; i < penalties_.count(); ++i) {
      const double estimate = estimate_of(i, sweeps_.value(leader_->rows[i].line));
      value += (estimate - multipliers_[i]) * (estimate + multipliers_[i]) / (2 * penalties_[i]);
      sweeps_.seed(leader_->rows[i].line, estimate);
    }
    sweeps_.reverse();
    std::copy_n(sweeps_.adjoints(), x.count(), gradient.data());
    softness_ = follower.step.add_implicit_gradient(sweeps_.adjoints() + x.count(), gradient.data());
    return std::isfinite(value) && all_finite(gradient) ? value : infinity;
  }

  bool accept() override {
    is_at_iterate_ = true;
    iterate.x.assign(sweeps_.variables(), sweeps_.variables() + leader_->own.size());
    iterate.answer = follower.at;
    iterate.F = sweeps_.value(leader_->objective());
    iterate.spread = std::sqrt(std::abs(softness_) * level * follower.step.units.scale);
    iterate.F_unit = 0;
    for (int j = leader_->own.size(); j < leader_->graph.variables; ++j)
      iterate.F_unit = std::max(iterate.F_unit, std::abs(sweeps_.adjoint(j)) * follower.step.units.length);
    iterate.rows.clear();
    for (const FlatLevel::Row& row : leader_->rows) iterate.rows.push_back(sweeps_.value(row.line));
    return !on_accept || on_accept();
  }

  /// Whether anything depends on the level.
  [[nodiscard]] bool is_smoothed() const { return follower.has_path() || !sweeps_.kinks().empty(); }

  /// The largest among the leader's rows at the iterate, in their units.
  [[nodiscard]] double violation() const {
    double worst = 0;
    for (int i = 0; i < penalties_.count(); ++i)
      worst = std::max(worst, (leader_->rows[i].equality ? std::abs(iterate.rows[i]) : iterate.rows[i]) / units_[i]);
    return worst;
  }

  /// The method of multipliers' update at the iterate. Returns how far its rows were from complementary, in units.
  double update_multipliers() {
    constexpr double fast = 0.1, growth = 5;
    double defect = 0;
    for (int i = 0; i < penalties_.count(); ++i) {
      const double estimate = estimate_of(i, iterate.rows[i]);
      defect = std::max(defect, std::abs(estimate - multipliers_[i]) / (penalties_[i] * units_[i]));
      multipliers_[i] = estimate;
    }
    if (defect > fast * std::exchange(last_defect_, defect) && defect > level)
      for (double& penalty : penalties_) penalty *= growth;
    return defect;
  }

 private:
  static constexpr double first_penalty = 10;

  void stand_at(const Table<double>& x, double width) {
    std::copy(follower.at.y.begin(), follower.at.y.end(), std::copy(x.begin(), x.end(), sweeps_.variables()));
    sweeps_.set_width(width);
    sweeps_.evaluate();
  }

  /// Away from the start, which may be on the kinks.
  void read_kink_unit(const Table<double>& x, const Table<double>& lengths) {
    if (sweeps_.kinks().empty()) return;
    Random random(0);
    for (int j = 0; j < leader_->graph.variables; ++j)
      sweeps_.variables()[j] =
          j < x.count() ? x[j] + random.uniform(-0.5, 0.5) * lengths[j]
                        : follower.at.y[j - x.count()] + random.uniform(-0.5, 0.5) * follower.step.units.length;
    sweeps_.evaluate();
    kink_unit_ = sweeps_.kink_unit();
  }

  [[nodiscard]] double estimate_of(int i, double row) const {
    const double estimate = multipliers_[i] + penalties_[i] * row;
    return leader_->rows[i].equality || !(estimate < 0) ? estimate : 0;
  }

  [[nodiscard]] Table<double> variations(Table<double> lengths) const {
    lengths.resize(leader_->graph.variables, follower.step.units.length);
    return sweeps_.variations(std::move(lengths));
  }

  const FlatLevel* leader_;
  Sweeps sweeps_;
  Table<double> multipliers_, penalties_, units_;  // of the leader's rows
  double kink_unit_ = 1, softness_ = 0, last_defect_ = infinity;
  bool is_at_iterate_ = false;
};

}  // namespace bilevel::detail
