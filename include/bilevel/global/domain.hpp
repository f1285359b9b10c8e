#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>

#include <bilevel/global/kkt.hpp>
#include <bilevel/interval/interval.hpp>
#include <bilevel/reformulation/activity.hpp>

namespace bilevel::detail::global {

/// The ranges of the variables at a node, which rows and pairs tighten. Every change can be undone.
///
/// An *imposed* bound is part of the node's linear program. The others are only known to hold: as they mostly follow
/// from its rows, they would add nothing to it but degeneracy. A change returns false if no point is left.
class Domain {
 public:
  struct Change {
    int variable;
    bool is_upper;
    double known, imposed;  // as they were
  };

  explicit Domain(const Kkt& kkt) : kkt_(&kkt), is_queued_(kkt.program.row_count(), 0) {
    for (int k = 0; k < kkt.variable_count(); ++k) {
      imposed_.push_back({kkt.bound(k, false), kkt.bound(k, true)});
      known_.push_back(k < kkt.implied_lower.count() ? Ends{kkt.implied_lower[k], kkt.implied_upper[k]} : imposed_[k]);
    }
    columns_.transpose(kkt.program.rows, kkt.program.column_count());
    lp::SparseVectors members;
    for (const Pair& pair : kkt.pairs) {
      for (const Bound& side : {pair.constraint, pair.multiplier}) members.push(side.variable, 1);
      members.finish();
    }
    pairs_.transpose(members, kkt.variable_count());
  }

  [[nodiscard]] double lower(int k) const { return known_[k].lower; }
  [[nodiscard]] double upper(int k) const { return known_[k].upper; }
  [[nodiscard]] double known(int k, bool is_upper) const { return known_[k].at(is_upper); }
  [[nodiscard]] double imposed(int k, bool is_upper) const { return imposed_[k].at(is_upper); }

  [[nodiscard]] bool is_tight(const Bound& bound) const {
    return bound.slack(imposed(bound.variable, !bound.is_upper)) <= bound.rounding();
  }
  [[nodiscard]] bool is_open(const Pair& pair) const {
    return !is_tight(pair.constraint) && !is_tight(pair.multiplier);
  }

  /// All that were imposed, in order. They are what a node has to remember.
  [[nodiscard]] const Table<Bound>& decisions() const { return decisions_; }
  [[nodiscard]] const Table<Change>& trail() const { return trail_; }
  [[nodiscard]] std::int64_t work() const { return work_; }

  /// The variables whose imposed bounds have changed since this list was last cleared.
  Table<int>& touched() { return touched_; }

  bool impose(const Bound& wanted) {
    const int k = wanted.variable;
    const Bound bound = wanted.not_beyond(imposed(k, !wanted.is_upper));
    if (bound.slack(imposed(k, bound.is_upper)) >= 0) return true;
    if (is_violated(bound)) return false;
    decisions_.push_back(bound);
    marks_.push_back(trail_.count());
    touched_.push_back(k);
    record(k, bound.is_upper);
    imposed_[k].at(bound.is_upper) = bound.value;
    return move_known(bound);
  }

  /// The case that this pair's multiplier is the positive one. Offers `holds` the bounds of that case, until one fails.
  template <class Holds>
  bool all_bounds_of_active(int p, const Holds& holds) const {
    const Pair& pair = kkt_->pairs[p];
    return holds(pair.constraint.tight()) && std::ranges::all_of(pair.parallel, [&](int other) {
             const Bound& sign = kkt_->pairs[other].multiplier;
             return other == p || is_tight(sign) || holds(sign.tight());
           });
  }
  bool impose_active(int p) {
    return all_bounds_of_active(p, [&](const Bound& bound) { return impose(bound); });
  }

