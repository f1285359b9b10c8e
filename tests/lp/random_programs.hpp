// Seeded programs of the kinds that trouble a simplex method.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>

#include <bilevel/lp/program.hpp>
#include <bilevel/support/random.hpp>

namespace lp_test {

using bilevel::detail::infinity;
using bilevel::detail::Random;
using bilevel::detail::Table;
namespace lp = bilevel::detail::lp;

inline double integer(Random& random, int least, int most) { return least + random.below(most - least + 1); }

/// Bounds around a value, of which either may be missing or touch it.
inline std::array<double, 2> bounds_around(Random& random, double value, double missing, double touching) {
  const auto room = [&] {
    if (random.uniform() < missing) return infinity;
    return random.uniform() < touching ? 0 : integer(random, 1, 9);
  };
  const double below = room();
  return {value - below, value + room()};
}

inline Table<lp::Entry> random_row(Random& random, int columns, double density, int largest) {
  Table<lp::Entry> row;
  for (int j = 0; j < columns; ++j)
    if (random.uniform() < density) row.push_back({j, integer(random, 1, largest) * (random.below(2) == 0 ? 1 : -1)});
  return row;
}

/// A combination of two rows of the program.
inline Table<lp::Entry> dependent_row(Random& random, const lp::Program& program) {
  Table<double> dense(program.column_count(), 0);
  for (int part = 0; part < 2; ++part) {
    const double factor = integer(random, -2, 2);
    lp::add_multiple(factor, program.rows[random.below(program.row_count())], dense.data());
  }
  Table<lp::Entry> row;
  for (int j = 0; j < dense.count(); ++j)
    if (dense[j] != 0) row.push_back({j, dense[j]});
  return row;
}

/// Adds the squares of some random combinations. With few of them the Hessian is singular.
inline void add_squares(Random& random, lp::Program& program) {
  const int columns = program.column_count();
  for (int square = random.below(2 * columns + 1); square >= 0; --square) {
    const Table<lp::Entry> root = random_row(random, columns, 2.0 / columns, 3);
    for (const lp::Entry& first : root)
      for (const lp::Entry& second : root)
        program.products.push_back({first.index, second.index, first.value * second.value / 2});
  }
}

/// Whole numbers throughout, so that ties and dependencies are exact. The bounds lie around one point, but in a
/// quarter of the programs some rows are moved off it. The costs are either arbitrary or dual feasible.
inline lp::Program random_program(std::uint64_t seed, int most_size, bool quadratic) {
  Random random(seed);
  const int size = 1 + random.below(most_size), columns = random.below(size + 1), rows = random.below(size + 1);
  const double density = random.below(3) == 0 ? random.uniform() : random.uniform(1, 6) / size;
  const double missing = random.uniform(0, 0.7), touching = random.uniform(), dependent = random.uniform(-0.3, 0.3);
  const double moved = random.below(4) == 0 ? 0.2 : 0, costless = random.uniform(-0.5, 1);
  const int largest = random.below(2) == 0 ? 1 : 30;
  const bool bounded = random.below(3) > 0;
  const auto price = [&](std::array<double, 2> bounds) {
    if (random.uniform() < costless) return 0.0;
    return integer(random, bounded && bounds[1] == infinity ? 0 : -9, bounded && bounds[0] == -infinity ? 0 : 9);
  };

  lp::Program program;
  program.offset = integer(random, -9, 9);
  Table<double> point;
  for (int j = 0; j < columns; ++j) {
    point.push_back(integer(random, -3, 5));
    const auto bounds = bounds_around(random, point[j], missing, touching * touching / 2);
    program.add_column(price(bounds), bounds[0], bounds[1]);
  }
  for (int i = 0; i < rows; ++i) {
    const Table<lp::Entry> row = i > 0 && random.uniform() < dependent ? dependent_row(random, program)
                                                                       : random_row(random, columns, density, largest);
    const double shift = random.uniform() < moved ? integer(random, -9, 9) : 0;
    const auto bounds = bounds_around(random, lp::dot(row, point.data()) + shift, missing, touching);
    program.add_row(row, bounds[0], bounds[1]);
    lp::add_multiple(price(bounds), row, program.cost.data());
  }
  if (quadratic) add_squares(random, program);
  return program;
}

struct Traits {
  bool quadratic = false;
  int most_size = 15;
  double missing_bounds = 0.3;
  double huge_bound = infinity;  ///< Stands for a third of the missing upper bounds.
  double digits = 0;             ///< Each entry of the matrix is multiplied by its own factor, up to 10^digits.
  double tilt = 0;               ///< If positive, some rows are copies of others but for this relative change.
};

/// A program with costs under which a known point is optimal. Without digits or a tilt its numbers are whole, so that
/// the optimum has no rounding error.
struct Planted {
  lp::Program program;
  Table<double> x, duals;

