// Seeded small mixed-integer bilevel problems, and their optima by enumeration. It uses no solver of the library's.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include <bilevel/problem/problem.hpp>
#include <bilevel/support/random.hpp>

namespace mixed_integer {

using bilevel::detail::infinity, bilevel::detail::Table;

enum class Kind : std::uint8_t { pure, mixed, interdiction, continuous_x, count };

struct Row {
  Table<double> terms;
  double lower = -infinity, upper = infinity;
  bool is_followers = false;
};

/// Both levels minimise. At most two y are continuous, and at most one x.
struct Game {
  int x_count = 0;
  Table<double> lower, upper, F, f;
  Table<char> is_integer;
  Table<Row> rows;
  bool is_stated_as_maxima = false;

  [[nodiscard]] int size() const { return lower.count(); }
};

template <class Sum, class Values>
Sum dot(const Table<double>& terms, const Values& value) {
  Sum sum = 0;
  for (int j = 0; j < terms.count(); ++j)
    if (terms[j] != 0) sum += terms[j] * value(j);
  return sum;
}

inline double value_at(const Table<double>& terms, const Table<double>& point) {
  return dot<double>(terms, [&](int j) { return point[j]; });
}

inline Game seeded(int seed, Kind kind) {
  bilevel::detail::Random random(static_cast<std::uint64_t>(seed), static_cast<std::uint64_t>(kind));
  const auto between = [&](int first, int last) { return first + random.below(last - first + 1); };
  const bool removes = kind == Kind::interdiction;
  Game game{.x_count = removes ? between(2, 5) : between(1, 3),
            .lower = {},
            .upper = {},
            .F = {},
            .f = {},
            .is_integer = {},
            .rows = {}};
  const int y_count = removes ? game.x_count : between(1, 4), size = game.x_count + y_count;
  int continuous_y = kind == Kind::mixed ? between(1, 2) : 0;
  if (removes || kind == Kind::continuous_x) {
    continuous_y = between(0, 2);
    continuous_y *= between(0, 1);
  }
  const double unit = std::array{1.0, 1.0, 0.1, 0.25, 7.0}[static_cast<std::size_t>(between(0, 4))];
  Table<double> inside;  // most rows admit it
  for (int j = 0; j < size; ++j) {
    const bool is_continuous =
        j < game.x_count ? kind == Kind::continuous_x && j == 0 : j > game.x_count && size - j <= continuous_y;
    const int least = removes || between(0, 2) > 0 ? 0 : between(-3, 2);
    const int width = removes && (j < game.x_count || between(0, 2) > 0) ? 1 : between(1, removes ? 2 : 4);
    game.is_integer.push_back(is_continuous ? 0 : 1);
    game.lower.push_back(least);
    game.upper.push_back(least + width);
    game.f.push_back(j < game.x_count ? 0 : unit * between(-9, removes ? 1 : 9));
    game.F.push_back(j >= game.x_count && between(0, 1) == 0 ? -game.f[j]
                                                             : unit * between(removes ? -2 : -9, removes ? 2 : 9));
    inside.push_back(between(least, least + width));
  }
  for (int i = between(1, removes ? 2 : 5); i > 0; --i) {
    Row row{Table<double>(size, 0), -infinity, infinity, removes || between(0, 3) > 0};
    for (int j = removes ? game.x_count : 0; j < size; ++j)
      if (between(0, 3) > 0) row.terms[j] = unit * between(removes ? 0 : -9, 9);
    const double value = value_at(row.terms, inside);
    const int shape = removes ? 9 : between(0, 14);
    if (shape != 1) row.upper = value + (shape == 0 ? 0 : unit * between(removes ? 0 : -1, 12) / 2);
    if (shape <= 2) row.lower = value - (shape == 0 ? 0 : unit * between(1, 12));
    game.rows.push_back(std::move(row));
  }
  if (removes) {
    Row budget{Table<double>(size, 0), -infinity, 1.0 * between(1, 8), false};
    for (int j = 0; j < game.x_count; ++j) {
      budget.terms[j] = between(1, 5);
      Row link{Table<double>(size, 0), -infinity, game.upper[game.x_count + j], true};
      link.terms[game.x_count + j] = 1;
      link.terms[between(0, 5) > 0 ? j : 0] = between(1, 3) > 1 ? link.upper : 1;
      game.rows.push_back(std::move(link));
    }
    game.rows.push_back(std::move(budget));
  }
  game.is_stated_as_maxima = between(0, 3) == 0;
  return game;
}

inline bilevel::Problem problem_of(const Game& game) {
  using bilevel::Vector;
  const auto sum = [n = game.x_count](const Table<double>& terms, const Vector& x, const Vector& y) {
    return dot<bilevel::Expr>(terms, [&](int j) { return j < n ? x[j] : y[j - n]; });
  };
  const auto level = [&](bool is_followers) {
    const int first = is_followers ? game.x_count : 0, last = is_followers ? game.size() : game.x_count;
    const auto objective = [&, is_followers](const Vector& x, const Vector& y) {
      return (game.is_stated_as_maxima ? -1 : 1) * sum(is_followers ? game.f : game.F, x, y);
    };
    std::vector<int> integers;
    for (int j = first; j < last; ++j)
      if (game.is_integer[j] != 0) integers.push_back(j - first);
    return (game.is_stated_as_maxima ? bilevel::maximize(last - first, objective)
                                     : bilevel::minimize(last - first, objective))
        .subject_to([&, is_followers](const Vector& x, const Vector& y) {
          std::vector<bilevel::Constraint> rows;
          for (const Row& row : game.rows) {
            if (row.is_followers != is_followers) continue;
            const bilevel::Expr value = sum(row.terms, x, y);
            rows.push_back(row.lower == row.upper ? value == row.upper : value <= row.upper);
            if (row.lower < row.upper) rows.push_back(value >= row.lower);
          }
          return rows;
        })
        .within(std::vector(game.lower.begin() + first, game.lower.begin() + last),
                std::vector(game.upper.begin() + first, game.upper.begin() + last))
        .integer(integers);
  };
  return bilevel::Problem(level(false), level(true)).frozen();
}

/// Visits a grid in the variables from `first` to `last`. Continuous ones take steps of `step`, or stay if that is 0.
inline void for_each_point(const Game& game, Table<double>& point, int first, int last, double step,
                           const std::function<void()>& visit) {
  while (first < last && game.is_integer[first] == 0 && step == 0) ++first;
  if (first == last) {
    visit();
    return;
  }
  const double stride = game.is_integer[first] != 0 ? 1 : step;
  for (int k = 0; (point[first] = game.lower[first] + k * stride) <= game.upper[first]; ++k)
    for_each_point(game, point, first + 1, last, step, visit);
}

/// The least cost over the y that meet these rows, at the point's x: by all whole values, and all vertices in the rest.
inline double least_over_y(const Game& game, Table<double> point, const Table<double>& costs, const Table<Row>& rows) {
  struct HalfPlane {
    double a, b, limit;
  };
  std::vector<int> free;
  for (int j = game.x_count; j < game.size(); ++j)
    if (game.is_integer[j] == 0) free.push_back(j), point[j] = 0;
  const auto entry = [&](const Table<double>& table, std::size_t k) { return k < free.size() ? table[free[k]] : 0; };
  double least = infinity;
  Table<HalfPlane> planes;
  for_each_point(game, point, game.x_count, game.size(), 0, [&] {
    constexpr double slack = 1e-9;
    planes.assign({{1, 0, entry(game.upper, 0)},
                   {0, 1, entry(game.upper, 1)},
                   {-1, 0, -entry(game.lower, 0)},
                   {0, -1, -entry(game.lower, 1)}});
    for (const Row& row : rows) {
      const double value = value_at(row.terms, point), a = entry(row.terms, 0), b = entry(row.terms, 1);
      if (a == 0 && b == 0 && std::max(value - row.upper, row.lower - value) > slack) return;
      if ((a != 0 || b != 0) && row.upper < infinity) planes.push_back({a, b, row.upper - value});
      if ((a != 0 || b != 0) && row.lower > -infinity) planes.push_back({-a, -b, value - row.lower});
    }
    for (int i = 0; i < planes.count(); ++i)
      for (int k = 0; k < i; ++k) {
        const HalfPlane p = planes[i], q = planes[k];
        const double determinant = p.a * q.b - p.b * q.a;
        if (std::abs(determinant) < slack) continue;
        const double u = (p.limit * q.b - p.b * q.limit) / determinant,
                     v = (p.a * q.limit - p.limit * q.a) / determinant;
        if (std::ranges::all_of(
                planes, [&](const HalfPlane& plane) { return plane.a * u + plane.b * v <= plane.limit + slack; }))
          least = std::min(least, value_at(costs, point) + entry(costs, 0) * u + entry(costs, 1) * v);
      }
  });
  return least;
}

inline double follower_optimum(const Game& game, const Table<double>& point) {
  Table<Row> rows = game.rows;
  std::erase_if(rows, [](const Row& row) { return !row.is_followers; });
  return least_over_y(game, point, game.f, rows);
}

/// Exact if all x are integers. A continuous x is taken in quarters, so this is then the F of some feasible point.
inline double enumerated_optimum(const Game& game) {
  double best = infinity;
  Table<double> point(game.size(), 0);
  Table<Row> rows = game.rows;
  rows.push_back({game.f});
  for_each_point(game, point, 0, game.x_count, 0.25, [&] {
    rows.back().upper = follower_optimum(game, point);
    if (rows.back().upper < infinity) best = std::min(best, least_over_y(game, point, game.F, rows));
  });
  return best;
}

}  // namespace mixed_integer
