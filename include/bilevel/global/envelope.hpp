#pragma once

#include <cmath>

#include <bilevel/global/kkt.hpp>

namespace bilevel::detail::global {

/// A bound beyond this would make an envelope's row useless, and hard on the linear programs.
inline bool suits_envelope(double bound) {
  constexpr double largest = 1e7;
  return std::abs(bound) <= largest;
}

struct Row {
  Table<lp::Entry> entries;
  double lower = -infinity, upper = infinity;
};

/// One of McCormick's four rows for t = a b, from a bound of each factor: (a - alpha)(b - beta) has a known sign.
/// The row is free if a bound is missing. The rows of bounding/estimators.hpp are not these: their offsets are
/// intervals.
inline Row envelope_row(const ProductColumn& product, const Bound& of_first, const Bound& of_second) {
  Row row;
  row.entries.push_back({product.column, 1});
  const double alpha = of_first.value, beta = of_second.value;
  if (!suits_envelope(alpha) || !suits_envelope(beta)) return row;
  const bool is_square = product.first == product.second;
  if (const double slope = is_square ? alpha + beta : beta; slope != 0) row.entries.push_back({product.first, -slope});
  if (!is_square && alpha != 0) row.entries.push_back({product.second, -alpha});
  (of_first.is_upper == of_second.is_upper ? row.lower : row.upper) = -alpha * beta;
  return row;
}

}  // namespace bilevel::detail::global
