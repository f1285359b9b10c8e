// Seeded mixed-integer bilevel problems with big-Ms and costs from 1e5 to 1e12, and their optima in exact arithmetic.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <utility>

#include "support/mixed_integer.hpp"

namespace big_m {

using mixed_integer::Game, mixed_integer::Row, mixed_integer::Table, mixed_integer::infinity;

enum class Large : std::uint8_t { rows, follower_costs, leader_costs, all };

/// With `switched_y`, only a row y <= M z bounds the continuous y.
enum class Continuous : std::uint8_t { none, y, switched_y, x };

inline double size_of_M(int seed) { return std::round(std::pow(10.0, 5 + seed % 8)); }

/// All its data are whole, and only the last y and the first x may be continuous.
inline Game seeded(int seed, Large large, Continuous continuous) {
  bilevel::detail::Random random(static_cast<std::uint64_t>(seed),
                                 4 * static_cast<std::uint64_t>(large) + static_cast<std::uint64_t>(continuous));
  const auto between = [&](int first, int last) { return first + random.below(last - first + 1); };
  const double M = size_of_M(seed);
  const auto big = [&] {
    const double size = between(0, 3) > 0 ? M : M / 2 + between(0, 3);
    return between(0, 1) == 0 ? size : -size;
  };
  const auto modest = [&] { return between(0, 3) > 0 ? 1.0 * between(-6, 6) : 0; };
  const auto has = [&](Large part) { return large == part || large == Large::all; };

  Game game;
  game.x_count = between(1, 3);
  const int size = game.x_count + between(2, 4), last = size - 1;
  const bool is_switched = continuous == Continuous::switched_y;
  const bool has_continuous_y = is_switched || continuous == Continuous::y;
  Table<double> inside;  // most rows admit it
  for (int j = 0; j < size; ++j) {
    const bool is_continuous = (j == last && has_continuous_y) || (j == 0 && continuous == Continuous::x);
    const int width = between(0, 2) > 0 && !is_continuous ? 1 : 3;
    game.is_integer.push_back(is_continuous ? 0 : 1);
    game.lower.push_back(0);
    game.upper.push_back(width);
    game.F.push_back(modest());
    game.f.push_back(j < game.x_count ? 0 : modest());
    inside.push_back(between(0, width));
  }
  const int first_whole = continuous == Continuous::x ? 1 : 0, last_whole = has_continuous_y ? last - 1 : last;
  for (int k = between(1, 2); k > 0; --k) {
    if (const int j = between(game.x_count, is_switched ? last_whole : last); has(Large::follower_costs))
      game.f[j] = big();
    if (const int j = between(0, last_whole); has(Large::leader_costs)) game.F[j] = big();
  }
  for (int i = between(1, 4); i > 0; --i) {
    Row row{Table<double>(size, 0), -infinity, infinity, between(0, 4) > 0};
    const bool is_sparse = between(0, 5) == 0;
    for (double& term : row.terms) term = is_sparse ? 0 : modest();
    for (int k = has(Large::rows) ? between(0, 2) : 0; k > 0; --k) {
      const int j = between(first_whole, last_whole);
      row.terms[j] = big();
    }
    const double value = mixed_integer::value_at(row.terms, inside);
    const bool is_equality = between(0, 11) == 0;
    row.upper = value + (is_equality ? 0 : between(-1, 6));
    if (is_equality) row.lower = value;
    game.rows.push_back(std::move(row));
  }
  if (is_switched) {
    Row link{Table<double>(size, 0), -infinity, 0, true};
    link.terms[between(0, last_whole)] = -M;
    link.terms[last] = 1;
    game.upper[last] = infinity;
    game.rows.push_back(std::move(link));
  }
  return game;
}

/// The same problem, with each row and each objective in a unit of its own. Some of these round the data.
inline Game in_other_units(Game game, int seed) {
  bilevel::detail::Random random(static_cast<std::uint64_t>(seed), 99);
  const auto rescale = [&](Table<double>& terms) {
    constexpr std::array units{1.0, 0.1, 0.25, 0.37, 1.0 / 3, 7.0};
    const double unit = units[static_cast<std::size_t>(random.below(units.size()))];
    for (double& term : terms) term *= unit;
    return unit;
  };
  rescale(game.f);
  for (Row& row : game.rows) {
    const double unit = rescale(row.terms);
    row.lower *= unit, row.upper *= unit;
  }
  return game;
}

/// Counts in sixtieths, of which every vertex in the continuous y is a whole number.
class Enumeration {
 public:
  explicit Enumeration(const Game& game)
      : game_(&game), whole_(game.is_integer.back() != 0 ? game.size() : game.size() - 1) {}

  /// A continuous x is taken at whole values only, so this is then the F of some feasible point.
  [[nodiscard]] double optimum() const {
    Exact best = none;
    Table<double> point(game_->size(), 0);
    mixed_integer::for_each_point(*game_, point, 0, game_->x_count, 1, [&] {
      const Exact least = follower_optimum(point);
      mixed_integer::for_each_point(*game_, point, game_->x_count, whole_, 1, [&] {
        const auto [from, to] = range(point, true);
        if (from > to) return;
        for (const Exact t : {from, to})
          if (value(game_->f, point, t) == least) best = std::min(best, value(game_->F, point, t));
      });
    });
    return best == none ? infinity : static_cast<double>(best) / parts;
  }

  /// Of a problem with integers alone.
  [[nodiscard]] bool is_feasible(const Table<double>& point) const {
    const auto [from, to] = range(point, true);
    return from <= to && value(game_->f, point, 0) == follower_optimum(point);
  }

 private:
  using Exact = std::int64_t;
  static constexpr Exact parts = 60, none = std::numeric_limits<Exact>::max();

  [[nodiscard]] Exact slope(const Table<double>& terms) const {
    return whole_ < terms.count() ? std::llround(terms.back()) : 0;
  }

  [[nodiscard]] Exact value(const Table<double>& terms, const Table<double>& point, Exact t) const {
    Exact sum = slope(terms) * t;
    for (int j = 0; j < whole_; ++j) sum += parts * std::llround(terms[j]) * std::llround(point[j]);
    return sum;
  }

  /// Of the continuous y, at these integers.
  [[nodiscard]] std::pair<Exact, Exact> range(const Table<double>& point, bool with_leaders_rows) const {
    Exact from = 0, to = game_->upper.back() < infinity ? parts * std::llround(game_->upper.back()) : none;
    for (const Row& row : game_->rows)
      for (const Exact sign : {1, -1}) {
        const double side = sign > 0 ? row.upper : row.lower;
        if (std::isinf(side) || !(row.is_followers || with_leaders_rows)) continue;
        const Exact room = sign * (parts * std::llround(side) - value(row.terms, point, 0));
        const Exact factor = sign * slope(row.terms);
        if (factor > 0) to = std::min(to, room / factor);
        if (factor < 0) from = std::max(from, room / factor);
        if (factor == 0 && room < 0) return {1, 0};
      }
    return {from, to};
  }

  [[nodiscard]] Exact follower_optimum(Table<double> point) const {
    Exact least = none;
    mixed_integer::for_each_point(*game_, point, game_->x_count, whole_, 1, [&] {
      if (const auto [from, to] = range(point, false); from <= to)
        least = std::min({least, value(game_->f, point, from), value(game_->f, point, to)});
    });
    return least;
  }

  const Game* game_;
  int whole_;  // the variables before the continuous y
};

}  // namespace big_m
