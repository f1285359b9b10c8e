#pragma once

#include <cmath>

#include <bilevel/milp/precision.hpp>

namespace bilevel::detail::milp {

/// A sum of products that keeps the digits which cancellation would lose (Ogita, Rump and Oishi 2005).
class CompensatedSum {
 public:
  void add(double a, double b) {
    const double term = a * b, total = sum_ + term, taken = total - sum_;
    error_ += std::fma(a, b, -term) + ((sum_ - (total - taken)) + (term - taken));
    sum_ = total;
  }

  /// `value` less the sum.
  [[nodiscard]] double taken_from(double value) const { return (value - sum_) - error_; }

 private:
  double sum_ = 0, error_ = 0;
};

/// The program with its fixed columns moved into the sides and the offset, so that their big-Ms set no units. It has
/// the same columns and rows. Sides that cannot bind are dropped, and so are those of a row that is left empty.
inline lp::Program without_fixed_terms(const lp::Program& program) {
  const auto is_fixed = [&](int j) { return program.lower[j] == program.upper[j]; };
  lp::Program part;
  CompensatedSum constant;
  for (int j = 0; j < program.column_count(); ++j) {
    if (is_fixed(j)) constant.add(-program.cost[j], program.lower[j]);
    part.add_column(is_fixed(j) ? 0 : program.cost[j], program.lower[j], program.upper[j]);
  }
  part.offset = constant.taken_from(program.offset);
  part.products = program.products;
  Table<lp::Entry> row;
  for (int i = 0; i < program.row_count(); ++i) {
    CompensatedSum used;
    row.clear();
    for (const auto [j, value] : program.rows[i])
      is_fixed(j) ? used.add(value, program.lower[j]) : row.push_back({j, value});
    const auto side = [&](double sign, double given) {
      const double rest = used.taken_from(given);
      const auto most = [&](int j, double way) { return way > 0 ? program.upper[j] : -program.lower[j]; };
      return row.empty() || upper_sum(row, sign, most) <= sign * rest ? sign * infinity : rest;
    };
    part.add_row(row, side(-1, program.row_lower[i]), side(1, program.row_upper[i]));
  }
  return part;
}

}  // namespace bilevel::detail::milp
