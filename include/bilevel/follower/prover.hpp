#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include <bilevel/bounding/branch_and_bound.hpp>
#include <bilevel/bounding/convex_bound.hpp>
#include <bilevel/follower/pole_probe.hpp>
#include <bilevel/follower/proof.hpp>
#include <bilevel/interval/blocks.hpp>
#include <bilevel/interval/epigraph.hpp>
#include <bilevel/interval/program_writer.hpp>
#include <bilevel/problem/compiled.hpp>
#include <bilevel/support/thresholds.hpp>

namespace bilevel::detail::verified {

/// Proves bounds on the follower's value from a problem's graph. Each thread needs its own.
class Prover {
 public:
  explicit Prover(const Compiled& compiled)
      : compiled_(&compiled),
        pattern_(&compiled.pattern()),
        writer_(writer_for(pattern_->sizes.x, compiled.value_node(Pattern::f), pattern_->follower_rows())) {}

  /// Whether the follower is shown to be convex in y for every x.
  bool always_convex() {
    if (!always_convex_) {
      x_.fill(pattern_->sizes.x, reals);
      writer_.write(x_, program_);
      always_convex_ = close_bounds() && convex_.is_convex(program_);
    }
    return *always_convex_;
  }

  bool is_convex(const double* x) { return always_convex() || (write_at(x) && convex_.is_convex(program_)); }

  Proof prove_convex(const Claim& claim) {
    if (!set_up(claim)) return {};
    Proof proof = admit_point();
    const double value = ranges_.objective().hi;
    proof.lower_bound = convex_.find(program_, y_, claim.target);
    if (proof.lower_bound < claim.target && epigraph_.lift(ranges_))
      proof.lower_bound =
          std::max(proof.lower_bound, convex_.find(epigraph_.program(), epigraph_.point(), claim.target));
    proof.gap = add_up(value, -proof.lower_bound);
    proof.holds = proof.lower_bound >= claim.target;
    return proof;
  }

  Proof prove_by_intervals(const Claim& claim) {
    if (!set_up(claim)) return {};
    approach_rows();
    Proof proof = admit_point();
    const double value = ranges_.objective().hi;
    proof.lower_bound = program_.lines.back().offset.lo;
    const double allowed_gain = std::max(ranges_.objective().lo - claim.target, 0.0);
    double gain = 0;
    bool is_hopeless = false;
    blocks_.split(program_);
    for (int block = 0; block < blocks_.count(); ++block) {
      blocks_.extract(block, part_, part_variables_);
      part_y_.clear();
      for (const int j : part_variables_) part_y_.push_back(y_[j]);
      // Several blocks share only half of the room, since one of them may have a point that uses up the rest.
      // Once the room is gone, the rest are still searched, so that the better point is better in each.
      const double room = gain > allowed_gain ? allowed_gain : allowed_gain - gain;
      const auto outcome = search_.run(part_, part_y_,
                                       {.tolerance = usable_tolerance * room / (2 * blocks_.count() - 1),
                                        .gain = room,
                                        .nodes = is_hopeless ? 1 : claim.max_nodes});
      is_hopeless = is_hopeless || outcome.nodes >= claim.max_nodes;
      for (int j = 0; j < part_y_.count(); ++j) y_[part_variables_[j]] = part_y_[j];
      proof.lower_bound = add_down(proof.lower_bound, outcome.lower_bound);
      proof.nodes += outcome.nodes;
      gain += outcome.gain;
    }
    proof.gap = add_up(value, -proof.lower_bound);
    proof.holds = proof.lower_bound >= claim.target;
    if (!proof.holds && refutes(claim))
      for (const Interval entry : y_) proof.better.push_back(entry.lo);
    return proof;
  }

  /// A point beside a pole at which f falls without limit, or none.
  Table<double> find_pole(const Claim& claim) {
    return set_up(claim) && PoleProbe().finds_fall(program_, y_) ? point() : Table<double>();
  }

  /// Tightens bounds on (x, y) by propagating the rows of both levels. They cross if the rows cannot be met.
  void enclose_variables(double* lower, double* upper) {
    constexpr int rounds = 10;
    writer_for(0, no_node, pattern_->rows()).write({}, program_);
    Box box = program_.bounds;
    ranges_.attach(program_);
    const bool feasible = confine(box, lower, upper) && ranges_.contract(box, infinity, rounds);
    for (int j = 0; j < box.count(); ++j) {
      lower[j] = feasible ? box[j].lo : infinity;
      upper[j] = feasible ? box[j].hi : -infinity;
    }
  }

