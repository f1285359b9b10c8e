#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <optional>
#include <unordered_map>
#include <utility>

#include <bilevel/problem/evaluator.hpp>
#include <bilevel/reformulation/binary_products.hpp>
#include <bilevel/reformulation/convex_products.hpp>
#include <bilevel/reformulation/matrix_form.hpp>

namespace bilevel::detail {

/// Whether the graph shows linear rows, a quadratic F, and linear slopes of f by y. What f has in x alone is free.
/// With integers, a row may have products too.
inline bool has_matrix_degrees(const Evaluator<double>& evaluator) {
  const Pattern& pattern = evaluator.pattern();
  const Compiled* const compiled = evaluator.compiled();
  const FunctionPattern& f = pattern.functions[Pattern::f];
  const Degree highest = pattern.integers.empty() ? Degree::linear : Degree::quadratic;
  const auto is_linear_row = [&](int row) { return pattern.functions[row].degree <= highest; };
  if (compiled == nullptr || pattern.functions[Pattern::F].degree > Degree::quadratic ||
      f.y_degree > Degree::quadratic || !std::ranges::all_of(pattern.rows(), is_linear_row))
    return false;
  if (f.degree <= Degree::quadratic) return true;
  const Table<Degree> degree = degrees(compiled->graph(), 0);
  return std::ranges::all_of(f.y_gradient,
                             [&](int entry) { return degree[compiled->gradient_node(entry)] <= Degree::linear; });
}

/// Reads a problem of those degrees from its derivatives at one point.
class MatrixReader {
 public:
  MatrixReader(Evaluator<double>& evaluator, const Table<double>& origin)
      : evaluator_(&evaluator), pattern_(&evaluator.pattern()) {
    evaluator.evaluate(origin.data(), Order::hessians);
    form_.origin = origin;
    form_.x_count = pattern_->sizes.x;
    for (int j = 0; j < origin.count(); ++j) {
      form_.program.add_column(0, -infinity, infinity);
      form_.columns.push_back({.variable = j});
    }
    for (const Price& price : pattern_->prices) prices_[price.row] = &price;
  }

  /// None if a coefficient is not finite, if a row has another product than of a binary, or if the follower is not
  /// convex.
  std::optional<MatrixForm> read() && {
    read_leader_objective();
    read_follower_objective();
    for (const int j : pattern_->integers) form_.columns[j].is_integer = true, form_.columns[j].step = 1;
    Table<int> with_products;
    for (const int row : pattern_->rows())
      if (pattern_->functions[row].degree <= Degree::linear)
        read_row(row);
      else
        with_products.push_back(row);
    if (!with_products.empty()) products_.emplace(form_);
    for (const int row : with_products) read_row(row);
    if (!is_of_class_ || !is_convex(form_.follower_products())) return std::nullopt;
    form_.find_blocks();
    return std::move(form_);
  }

 private:
  static constexpr double rounding = 1e-14;

  double finite(double value) {
    is_of_class_ = is_of_class_ && std::isfinite(value);
    return value;
  }

  /// Away from 0, what should be no constant at all comes out as a rounding error of the terms.
  [[nodiscard]] double without_noise(double constant, lp::Entries entries) const {
    constexpr double noise = 1e-15;
    double size = 0;
    for (const auto [j, value] : entries) size += std::abs(value * form_.origin[j]);
    return std::abs(constant) <= noise * size ? 0 : constant;
  }

  void read_leader_objective() {
    const FunctionPattern& F = pattern_->functions[Pattern::F];
    form_.F_origin = finite(evaluator_->values()[Pattern::F]);
    for (const int entry : F.gradient)
      form_.program.cost[pattern_->gradient_variables[entry]] = finite(evaluator_->gradients()[entry]);
    for (const int entry : F.hessian) {
      const auto [i, j] = pattern_->hessian_entries[entry];
      if (const double value = finite(evaluator_->hessians()[entry]); value != 0)
        form_.program.products.push_back({j, i, i == j ? value / 2 : value});
    }
  }

  void read_follower_objective() {
    const FunctionPattern& f = pattern_->functions[Pattern::f];
    for (const int entry : f.y_gradient)
      form_.columns[pattern_->gradient_variables[entry]].slope = finite(evaluator_->gradients()[entry]);
    Table<Table<lp::Entry>> couplings(form_.columns.count());
    for (const int entry : f.hessian) {
      const auto [i, j] = pattern_->hessian_entries[entry];
      const double value = evaluator_->hessians()[entry];
      if (form_.is_x(i) || finite(value) == 0) continue;
      couplings[i].push_back({j, value});
      if (!form_.is_x(j) && j != i) couplings[j].push_back({i, value});
    }
    for (int j = 0; j < couplings.count(); ++j) {
      form_.couplings.add(couplings[j]);
      form_.columns[j].slope = without_noise(form_.columns[j].slope, couplings[j]);
    }
  }

  /// The bounds of an integer, from a row with this coefficient. The tolerance is the row's, or M y <= M - 1 would
  /// allow y = 1.
  static void round_inwards(double factor, double& lower, double& upper) {
    const auto slack = [&](double bound) { return 1e-9 / std::max(1.0, std::abs(factor)) + 1e-15 * std::abs(bound); };
    const auto rounded_up = [&](double bound) {
      return std::round(bound) >= bound - slack(bound) ? std::round(bound) : std::ceil(bound);
    };
    lower = rounded_up(lower);
    upper = -rounded_up(-upper);
  }

