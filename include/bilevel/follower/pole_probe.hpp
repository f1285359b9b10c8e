#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <bilevel/bounding/projection.hpp>

namespace bilevel::detail::verified {

/// Looks for a pole at which a program's objective falls without limit. A logarithm does that so slowly that no
/// double may be better than a local minimum, so it goes by the trend and not by the values.
class PoleProbe {
 public:
  /// If there is one, `point` moves close to it.
  bool finds_fall(Program program, Box& point) {
    at_.attach(program);
    if (!at_.evaluate(program.bounds)) return false;
    Table<Pole> poles;
    for (int i = program.variables(); i < program.objective() && poles.count() < most_poles; ++i) {
      const Line& line = program.lines[i];
      if (line.op != Op::add && line.required && !line.entropy && !at_.regularity_of(line).defined)
        poles.push_back({program.operand(line, line.op == Op::divide ? 1 : 0), line.op == Op::log1p ? -1.0 : 0.0});
    }
    program.rows.push_back({});
    for (const Pole& pole : poles) {
      Box approach = inside(point, program.bounds);
      if (!falls_towards(pole, program, approach)) continue;
      point = approach;
      return true;
    }
    return false;
  }

 private:
  static constexpr int most_poles = 64;
  static constexpr int most_decades = 30, least_decades = 3;
  static constexpr double steady = 0.9;  // of the fall in the decade before

  /// Where an operand takes this value.
  struct Pole {
    int line;
    double value;
  };

  /// A projection leaves a variable on its bound.
  static Box inside(Box point, const Box& bounds) {
    for (int j = 0; j < point.count(); ++j) {
      const double step = std::min(bounds[j].width(), 1 + point[j].magnitude()) / 1000;
      if (point[j].lo == bounds[j].lo || point[j].lo == bounds[j].hi)
        point[j] = point[j].lo + (point[j].lo == bounds[j].lo ? step : -step);
    }
    return point;
  }

  /// The program's last row draws the point closer, a decade at a time.
  bool falls_towards(const Pole& pole, Program& program, Box& point) {
    if (!at_.evaluate(point)) return false;
    at_.differentiate();
    const auto distance = [&] { return at_[pole.line].middle() - pole.value; };
    double rate = 0, earlier_rate = 0;  // of the fall, for each decade
    int decades = 0;
    for (Box next = point; decades < most_decades; ++decades, point = next) {
      const double before = distance();
      const Interval value = at_.objective();
      program.rows.back() = {.line = pole.line, .allowed = pole.value + before / 10};
      if (!projection_.move(at_, next, program.bounds)) break;
      const double progress = std::log10(before / distance());
      if (!(std::abs(progress - 1) < 0.1)) break;  // the digits have run out
      earlier_rate = std::exchange(rate, (value.lo - at_.objective().hi) / progress);
    }
    return decades >= least_decades && earlier_rate > 0 && rate >= steady * earlier_rate &&
           (decades == most_decades || is_out_of_digits(pole, point));
  }

  /// As opposed to a row that bars the way.
  bool is_out_of_digits(const Pole& pole, const Box& point) {
    constexpr double last_digits = 1e-12;
    at_.evaluate(point);
    at_.differentiate();
    double size = std::abs(pole.value);
    for (const auto& [j, slope] : at_.gradient(pole.line)) size += slope.magnitude() * point[j].magnitude();
    return std::abs(at_[pole.line].middle() - pole.value) < last_digits * size;
  }

  Expansion at_;
  Projection projection_;
};

}  // namespace bilevel::detail::verified