  /// Takes note of a bound that holds, unless it gains too little to be worth following.
  bool narrow(const Bound& bound) {
    const int k = bound.variable;
    const double old = known(k, bound.is_upper), gain = -bound.slack(old);
    if (!(gain > tolerance_at(bound.value)) || std::abs(bound.value) > huge) return !is_violated(bound);
    if (is_violated(bound)) return false;
    if (const double step = kkt_->step(k); step > 0) {
      const double sign = bound.is_upper ? 1 : -1;
      return impose(
          {k, bound.is_upper, sign * step * std::floor((sign * bound.value + tolerance_at(bound.value)) / step)});
    }
    const double width = upper(k) - lower(k);
    const bool leaves_pair = old == imposed(k, bound.is_upper) && pairs_.length(k) > 0;
    if (!leaves_pair && gain < least_gain * std::min(width, 1 + std::abs(bound.value))) return true;
    record(k, bound.is_upper);
    return move_known(bound);
  }

  /// Follows the changes through the rows, for a limited time.
  bool propagate() {
    constexpr int sweeps = 3;
    const std::int64_t end = work_ + std::int64_t{sweeps} * work_per_entry * kkt_->program.rows.nonzeros();
    bool is_feasible = true;
    for (int next = 0; next < queue_.count() && is_feasible && work_ <= end; ++next) {
      const int row = queue_[next];
      is_feasible = propagate_row(row);
      is_queued_[row] = 0;
    }
    clear_queue();
    return is_feasible;
  }

  /// At the root, where nothing has been followed yet.
  bool propagate_all() {
    for (int k = 0; k < known_.count(); ++k)
      if (is_violated({k, true, upper(k)}) || !follow_pairs(k)) return false;
    for (int row = 0; row < is_queued_.count(); ++row) enqueue(row);
    return propagate();
  }

  /// Back to when the trail had this length.
  void undo(int mark) {
    clear_queue();
    for (; trail_.count() > mark; trail_.pop_back()) {
      const Change& change = trail_.back();
      double& imposed = imposed_[change.variable].at(change.is_upper);
      if (imposed != change.imposed) touched_.push_back(change.variable);
      imposed = change.imposed;
      known_[change.variable].at(change.is_upper) = change.known;
    }
    while (!marks_.empty() && marks_.back() >= mark) marks_.pop_back();
    decisions_.resize(marks_.count());
  }

  /// To the node with these decisions. What was found from those that it shares with the present one is kept.
  bool move_to(const Table<Bound>& decisions) {
    const auto shared = std::ranges::mismatch(decisions, decisions_).in1 - decisions.begin();
    if (shared < marks_.count()) undo(marks_[shared]);
    return std::all_of(decisions.begin() + shared, decisions.end(), [&](const Bound& each) { return impose(each); }) &&
           propagate();
  }

 private:
  static constexpr double huge = 1e9;         // beyond it a bound has lost the digits that matter
  static constexpr double least_gain = 0.01;  // of the range; smaller steps could go on for ever
  static constexpr int work_per_entry = 5;

  struct Ends {
    double lower, upper;

    double& at(bool is_upper) { return is_upper ? upper : lower; }
    [[nodiscard]] double at(bool is_upper) const { return is_upper ? upper : lower; }
  };

  /// Well above what the linear programs tolerate, so that the two never disagree.
  static double tolerance_at(double value) { return 100 * zero_tolerance * (1 + std::abs(value)); }

  [[nodiscard]] bool is_violated(const Bound& bound) const {
    return bound.slack(known(bound.variable, !bound.is_upper)) < -tolerance_at(bound.value);
  }
  [[nodiscard]] bool has_slack(const Bound& bound) const { return is_violated(bound.tight()); }

  /// A huge bound counts as none, or its rounding errors would drown the other terms of a row.
  [[nodiscard]] double end_in_sums(int k, bool is_upper) const {
    if (is_upper) return upper(k) > huge ? infinity : upper(k);
    return lower(k) < -huge ? -infinity : lower(k);
  }

  void record(int k, bool is_upper) { trail_.push_back({k, is_upper, known(k, is_upper), imposed(k, is_upper)}); }

