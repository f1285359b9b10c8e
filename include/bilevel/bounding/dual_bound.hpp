// A lower bound on a linear program with interval coefficients, from approximate duals y (Neumaier and Shcherbina
// 2004): c'v = y'(Av) + (c - A'y)'v. An unbounded column needs a reduced cost of exactly 0, so the duals are then
// enclosed by an interval solve (Jansson 2004). No tolerance is left in the bound.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <span>
#include <utility>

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
      if (attempt == most_attempts || !correct_duals(rows, objective)) return bound_ = -infinity;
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

  /// Of the equation of an open column: its weights in the rows with duals, then its reduced cost, then its cost.
  Interval& at(int equation, int k) { return system_[equation * (duals_.count() + 2) + k]; }

  /// Whether two columns and their costs are exactly parallel, so that their reduced costs vanish together.
  bool is_multiple(int a, int b) {
    const auto exact_product = [](Interval u, Interval v) {
      const double rounded = u.lo * v.lo;
      const bool is_known = u.is_point() && v.is_point() && (u == 0 || v == 0 || std::abs(rounded) > 1e-250);
      return std::pair(rounded, is_known ? std::fma(u.lo, v.lo, -rounded) : std::numeric_limits<double>::quiet_NaN());
    };
    int first = 0;
    while (first < duals_.count() && at(b, first) == 0) ++first;
    if (first == duals_.count()) return false;
    for (int k = 0; k < duals_.count() + 2; ++k)
      if (k != duals_.count() && exact_product(at(a, k), at(b, first)) != exact_product(at(b, k), at(a, first)))
        return false;
    return true;
  }

  /// Writes the system, and leaves in `equations_` those that do not repeat another.
  void write_system(const IntervalRows& rows, std::span<const Term> objective) {
    system_.fill(open_.count() * (duals_.count() + 2), 0);
    places_.fill(reduced_.count(), -1);
    for (int e = 0; e < open_.count(); ++e) {
      places_[open_[e]] = e;
      at(e, duals_.count()) = reduced_[open_[e]];
    }
    const auto enter = [&](std::span<const Term> terms, int k) {
      for (const Term& term : terms)
        if (places_[term.line] >= 0) at(places_[term.line], k) += term.weight;
    };
    for (int k = 0; k < duals_.count(); ++k) enter(rows[duals_[k].row], k);
    enter(objective, duals_.count() + 1);
    equations_.clear();
    for (int e = 0; e < open_.count(); ++e)
      if (std::ranges::none_of(equations_, [&](int other) { return is_multiple(e, other); })) equations_.push_back(e);
  }

  /// Encloses a change of the duals that cancels the open columns' reduced costs, by Gauss-Jordan elimination.
  bool correct_duals(const IntervalRows& rows, std::span<const Term> objective) {
    if (open_.count() > most_open) return false;
    write_system(rows, objective);
    const int right = duals_.count();
    if (equations_.count() > right) return false;
    pivots_.fill(open_.count(), 0);
    for (const int e : equations_) {
      const auto size = [&](int k) { return absolute(at(e, k)).lo * duals_[k].value.magnitude(); };
      int& pivot = pivots_[e];
      for (int k = 1; k < right; ++k)
        if (size(k) > size(pivot)) pivot = k;
      if (!(size(pivot) > 0)) return false;
      for (const int other : equations_) {
        if (other == e || at(other, pivot) == 0) continue;
        const Interval ratio = at(other, pivot) / at(e, pivot);
        for (int k = 0; k <= right; ++k)
          if (at(e, k) != 0) at(other, k) += -ratio * at(e, k);
        at(other, pivot) = 0;
      }
    }
    for (const int e : equations_) duals_[pivots_[e]].value += at(e, right) / at(e, pivots_[e]);
    return std::ranges::all_of(duals_, [](const Dual& dual) { return dual.value.is_bounded(); });
  }

  double bound_ = -infinity;
  Table<Dual> duals_;
  Box reduced_, system_;
  Table<int> open_;  // the columns whose reduced costs must vanish
  Table<int> places_, equations_, pivots_;
};

}  // namespace bilevel::detail::verified
