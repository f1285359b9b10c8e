#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <utility>

#include <bilevel/bounding/dual_bound.hpp>
#include <bilevel/lp/solver.hpp>
#include <bilevel/support/interruption.hpp>

namespace bilevel::detail::verified {

/// Where the values of a line lie, and by how much they vary. No proof rests on it.
struct Scale {
  double centre = 0, unit = 1;
};

/// A linear program with interval coefficients. The simplex method solves a rounded copy in the units of the box, and
/// its duals are then held against the true rows.
class IntervalLp {
 public:
  /// The ranges must stay in place, and may only shrink.
  void reset(const Box& ranges, const Table<Scale>& scales) {
    ranges_ = &ranges;
    scales_ = &scales;
    rows_.clear();
    row_units_.clear();
    rounded_.clear();
    rounded_.is_scaled = true;
    columns_.fill(ranges.count(), {});
    is_started_ = has_point_ = false;
    stride_ = 0;
  }

  /// Before the first solve, for each line that a row or an objective will name.
  void add_column(int line) {
    constexpr double wide = 10, remote = 1e9, resolved = 1e-13;
    const Interval range = (*ranges_)[line];
    const auto [centre, usual] = (*scales_)[line];
    const double origin = range.nearest(centre);
    const double unit = std::min(range.width(), std::max(wide * usual, std::abs(origin - centre)));
    columns_[line] = {origin, unit};
    if (!(unit > resolved * std::abs(origin) && unit > resolved * resolved * usual && unit < infinity)) return;
    const double lower = (range.lo - origin) / unit, upper = (range.hi - origin) / unit;
    columns_[line].index =
        rounded_.add_column(0, lower < -remote ? -infinity : lower, upper > remote ? infinity : upper);
  }

  /// No line may come twice. Returns its index, or -1 if the row is of no use.
  int add_row(std::span<const Term> terms, Interval allowed) {
    const auto [shift, unit] = round(terms);
    if (entries_.empty() || !std::isfinite(shift + unit)) return -1;
    double least = 0, most = 0;
    for (const auto [j, value] : entries_) {
      least += value * (value > 0 ? rounded_.lower[j] : rounded_.upper[j]);
      most += value * (value > 0 ? rounded_.upper[j] : rounded_.lower[j]);
    }
    double lower = (allowed.lo - shift) / unit, upper = (allowed.hi - shift) / unit;
    if (lower <= least + negligible) lower = -infinity;
    if (upper >= most - negligible) upper = infinity;
    if (!std::isfinite(lower) && !std::isfinite(upper)) return -1;
    if (is_started_)
      solver_.add_row(entries_, lower, upper);
    else
      rounded_.add_row(entries_, lower, upper);
    rows_.add(terms, allowed);
    row_units_.push_back(unit);
    return rows_.count() - 1;
  }

  /// A proved lower bound: infinity if no point meets the rows.
  double minimise(std::span<const Term> objective) {
    if (!std::exchange(is_started_, true)) solver_.assign(rounded_);
    const double unit = round(objective).unit;
    has_point_ = false;
    stride_ = 0;
    duals_.clear();
    if (!std::isfinite(unit)) return -infinity;
    for (int j = 0; j < rounded_.column_count(); ++j) solver_.set_cost(j, 0);
    for (const auto [j, value] : entries_) solver_.set_cost(j, value);
    const lp::Outcome outcome = solve();
    if (outcome == lp::Outcome::infeasible) {
      read_duals(solver_.farkas_ray(), 1);
      return bound_.find(rows_, *ranges_, {}, duals_) > 0 ? infinity : -infinity;
    }
    has_point_ = outcome == lp::Outcome::optimal || outcome == lp::Outcome::unbounded;
    if (outcome == lp::Outcome::unbounded) follow_ray();
    if (outcome != lp::Outcome::optimal) return -infinity;
    read_duals(solver_.duals(), unit);
    return bound_.find(rows_, *ranges_, objective, duals_);
  }