  Planted(std::uint64_t seed, const Traits& traits) {
    Random random(seed);
    const auto price = [&](std::array<double, 2> bounds, double value) {
      return integer(random, value == bounds[1] ? -9 : 0, value == bounds[0] ? 9 : 0);
    };
    for (int j = random.below(traits.most_size); j >= 0; --j) {
      x.push_back(integer(random, -5, 5));
      auto bounds = bounds_around(random, x.back(), traits.missing_bounds, 0.3);
      if (bounds[1] == infinity && random.below(3) == 0) bounds[1] = traits.huge_bound;
      program.add_column(price(bounds, x.back()), bounds[0], bounds[1]);
    }
    for (int i = random.below(traits.most_size); i > 0; --i) {
      const Table<lp::Entry> row = draw_row(random, traits);
      const double activity = lp::dot(row, x.data());
      const auto bounds = bounds_around(random, activity, 0.4, 0.5);
      program.add_row(row, bounds[0], bounds[1]);
      duals.push_back(price(bounds, activity));
      lp::add_multiple(duals.back(), row, program.cost.data());
    }
    if (traits.quadratic) add_squares(random, program);
    for (const auto [i, j, value] : program.products) {
      program.cost[i] -= value * x[j];
      program.cost[j] -= value * x[i];
    }
  }

 private:
  Table<lp::Entry> draw_row(Random& random, const Traits& traits) const {
    Table<lp::Entry> row;
    if (traits.tilt > 0 && program.row_count() > 0 && random.below(5) == 0) {
      for (const auto [j, value] : program.rows[random.below(program.row_count())])
        row.push_back({j, value * (1 + traits.tilt * random.uniform(-1, 1))});
      return row;
    }
    row = random_row(random, x.count(), random.uniform(2, 8) / x.count(), 30);
    for (lp::Entry& entry : row) entry.value *= std::pow(10, traits.digits * random.uniform(-1, 1));
    return row;
  }
};

/// The same program in other units: each column, each row and the objective is multiplied by up to 10^digits.
struct Rescaled {
  lp::Program program;
  Table<double> column, row;  ///< The new values are the old ones times these.
  double objective = 1;

  Rescaled(const lp::Program& source, std::uint64_t seed, double digits) {
    Random random(seed, 1);
    const auto factor = [&] { return std::pow(10, random.uniform(-digits, digits)); };
    objective = factor();
    program.offset = source.offset * objective;
    for (int j = 0; j < source.column_count(); ++j) {
      column.push_back(factor());
      program.add_column(source.cost[j] * objective / column[j], source.lower[j] * column[j],
                         source.upper[j] * column[j]);
    }
    for (int i = 0; i < source.row_count(); ++i) {
      row.push_back(factor());
      Table<lp::Entry> entries;
      for (const auto [j, value] : source.rows[i]) entries.push_back({j, value * row[i] / column[j]});
      program.add_row(entries, source.row_lower[i] * row[i], source.row_upper[i] * row[i]);
    }
    for (const auto [i, j, value] : source.products)
      program.products.push_back({i, j, value * objective / (column[i] * column[j])});
  }
};

}  // namespace lp_test
