#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <numeric>

#include <bilevel/lp/program.hpp>

// The units in which the simplex method works. They are powers of two, so that scaling rounds nothing.
namespace bilevel::detail::lp {

/// The power of two within a factor of sqrt(2) of `size`, or 1 if that is 0 or extreme.
inline double power_of_two(double size) {
  constexpr std::uint64_t exponent_bits = std::uint64_t{0x7FF} << 52U;
  if (!(size > 1e-150 && size < 1e150)) return 1;
  return std::bit_cast<double>(std::bit_cast<std::uint64_t>(size * 1.4142135623730951) & exponent_bits);
}

/// The least and the largest of some sizes, without the zeros.
struct Spread {
  double least = infinity, largest = 0;

  void include(double size) {
    least = std::min(least, size > 0 ? size : infinity);
    largest = std::max(largest, size);
  }

  /// Their geometric mean. An entry far below the largest is more likely noise than a clue to the unit.
  [[nodiscard]] double middle() const {
    constexpr double widest = 1e-12;
    return largest > 0 ? largest * std::sqrt(std::max(least / largest, widest)) : 1;
  }
};

/// The unit of a row's activity: its largest term, when each column is one unit.
inline double row_unit(Entries row, const Table<double>& unit) {
  double largest = 0;
  for (const auto [j, value] : row) largest = std::max(largest, std::abs(value) * unit[j]);
  return power_of_two(largest);
}

/// Units for the columns that bring the matrix's entries close to each other, by geometric means.
inline Table<double> balance_columns(const Program& program) {
  constexpr int most_passes = 8;
  constexpr double settled = 1.5;  // a smaller change is lost in the rounding to powers of two
  Table<double> unit(program.column_count(), 1);
  Table<Spread> columns;
  for (int pass = 0; pass < most_passes; ++pass) {
    columns.fill(unit.count(), {});
    for (int i = 0; i < program.row_count(); ++i) {
      Spread row;
      for (const auto [j, value] : program.rows[i]) row.include(std::abs(value) * unit[j]);
      const double factor = 1 / row.middle();
      for (const auto [j, value] : program.rows[i]) columns[j].include(std::abs(value) * unit[j] * factor);
    }
    bool moved = false;
    for (int j = 0; j < unit.count(); ++j) {
      const double size = columns[j].middle();
      unit[j] /= size;
      moved = moved || size > settled || size < 1 / settled;
    }
    if (!moved) break;
  }
  return unit;
}

/// For each column, the first of those that rows connect it to.
inline Table<int> connected_columns(const Program& program) {
  Table<int> parent(program.column_count());
  std::iota(parent.begin(), parent.end(), 0);
  const auto root = [&](int j) {
    while (parent[j] != j) j = parent[j] = parent[parent[j]];
    return j;
  };
  const auto join = [&](int j, int k) {
    const int first = root(j), second = root(k);
    parent[std::max(first, second)] = std::min(first, second);
  };
  for (int i = 0; i < program.row_count(); ++i)
    for (const Entry& entry : program.rows[i]) join(program.rows[i][0].index, entry.index);
  for (int& j : parent) j = parent[j];
  return parent;
}

/// The matrix leaves one common factor open in each connected block. It is chosen so that the block's smaller bounds
/// are about 1: a large bound often stands for none, and would make the tolerance loose.
inline Table<double> column_units(const Program& program) {
  constexpr int quantile = 8;  // a few tiny bounds may be zeros with rounding errors
  Table<double> unit = balance_columns(program);
  const Table<int> block = connected_columns(program);
  SparseVectors sizes, by_block;
  const auto note = [&](int j, double lower, double upper, double its_unit) {
    const double size = std::min(lower == 0 ? infinity : std::abs(lower), upper == 0 ? infinity : std::abs(upper));
    if (size < infinity) sizes.push(block[j], size / its_unit);
  };
  for (int j = 0; j < unit.count(); ++j) note(j, program.lower[j], program.upper[j], unit[j]);
  for (int i = 0; i < program.row_count(); ++i)
    if (const Entries row = program.rows[i]; !row.empty())
      note(row[0].index, program.row_lower[i], program.row_upper[i], row_unit(row, unit));
  sizes.finish();
  by_block.transpose(sizes, unit.count());

  Table<double> factor(unit.count(), 1);
  for (int j = 0; j < unit.count(); ++j) {
    if (const std::span<Entry> own = by_block.edit(j); !own.empty()) {
      const auto typical = own.begin() + by_block.length(j) / quantile;
      std::ranges::nth_element(own, typical, {}, &Entry::value);
      factor[j] = typical->value;
    }
    unit[j] = power_of_two(unit[j] * factor[block[j]]);
  }
  return unit;
}

/// The unit of the objective: that of its smaller terms, but not so small that rounding errors of the largest pass
/// the tolerance.
inline double objective_unit(const Program& program, const Table<double>& unit) {
  constexpr double widest = 1e-4;
  Spread terms;
  for (int j = 0; j < program.column_count(); ++j) terms.include(std::abs(program.cost[j]) * unit[j]);
  for (const auto [i, j, value] : program.products) terms.include(std::abs(value) * unit[i] * unit[j]);
  return power_of_two(std::max(terms.middle(), widest * terms.largest));
}

}  // namespace bilevel::detail::lp
