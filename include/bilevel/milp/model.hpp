#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <limits>
#include <utility>

#include <bilevel/lp/program.hpp>
#include <bilevel/support/deadline.hpp>

namespace bilevel::detail::milp {

/// A linear or convex quadratic program, some of whose columns must be whole.
struct Model {
  lp::Program program;
  Table<int> is_integer;

  /// The sum of these terms is always a multiple of this. 0 if it is not, or if the multiples are too close to tell.
  [[nodiscard]] double step_of(lp::Entries entries) const {
    constexpr double finest = 1e-7, rounding = 1e-15;
    double largest = 0, step = 0;
    for (const auto [j, value] : entries) {
      if (is_integer[j] == 0) return 0;
      largest = std::max(largest, std::abs(value));
    }
    if (largest == 0) return 0;
    for (const lp::Entry& entry : entries) {  // Euclid's algorithm
      double rest = std::abs(entry.value);
      while (rest > finest * largest) step = std::exchange(rest, std::abs(std::remainder(step, rest)));
    }
    step = largest / std::round(largest / step);
    const auto is_multiple = [&](const lp::Entry& entry) {
      return std::abs(std::remainder(entry.value, step)) <= rounding * std::abs(entry.value);
    };
    return std::ranges::all_of(entries, is_multiple) ? step : 0;
  }

  /// The linear part of the objective.
  [[nodiscard]] Table<lp::Entry> costs() const {
    Table<lp::Entry> entries;
    for (int j = 0; j < program.column_count(); ++j)
      if (program.cost[j] != 0) entries.push_back({j, program.cost[j]});
    return entries;
  }
};

/// A solver reads its units from the bounds that it is built with, and a bound that is nearly 0 would mislead it.
inline lp::Program with_typical_bounds(const Model& model) {
  constexpr double tiny = 1e-4;
  lp::Program program = model.program;
  for (int j = 0; j < program.column_count(); ++j) {
    const double size = model.is_integer[j] != 0 ? 1 : std::max(-program.lower[j], program.upper[j]);
    program.lower[j] = 0;
    program.upper[j] = size > tiny ? size : infinity;
  }
  for (int i = 0; i < program.row_count(); ++i) {
    double least = infinity;
    for (const auto [j, value] : program.rows[i])
      least = std::min(least, std::abs(value) * std::min(program.upper[j], 1.0));
    if (std::abs(program.row_lower[i]) < 100 * tiny * least) program.row_lower[i] = -infinity;
    if (std::abs(program.row_upper[i]) < 100 * tiny * least) program.row_upper[i] = infinity;
  }
  return program;
}

/// Ties go by index.
inline void sort_by_falling_value(Table<lp::Entry>& entries) {
  std::sort(entries.begin(), entries.end(), [](const lp::Entry& a, const lp::Entry& b) {
    return a.value > b.value || (a.value == b.value && a.index < b.index);
  });
}

/// The least multiple of `step` that is not below `value`, but for rounding errors.
inline double round_up(double value, double step) {
  if (step == 0 || std::isinf(value)) return value;
  const double steps = value / step;
  return step * std::ceil(steps - std::min(2e-9 + 1e-13 * std::abs(steps), 0.5));
}

/// The work of some searches, of which one may run inside another. A unit takes about a nanosecond.
class Meter {
 public:
  /// `goes_on` is asked about a hundred times a second.
  Meter(std::int64_t limit, const Deadline& deadline, std::function<bool()> goes_on = {})
      : limit_(limit), deadline_(deadline), goes_on_(std::move(goes_on)) {}

  void charge(std::int64_t work) { work_ += work; }
  [[nodiscard]] std::int64_t work() const { return work_; }
  [[nodiscard]] std::int64_t left() const { return limit_ - work_; }
  [[nodiscard]] const Deadline& deadline() const { return deadline_; }

  /// Once it is, it stays so.
  bool is_spent() {
    constexpr std::int64_t between_calls = 10'000'000;
    is_spent_ = is_spent_ || work_ >= limit_ || deadline_.passed();
    if (!is_spent_ && goes_on_ && work_ >= next_call_) {
      next_call_ = work_ + between_calls;
      is_spent_ = !goes_on_();
    }
    return is_spent_;
  }

 private:
  std::int64_t work_ = 0, limit_, next_call_ = 0;
  Deadline deadline_;
  std::function<bool()> goes_on_;
  bool is_spent_ = false;
};

}  // namespace bilevel::detail::milp