  bool move_known(const Bound& bound) {
    const int k = bound.variable;
    double& end = known_[k].at(bound.is_upper);
    if (bound.slack(end) >= 0) return true;
    end = bound.is_upper ? std::max(bound.value, lower(k)) : std::min(bound.value, upper(k));
    if (k < columns_.count()) {
      for (const auto [row, value] : columns_[k]) enqueue(row);
      work_ += columns_.length(k);
    } else {
      enqueue(k - columns_.count());
    }
    return follow_pairs(k);
  }

  bool follow_pairs(int k) {
    return std::ranges::all_of(pairs_[k], [&](const lp::Entry& entry) {
      const Pair& pair = kkt_->pairs[entry.index];
      if (k == pair.constraint.variable) return !has_slack(pair.constraint) || impose(pair.multiplier.tight());
      return !has_slack(pair.multiplier) || impose_active(entry.index);
    });
  }

  void enqueue(int row) {
    if (is_queued_[row] == 0) queue_.push_back(row);
    is_queued_[row] = 1;
  }

  void clear_queue() {
    for (const int row : queue_) is_queued_[row] = 0;
    queue_.clear();
  }

  bool propagate_row(int row) {
    const lp::Entries entries = kkt_->program.rows[row];
    const int k = kkt_->variable_of_row(row);
    work_ += work_per_entry * std::ssize(entries);
    LeastActivity least, negated;
    double widest = 0;
    for (const auto [j, value] : entries) {
      const double a = value * end_in_sums(j, false), b = value * end_in_sums(j, true);
      least.add(std::min(a, b));
      negated.add(-std::max(a, b));
      widest = std::max(widest, std::abs(b - a));
    }
    const double from = lower(k), to = upper(k);
    return (least.unbounded > 0 || limit_row({k, false, least.safe_sum()})) &&
           (negated.unbounded > 0 || limit_row({k, true, -negated.safe_sum()})) &&
           narrow_terms(entries, 1, least, to, widest) && narrow_terms(entries, -1, negated, -from, widest);
  }

  bool limit_row(const Bound& bound) { return pairs_.length(bound.variable) > 0 ? narrow(bound) : !is_violated(bound); }

  /// Given that `sign` times the row is at most `limit`. No term varies by more than `widest`.
  bool narrow_terms(lp::Entries entries, double sign, const LeastActivity& least, double limit, double widest) {
    const double room = least.room_below(limit);
    if (least.unbounded > 1 || !(room < widest)) return true;
    const double tight_room = tight_room_below(limit, entries, sign);
    return std::ranges::all_of(entries, [&](const lp::Entry& entry) {
      // The pairs may have tightened this end since the sum was taken. That only leaves more room than there is.
      const double factor = sign * entry.value, end = end_in_sums(entry.index, factor < 0);
      const double width = upper(entry.index) - lower(entry.index), start = least.unbounded == 1 ? 0 : end;
      if (least.unbounded == 1 ? std::isfinite(end) : room >= std::abs(factor) * width) return true;
      // A bound of exactly 0 must stay so: an envelope with a slope of 1e-16 on an unbounded factor bounds nothing.
      const bool is_zero = verified::add_up(verified::multiply_up(factor, start), tight_room) == 0;
      return narrow({entry.index, factor > 0, is_zero ? 0 : start + room / factor});
    });
  }

  /// With each operation rounded outwards, if it is not exact.
  [[nodiscard]] double tight_room_below(double limit, lp::Entries entries, double sign) const {
    for (const auto [j, value] : entries)
      if (const double end = end_in_sums(j, sign * value < 0); std::isfinite(end))
        limit = verified::add_up(limit, verified::multiply_up(-sign * value, end));
    return limit;
  }

  const Kkt* kkt_;
  lp::SparseVectors columns_, pairs_;  // the rows of each column, and the pairs of each variable
  Table<Ends> known_, imposed_;
  Table<Change> trail_;
  Table<Bound> decisions_;
  Table<int> marks_;  // the length of the trail before each decision
  Table<int> touched_, queue_;
  Table<char> is_queued_;
  std::int64_t work_ = 0;
};

}  // namespace bilevel::detail::global
