#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <span>

#include <bilevel/lp/program.hpp>
#include <bilevel/support/disjoint_sets.hpp>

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

/// The unit of the objective: that of its smaller terms, but not so small that rounding errors of the largest pass
/// the tolerance.
inline double objective_unit(const Program& program, const Table<double>& unit) {
  constexpr double widest = 1e-5;
  Spread terms;
  for (int j = 0; j < program.column_count(); ++j) terms.include(std::abs(program.cost[j]) * unit[j]);
  for (const auto [i, j, value] : program.products) terms.include(std::abs(value) * unit[i] * unit[j]);
  return power_of_two(std::max(terms.middle(), widest * terms.largest));
}

/// Chooses the units of the columns. Geometric means bring the matrix's entries close to each other. That leaves one
/// common factor open in each block of connected columns, which is chosen so that the values are about 1.
class ColumnUnits {
 public:
  /// The sizes of the values are read from the bounds, unless `sizes` has them.
  void choose(const Program& program, const Table<double>& sizes, Table<double>& unit) {
    read_rows(program);
    balance(program, unit);
    blocks_.reset(unit.count());
    for (int i = 0; i < rows_.count(); ++i)
      for (const Entry& entry : rows_[i]) blocks_.join(rows_[i][0].index, entry.index);
    clues_.truncate(0);
    if (sizes.empty()) read_bounds(program, unit);
    for (int j = 0; j < sizes.count(); ++j) clues_.push(blocks_.root(j), sizes[j] / unit[j]);
    clues_.finish();
    follow_clues(unit.count());
    if (sizes.empty()) follow_objective(program, unit);
    for (int j = 0; j < unit.count(); ++j) unit[j] = power_of_two(unit[j] * factor_[blocks_.root(j)]);
  }

 private:
  /// An entry that is a rounding error beside its row's largest says nothing of its column's unit.
  void read_rows(const Program& program) {
    constexpr double rounding = 1e-13;
    rows_.truncate(0);
    for (int i = 0; i < program.row_count(); ++i) {
      const double noise = rounding * largest_in(program.rows[i]);
      for (const auto [j, value] : program.rows[i]) rows_.push_if(std::abs(value) > noise, j, value);
      rows_.finish();
    }
  }

  void balance(const Program& program, Table<double>& unit) {
    constexpr int most_passes = 8;
    constexpr double settled = 1.5;  // a smaller change is lost in the rounding to powers of two
    unit.fill(program.column_count(), 1);
    const auto include = [&](Entries entries) {
      Spread row;
      for (const auto [j, value] : entries) row.include(std::abs(value) * unit[j]);
      const double factor = 1 / row.middle();
      for (const auto [j, value] : entries) spreads_[j].include(std::abs(value) * unit[j] * factor);
    };
    roots_.clear();
    for (const auto [i, j, value] : program.products)
      if (i == j) roots_.push_back({j, std::sqrt(std::abs(value))});
    for (int pass = 0; pass < most_passes; ++pass) {
      spreads_.fill(unit.count(), {});
      for (int i = 0; i < rows_.count(); ++i) include(rows_[i]);
      include(roots_);
      bool moved = false;
      for (int j = 0; j < unit.count(); ++j) {
        const double size = spreads_[j].middle();
        unit[j] /= size;
        moved = moved || size > settled || size < 1 / settled;
      }
      if (!moved) break;
    }
  }

  /// A huge bound usually stands for none. Unless it keeps its variable from 0, it only asks that a value on it leave
  /// some digits below the tolerance. A quadratic objective has better clues. A tiny bound usually stands for 0, unless
  /// the other clues of its block are about as small.
  void read_bounds(const Program& program, const Table<double>& unit) {
    constexpr double huge = 1e6, meaningless = 1e13, tiny = 1e-9, negligible_share = 1e-7;
    Table<double>& largest = factor_;
    largest.fill(unit.count(), 0);
    tiny_.clear();
    const auto note = [&](int j, double lower, double upper, double its_unit) {
      const int block = blocks_.root(j);
      double size = infinity;
      for (const double end : {std::abs(lower), std::abs(upper)}) {
        if (end >= tiny)
          size = std::min(size, end);
        else if (end > 0)
          tiny_.push_back({block, end / its_unit});
      }
      if (size >= huge && lower <= size / huge && upper >= -size / huge)
        size = size < meaningless && program.products.empty() ? size / huge : infinity;
      if (size == infinity) return;
      clues_.push(block, size / its_unit);
      largest[block] = std::max(largest[block], size / its_unit);
    };
    for (int j = 0; j < unit.count(); ++j) note(j, program.lower[j], program.upper[j], unit[j]);
    for (int i = 0; i < rows_.count(); ++i)
      if (const Entries row = rows_[i]; !row.empty())
        note(row[0].index, program.row_lower[i], program.row_upper[i], row_unit(row, unit));
    for (const auto [block, size] : tiny_) clues_.push_if(size > negligible_share * largest[block], block, size);
  }

  /// One of a block's smaller clues counts: a large one would make the tolerance loose,
  /// and the very smallest may be zeros with rounding errors. A block without clues gets the factor 0.
  void follow_clues(int columns) {
    constexpr int quantile = 8;
    by_block_.transpose(clues_, columns);
    factor_.fill(columns, 0);
    for (int block = 0; block < columns; ++block) {
      const std::span<Entry> clues = by_block_.edit(block);
      if (clues.empty()) continue;
      const auto typical = clues.begin() + by_block_.length(block) / quantile;
      std::ranges::nth_element(clues, typical, {}, &Entry::value);
      factor_[block] = typical->value;
    }
  }

  /// A block whose bounds are all 0 or infinite is as large as its slope over its curvature. If it lacks one of the
  /// two, the other is made to weigh as much as the rest of the objective.
  void follow_objective(const Program& program, const Table<double>& unit) {
    Table<double> slope(unit.count(), 0), curvature(unit.count(), 0);
    const auto raise = [&](Table<double>& largest, int j, double term) {
      largest[blocks_.root(j)] = std::max(largest[blocks_.root(j)], std::abs(term) * unit[j]);
    };
    for (int j = 0; j < unit.count(); ++j) raise(slope, j, program.cost[j]);
    for (const auto [i, j, value] : program.products)
      if (i == j) raise(curvature, j, value * unit[j]);
    Spread rest;
    for (int b = 0; b < unit.count(); ++b) {
      if (factor_[b] == 0 && curvature[b] > 0) factor_[b] = slope[b] / curvature[b];
      rest.include(factor_[b] * (slope[b] + factor_[b] * curvature[b]));
    }
    for (int b = 0; b < unit.count(); ++b) {
      if (factor_[b] > 0) continue;
      factor_[b] = slope[b] > 0 ? rest.middle() / slope[b] : 1;
      if (curvature[b] > 0) factor_[b] = std::sqrt(rest.middle() / curvature[b]);
    }
  }

  SparseVectors rows_;  // without their noise
  Table<Entry> tiny_;   // clues that may be noise
  Table<Entry> roots_;  // of the Hessian's diagonal, which count as one more row
  Table<Spread> spreads_;
  DisjointSets blocks_;
  SparseVectors clues_, by_block_;  // sizes of values in the balanced units
  Table<double> factor_;            // of each block, at its root
};

}  // namespace bilevel::detail::lp