  /// Such a row keeps a multiplier of its own, so it is neither merged nor made a bound. Without y its price is 0.
  void link_price(const Price& price, double lower, double upper) {
    const int j = price.variable;
    const double offset = -form_.origin[j];
    const int i = form_.program.add_row(entries_, lower, upper);
    form_.row_blocks.push_back(0);
    if (!entries_.empty() && !form_.is_x(entries_.back().index)) {
      form_.prices.push_back({j, i, price.factor, offset});
    } else {
      form_.program.lower[j] = std::max(form_.program.lower[j], offset);
      form_.program.upper[j] = std::min(form_.program.upper[j], offset);
    }
  }

  /// A price has no meaning where a binary at 0 takes every y out of its row.
  void read_products(int row) {
    for (const int entry : pattern_->functions[row].hessian) {
      const auto [i, j] = pattern_->hessian_entries[entry];
      const double value = finite(evaluator_->hessians()[entry]);
      if (value == 0) continue;
      const std::optional<int> column = prices_.contains(row) ? std::nullopt : products_->column_of(j, i);
      is_of_class_ = is_of_class_ && column;
      if (column) entries_.push_back({*column, i == j ? value / 2 : value});
    }
    std::ranges::sort(entries_, {}, &lp::Entry::index);
  }

  void read_row(int row) {
    spend(500);
    const bool is_equality = pattern_->is_equality(row), is_followers = pattern_->is_followers(row);
    if (evaluator_->values()[row] == -infinity && !is_equality && !prices_.contains(row)) return;
    entries_.clear();
    for (const int entry : pattern_->functions[row].gradient)
      if (const double value = finite(evaluator_->gradients()[entry]); value != 0)
        entries_.push_back({pattern_->gradient_variables[entry], value});
    const double limit = without_noise(-finite(evaluator_->values()[row]), entries_);
    if (products_) read_products(row);

    // Narrows the range of `factor` times less than this row.
    const auto narrow = [&](double factor, double& lower, double& upper) {
      if (factor > 0 || is_equality) upper = std::min(upper, limit / factor);
      if (factor < 0 || is_equality) lower = std::max(lower, limit / factor);
      // Two rows that state one equality may round apart.
      if (std::isfinite(upper) && std::abs(lower - upper) <= rounding * std::abs(upper)) lower = upper;
    };
    lp::Program& program = form_.program;
    if (const auto price = prices_.find(row); price != prices_.end()) {
      link_price(*price->second, is_equality ? limit : -infinity, limit);
    } else if (entries_.count() == 1) {
      const auto [j, factor] = entries_[0];
      MatrixForm::Column& column = form_.columns[j];
      narrow(factor, program.lower[j], program.upper[j]);
      if (is_followers && !form_.is_x(j)) narrow(factor, column.own_lower, column.own_upper);
      if (column.is_integer) {
        round_inwards(factor, program.lower[j], program.upper[j]);
        round_inwards(factor, column.own_lower, column.own_upper);
      }
    } else {
      const int i = row_like_entries(is_followers ? 0 : MatrixForm::leader);
      narrow(entries_.empty() ? 1 : entries_[0].value / program.rows[i][0].value, program.row_lower[i],
             program.row_upper[i]);
    }
  }

  /// An earlier row of this level that is a multiple of the entries, or else a new one. So two inequalities can
  /// become one range or equality.
  int row_like_entries(int level) {
    std::size_t hash = 0;
    for (const auto [j, value] : entries_)
      hash = 31 * hash + static_cast<std::size_t>(j) + std::hash<float>()(static_cast<float>(direction(value)));
    const auto [first, last] = rows_by_hash_.equal_range(hash);
    for (auto known = first; known != last; ++known) {
      const lp::Entries row = form_.program.rows[known->second];
      const auto agrees = [&](const lp::Entry& a, const lp::Entry& b) {
        const double ratio = a.value / row[0].value;
        return a.index == b.index && std::abs(ratio - b.value / entries_[0].value) <= rounding / 10 * std::abs(ratio);
      };
      if (form_.row_blocks[known->second] == level && std::ranges::equal(row, entries_, agrees)) return known->second;
    }
    rows_by_hash_.emplace(hash, form_.row_blocks.count());
    form_.row_blocks.push_back(level);
    return form_.program.add_row(entries_, -infinity, infinity);
  }

  /// Tells ratios to the first entry apart, within [-1, 1].
  [[nodiscard]] double direction(double value) const {
    return value / std::copysign(std::abs(value) + std::abs(entries_[0].value), entries_[0].value);
  }

  Evaluator<double>* evaluator_;
  const Pattern* pattern_;
  MatrixForm form_;
  Table<lp::Entry> entries_;
  std::unordered_multimap<std::size_t, int> rows_by_hash_;
  std::unordered_map<int, const Price*> prices_;  // by row
  std::optional<BinaryProducts> products_;
  bool is_of_class_ = true;
};

/// The matrices of a problem around `origin`, if it is of that class.
inline std::optional<MatrixForm> read_matrices(Evaluator<double>& evaluator, const Table<double>& origin) {
  return has_matrix_degrees(evaluator) ? MatrixReader(evaluator, origin).read() : std::nullopt;
}

/// Around 0, but for the variables whose bounds keep them far from it.
inline std::optional<MatrixForm> read_matrices(Evaluator<double>& evaluator) {
  constexpr double many_widths = 100;
  Table<double> origin(evaluator.pattern().variables(), 0);
  std::optional<MatrixForm> form = read_matrices(evaluator, origin);
  if (!form) return std::nullopt;
  for (int j = 0; j < origin.count(); ++j)
    if (const double lower = form->program.lower[j], width = form->program.upper[j] - lower;
        width > 0 && std::abs(lower) > many_widths * width)
      origin[j] = form->columns[j].is_integer ? std::ceil(lower) : lower;
  return origin == form->origin ? std::move(form) : read_matrices(evaluator, origin);
}

}  // namespace bilevel::detail