 private:
  static constexpr double usable_tolerance = 0.9;  // the rest covers the rounding of the sum over blocks

  [[nodiscard]] ProgramWriter writer_for(int parameters, NodeId objective, Range rows) const {
    Table<Requirement> requirements;
    for (const int row : rows)
      requirements.push_back({compiled_->value_node(row), pattern_->is_equality(row) ? 0 : non_positive});
    return {compiled_->graph(), parameters, pattern_->variables() - parameters, objective, std::move(requirements)};
  }

  static bool is_range(Interval range) { return !range.is_empty() && range.lo < infinity && range.hi > -infinity; }

  static bool confine(Box& box, const double* lower, const double* upper) {
    for (int j = 0; j < box.count(); ++j) box[j] = meet(box[j], {lower[j], upper[j]});
    return std::ranges::all_of(box, is_range);
  }

  /// Bounds that cross, as they do at an x just beyond the last that has a response, are read as the gap between them.
  bool close_bounds() {
    for (Interval& range : program_.bounds)
      if (range.is_empty()) range = {range.hi, range.lo};
    return std::ranges::all_of(program_.bounds, is_range);
  }

  bool write_at(const double* x) {
    x_.assign(x, x + pattern_->sizes.x);
    if (!std::ranges::all_of(x_, is_range)) return false;
    writer_.write(x_, program_);
    return close_bounds();
  }

  /// Writes the program at the claim's x, and evaluates it at the claim's y.
  bool set_up(const Claim& claim) {
    if (!write_at(claim.point)) return false;
    y_.assign(claim.point + pattern_->sizes.x, claim.point + pattern_->variables());
    if (!std::ranges::all_of(y_, is_range) || !std::isfinite(claim.target)) return false;
    for (int j = 0; j < y_.count(); ++j) y_[j] = program_.bounds[j].nearest(y_[j].lo);
    ranges_.attach(program_);
    if (!ranges_.evaluate(y_)) return false;
    for (Row& row : program_.rows) row.multiplier = claim.multipliers[row.source] * row.scale;
    return std::isfinite(ranges_.objective().lo);
  }

  /// Rows are widened to admit the point. Else a row that x misses by a rounding error would prove anything.
  Proof admit_point() {
    for (Row& row : program_.rows) row.allowed = hull(row.allowed, ranges_[row.line]);
    return {.anchor = point()};
  }

  [[nodiscard]] Table<double> point() const {
    Table<double> both;
    for (const Box* part : {&x_, &y_})
      for (const Interval entry : *part) both.push_back(entry.lo);
    return both;
  }

  /// Where rows touch, widening them by e opens room of the size sqrt(e). So a feasible point is worth a few steps.
  void approach_rows() {
    const auto is_met = [&](const Row& row) { return !meet(row.allowed, ranges_[row.line]).is_empty(); };
    if (y_.count() > threshold::projection || std::ranges::all_of(program_.rows, is_met)) return;
    ranges_.differentiate();
    part_y_ = y_;
    if (projection_.move(ranges_, part_y_, program_.bounds) && std::isfinite(ranges_.objective().lo)) y_ = part_y_;
    ranges_.evaluate(y_);
  }

  /// Whether the best point beats the target, by the problem's own functions.
  bool refutes(const Claim& claim) {
    slots_ = compiled_->slots();
    std::copy_n(claim.point, pattern_->variables(), slots_.data());
    const double allowed = claim.feasibility + violation();
    for (int j = 0; j < y_.count(); ++j) slots_[pattern_->sizes.x + j] = y_[j].lo;
    return violation() <= allowed && slots_[pattern_->variables() + Pattern::f] < claim.target;
  }

  /// Evaluates the follower at the point in the slots. NaN if a row is.
  double violation() {
    run(compiled_->tape(Scope::follower, Order::values), slots_.data());
    double worst = 0;
    for (const int row : pattern_->follower_rows()) {
      const double value = slots_[pattern_->variables() + row];
      worst = apply(Op::max, worst, pattern_->is_equality(row) ? std::abs(value) : value, 0);
    }
    return worst;
  }

  const Compiled* compiled_;
  const Pattern* pattern_;
  ProgramWriter writer_;
  std::optional<bool> always_convex_;
  Program program_, part_;
  Box x_, y_, part_y_;
  Table<int> part_variables_;
  Table<double> slots_;
  Expansion ranges_;
  Projection projection_;
  Blocks blocks_;
  Epigraph epigraph_;
  ConvexBound convex_;
  BranchAndBound search_;
};

}  // namespace bilevel::detail::verified

namespace bilevel::detail {
using verified::Prover;
}  // namespace bilevel::detail
