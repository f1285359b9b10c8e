#pragma once

#include <algorithm>
#include <cmath>

#include <bilevel/scaling/lengths.hpp>
#include <bilevel/scaling/scaling.hpp>
#include <bilevel/support/random.hpp>

namespace bilevel::detail {

/// Units are read at the start. If that is all ones and the problem lives in micrometres, they are far too coarse, and
/// so are the tolerances that follow them. This gives a start that suits `point`, or none if the present one does.
///
/// A point that merely lies near 0, or near a row, is no evidence. So its small entries are put at 0, the others are
/// moved, and the units are read there, where only the problem's own constants can make all the clues small.
inline Table<double> finer_start(Evaluator<double>& evaluator, const Scaling& scaling, const Table<double>& point) {
  constexpr double negligible = 0.1;  // in lengths
  constexpr double coarse = 1e3;      // the ratio of an objective's scales in the two units
  const auto is_small = [&](int j, double size) { return std::abs(size) < negligible * scaling.length[j]; };
  Table<double> start = point;
  Random random(0);
  for (int j = 0; j < start.count(); ++j) {
    const double shift = random.uniform(2 * negligible, 4 * negligible) * scaling.length[j];
    const double moved = point[j] + (point[j] + shift < scaling.region.upper[j] ? shift : -shift);
    start[j] = scaling.region.clamp(j, is_small(j, point[j]) ? 0 : moved);
  }

  if (!is_defined(evaluator, start) && !is_defined(evaluator, point)) return {};
  Lengths clues(evaluator, scaling.bounds, scaling.region);
  Table<double> length = clues.take();
  for (int j = 0; j < start.count(); ++j) {
    if (is_small(j, point[j]) && is_small(j, std::max(length[j], clues.farthest(j)))) {
      start[j] = length[j] = std::max(length[j], std::abs(point[j]));
    } else {
      start[j] = point[j];
      length[j] = scaling.length[j];
    }
  }
  if (start == point || !is_defined(evaluator, start)) return {};
  const auto shrinks = [&](double now, double before) { return now > 0 && coarse * now < before; };
  const bool is_coarse =
      shrinks(variation(evaluator, Pattern::F, length), scaling.scale[Pattern::F]) ||
      shrinks(variation(evaluator, Pattern::f, length, evaluator.pattern().sizes.x), scaling.y_scale[Pattern::f]);
  return is_coarse ? start : Table<double>();
}

/// Whether a point lies more than a length from the center, in a variable whose length was only estimated there.
inline bool is_beyond_lengths(const Scaling& scaling, const Table<double>& point) {
  return std::ranges::any_of(Range{0, point.count()}, [&](int j) {
    return scaling.is_estimated(j) && std::abs(point[j] - scaling.center[j]) > scaling.length[j];
  });
}

/// Large numbers may mean large units, or only a far origin. Whether the latter would give far shorter lengths here.
inline bool may_be_far_origin(const Scaling& scaling, const Table<double>& point) {
  constexpr double long_way = 30;
  return std::ranges::any_of(Range{0, point.count()}, [&](int j) {
    const double length = scaling.length_at(point, j);
    return length > long_way && (scaling.is_estimated(j) || length > scaling.length[j]);
  });
}

}  // namespace bilevel::detail
