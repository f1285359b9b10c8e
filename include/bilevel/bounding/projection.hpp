#pragma once

#include <algorithm>
#include <cmath>

#include <bilevel/interval/expansion.hpp>
#include <bilevel/linalg/least_squares.hpp>

namespace bilevel::detail::verified {

/// How far a row is from its range at a point, or 0 if the point's last digits could explain it.
inline double shortfall(const Expansion& at, const Row& row) {
  if (!meet(at[row.line], row.allowed).is_empty()) return 0;
  const double value = at[row.line].middle();
  double size = 0;
  for (const auto& [j, range] : at.gradient(row.line)) size += range.magnitude() * at[j].magnitude();
  const double missing = row.allowed.nearest(value) - value;
  return std::isfinite(size) && std::abs(missing) <= 4 * epsilon * size ? 0 : missing;
}

inline bool is_feasible(const Expansion& at) {
  const Table<Row>& rows = at.program().rows;
  return at.is_defined() && std::ranges::all_of(rows, [&](const Row& row) { return shortfall(at, row) == 0; });
}

/// Moves a point onto the rows by Newton's method. The middle of a box seldom meets an equality by itself.
class Projection {
 public:
  /// `at` stands at `point`, before and after. False if it found no feasible point in the box.
  bool move(Expansion& at, Box& point, const Box& box) {
    const Table<Row>& rows = at.program().rows;
    pressed_.fill(rows.count(), 0);
    for (int k = 0; k < most_steps; ++k) {
      system_.reset(point.count());
      for (int i = 0; i < rows.count(); ++i) {
        const double missing = shortfall(at, rows[i]);
        if (missing != 0) pressed_[i] = 1;
        if (pressed_[i] == 0) continue;
        const int equation = system_.add_row(missing);
        for (const auto& [j, range] : at.gradient(rows[i].line))
          system_.add(equation, j, range.middle() * freedom(point[j].lo, box[j]));
      }
      const Table<double>& step = system_.solve();
      for (int j = 0; j < point.count(); ++j) {
        const double next = point[j].lo + step[j] * freedom(point[j].lo, box[j]);
        if (!std::isfinite(next)) return false;
        point[j] = box[j].nearest(next);
      }
      if (!at.evaluate(point)) return false;
      at.differentiate();
      if (is_feasible(at)) return true;
    }
    return false;
  }

 private:
  static constexpr int most_steps = 8;

  /// A variable that has reached the side of the box stays there.
  static double freedom(double place, Interval range) {
    if (place == range.lo || place == range.hi) return 0;
    return range.is_bounded() ? range.width() : 1 + std::abs(place);
  }

  LeastSquares system_;
  Table<int> pressed_;  // the rows that have been violated on the way
};

}  // namespace bilevel::detail::verified