  /// After a finite bound: removes what the reduced costs show to have an objective above `level`.
  void tighten(Box& ranges, double level) const { bound_.tighten(ranges, level); }

  /// Whether the last solve ended at a point that meets the rows. If not, the values are merely in the box.
  [[nodiscard]] bool has_point() const { return has_point_; }

  [[nodiscard]] double value(int line) const {
    const Column& column = columns_[line];
    double step = has_point_ && column.index >= 0 ? solver_.values()[column.index] : 0;
    if (stride_ > 0 && column.index >= 0) step += stride_ * solver_.primal_ray()[column.index];
    const Interval range = (*ranges_)[line];
    if (has_point_ && column.index >= 0 && step >= rounded_.upper[column.index]) return range.hi;
    if (has_point_ && column.index >= 0 && step <= rounded_.lower[column.index]) return range.lo;
    return range.nearest(step == 0 ? column.origin : column.origin + step * column.unit);
  }

  /// Those of the last solve that are not 0.
  [[nodiscard]] const Table<DualBound::Dual>& duals() const { return duals_; }

  /// In nanoseconds, roughly.
  [[nodiscard]] std::int64_t work() const { return work_; }

 private:
  static constexpr double negligible = 1e-11;  // of a row's largest entry, or of the largest dual

  struct Column {
    double origin = 0, unit = 0;
    int index = -1;  // none if the solver takes it as fixed
  };

  struct RowUnits {
    double shift = 0, unit = 0;
  };

  RowUnits round(std::span<const Term> terms) {
    RowUnits units;
    entries_.clear();
    for (const auto& [line, weight] : terms) {
      const Column& column = columns_[line];
      units.shift += weight.middle() * column.origin;
      if (column.index < 0) continue;
      entries_.push_back({column.index, weight.middle() * column.unit});
      units.unit = std::max(units.unit, std::abs(entries_.back().value));
    }
    for (lp::Entry& entry : entries_) entry.value /= units.unit;
    std::erase_if(entries_, [](const lp::Entry& entry) { return !(std::abs(entry.value) > negligible); });
    return units;
  }

  lp::Outcome solve() {
    constexpr int pivots_per_variable = 20;
    const std::int64_t before = solver_.work();
    const Deadline* const deadline = Watch::deadline();
    const lp::Outcome outcome =
        solver_.solve({.iterations = pivots_per_variable * (1 + rounded_.column_count() + rows_.count()),
                       .deadline = deadline != nullptr ? *deadline : Deadline()});
    work_ += solver_.work() - before;
    spend(solver_.work() - before);
    return outcome;
  }

  /// So that a cut at the point cuts off the ray.
  void follow_ray() {
    constexpr double distances = 10;  // times the point's distance from the origin
    double distance = 1, length = 0;
    for (const double value : solver_.values()) distance = std::max(distance, std::abs(value));
    for (const double rate : solver_.primal_ray()) length = std::max(length, std::abs(rate));
    if (length > 0) stride_ = distances * distance / length;
  }

  void read_duals(const Table<double>& duals, double unit) {
    double most = 0;
    for (const double dual : duals) most = std::max(most, std::abs(dual));
    for (int i = 0; i < duals.count(); ++i) {
      const double side = duals[i] > 0 ? rows_.allowed(i).lo : rows_.allowed(i).hi;
      const double value = duals[i] * unit / row_units_[i];
      if (std::abs(duals[i]) > negligible * most && std::isfinite(side) && std::isnormal(value))
        duals_.push_back({i, value});
    }
  }

  const Box* ranges_ = nullptr;
  const Table<Scale>* scales_ = nullptr;
  IntervalRows rows_;
  Table<double> row_units_;
  Table<Column> columns_;  // by line
  lp::Program rounded_;    // as it was before the first solve
  lp::Solver solver_;
  Table<lp::Entry> entries_;
  Table<DualBound::Dual> duals_;
  DualBound bound_;
  double stride_ = 0;  // along the ray of an unbounded program
  std::int64_t work_ = 0;
  bool is_started_ = false, has_point_ = false;
};

}  // namespace bilevel::detail::verified
