// A lower bound on a linear program with interval coefficients, from approximate duals y (Neumaier and Shcherbina
// 2004): c'v = y'(Av) + (c - A'y)'v. An unbounded column needs a reduced cost of exactly 0, so the duals are then
// enclosed by an interval solve (Jansson 2004). No tolerance is left in the bound.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>

#include <bilevel/interval/preimage.hpp>
#include <bilevel/interval/program.hpp>

namespace bilevel::detail::verified {

/// Rows over the lines of a program. At each point, some member of each weight makes the row hold.
class IntervalRows {
 public:
  [[nodiscard]] int count() const { return allowed_.count(); }
  [[nodiscard]] Interval allowed(int row) const { return allowed_[row]; }
  [[nodiscard]] std::span<const Term> operator[](int row) const {
    return {terms_.data() + starts_[row], static_cast<std::size_t>(starts_[row + 1] - starts_[row])};
  }

  void clear() {
    terms_.clear();
    starts_.resize(1);
    allowed_.clear();
  }

  void add(std::span<const Term> terms, Interval allowed) {
    terms_.append(terms.begin(), terms.end());
    starts_.push_back(terms_.count());
    allowed_.push_back(allowed);
  }

 private:
  Table<Term> terms_;
  Table<int> starts_ = Table<int>(1, 0);
  Table<Interval> allowed_;
};

class DualBound {
 public:
  struct Dual {
    int row;
    Interval value;  // positive at the row's lower end
  };

  /// Without an objective, a positive result shows that no point meets the rows.
  double find(const IntervalRows& rows, const Box& ranges, std::span<const Term> objective, const Table<Dual>& duals) {
    constexpr int most_attempts = 3;  // a correction may unsettle further columns
    open_.clear();
    duals_ = duals;
    price(rows, ranges, objective);
    for (int attempt = 0; finds_open_columns(ranges); ++attempt) {
      if (attempt > 0) {
        duals_ = duals;
        price(rows, ranges, objective);
      }
      if (attempt == most_attempts || !correct_duals(rows)) return bound_ = -infinity;
      price(rows, ranges, objective);
      for (const int j : open_) reduced_[j] = 0;
    }
    bound_ = 0;
    for (const auto& [row, value] : duals_) bound_ = add_down(bound_, (value * rows.allowed(row)).lo);
    for (int j = 0; j < ranges.count(); ++j)
      if (reduced_[j] != 0) bound_ = add_down(bound_, (reduced_[j] * ranges[j]).lo);
    return bound_ = std::isnan(bound_) ? -infinity : bound_;
  }

  /// After `find` on these ranges: keeps what can have an objective of at most `level`, which exceeds the bound.
  void tighten(Box& ranges, double level) const {
    const double room = add_up(level, -bound_);
    if (!(room >= 0 && room < infinity)) return;
    for (int j = 0; j < ranges.count(); ++j) {
      if (reduced_[j].contains(0)) continue;
      const Interval kept = factor(ranges[j], reduced_[j], {-infinity, add_up((reduced_[j] * ranges[j]).lo, room)});
      if (!kept.is_empty()) ranges[j] = kept;
    }
  }

 private:
  static constexpr int most_open = 256;  // the solve is dense

  void price(const IntervalRows& rows, const Box& ranges, std::span<const Term> objective) {
    reduced_.fill(ranges.count(), 0);
    for (const Term& term : objective) reduced_[term.line] += term.weight;
    for (const auto& [row, value] : duals_)
      for (const Term& term : rows[row]) reduced_[term.line] += -value * term.weight;
  }

  bool finds_open_columns(const Box& ranges) {
    const int before = open_.count();
    for (int j = 0; j < ranges.count(); ++j)
      if ((reduced_[j].lo < 0 && ranges[j].hi == infinity) || (reduced_[j].hi > 0 && ranges[j].lo == -infinity))
        open_.push_back(j);
    return open_.count() > before;
  }

  /// Encloses a change of the duals that cancels the open columns' reduced costs, by Gauss-Jordan elimination.
  bool correct_duals(const IntervalRows& rows) {
    if (open_.count() > std::min(most_open, duals_.count())) return false;
    const int width = duals_.count() + 1, right = duals_.count();
    const auto at = [&](int equation, int unknown) -> Interval& { return system_[equation * width + unknown]; };
    system_.fill(open_.count() * width, 0);
    places_.fill(reduced_.count(), -1);
    for (int e = 0; e < open_.count(); ++e) {
      places_[open_[e]] = e;
      at(e, right) = reduced_[open_[e]];
    }
    for (int k = 0; k < right; ++k)
      for (const Term& term : rows[duals_[k].row])
        if (places_[term.line] >= 0) at(places_[term.line], k) += term.weight;

    pivots_.clear();
    for (int e = 0; e < open_.count(); ++e) {
      const auto size = [&](int k) { return absolute(at(e, k)).lo * duals_[k].value.magnitude(); };
      int pivot = 0;
      for (int k = 1; k < right; ++k)
        if (size(k) > size(pivot)) pivot = k;
      if (!(size(pivot) > 0)) return false;
      pivots_.push_back(pivot);
      for (int other = 0; other < open_.count(); ++other) {
        if (other == e || at(other, pivot) == 0) continue;
        const Interval ratio = at(other, pivot) / at(e, pivot);
        for (int k = 0; k < width; ++k)
          if (at(e, k) != 0) at(other, k) += -ratio * at(e, k);
        at(other, pivot) = 0;
      }
    }
    for (int e = 0; e < open_.count(); ++e) duals_[pivots_[e]].value += at(e, right) / at(e, pivots_[e]);
    return std::ranges::all_of(duals_, [](const Dual& dual) { return dual.value.is_bounded(); });
  }

  double bound_ = -infinity;
  Table<Dual> duals_;
  Box reduced_, system_;
  Table<int> open_;  // the columns whose reduced costs must vanish
  Table<int> places_, pivots_;
};

}  // namespace bilevel::detail::verified
