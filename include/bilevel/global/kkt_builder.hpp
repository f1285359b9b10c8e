#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include <bilevel/global/convexify.hpp>
#include <bilevel/global/kkt.hpp>
#include <bilevel/global/price_products.hpp>
#include <bilevel/reformulation/matrix_form.hpp>

namespace bilevel::detail::global {

/// Writes the follower's KKT conditions. With linear rows and a convex objective they are necessary and sufficient.
class KktBuilder {
 public:
  explicit KktBuilder(const MatrixForm& form) : form_(&form), gradients_(form.columns.count()) {
    kkt_.program = form.program;
    kkt_.dualities.resize(form.block_count);
    for (const MatrixForm::Column& column : form.columns) kkt_.steps.push_back(column.step);
    for (const int j : form.xs())
      if (form.columns[j].is_integer) kkt_.integers.push_back(j);
  }

  Kkt build() && {
    const int rows = form_->program.row_count();
    kkt_.stationarity = {rows, rows + form_->ys().size() + form_->prices.count()};
    Table<Table<int>> rows_of_one_y(form_->columns.count());
    for (const int j : form_->ys()) add_objective(j);
    for (int i = 0; i < rows; ++i) {
      if (form_->row_blocks[i] == MatrixForm::leader) continue;
      const lp::Entries row = form_->program.rows[i];
      if (form_->price_of(i) != nullptr) priced_.push_back(kkt_.program.column_count());
      if (form_->has_one_y(row) && form_->price_of(i) == nullptr) {
        rows_of_one_y[row.back().index].push_back(i);
      } else {
        add_row(i);
        close_parallel_pairs();
      }
    }
    for (const int j : form_->ys()) {
      for (const int i : rows_of_one_y[j]) add_row(i);
      add_bounds_and_stationarity(j);
      close_parallel_pairs();
    }
    kkt_.multipliers = {form_->columns.count(), kkt_.program.column_count()};
    for (int k = 0; k < priced_.count(); ++k) {
      const auto& [column, row, factor, offset] = form_->prices[k];
      kkt_.program.add_row({{column, 1}, {priced_[k], -factor}}, offset, offset);
    }
    PriceProducts(*form_, kkt_).cancel(priced_);
    add_products();

    for (Pair& pair : kkt_.pairs)
      for (int* variable : {&pair.constraint.variable, &pair.multiplier.variable})
        if (*variable < 0) *variable = kkt_.variable_of_row(row_name(*variable));
    return std::move(kkt_);
  }

 private:
  /// Rows go by negative names until the columns are counted. This turns a row into its name, and back.
  static int row_name(int row) { return -1 - row; }

  void add_objective(int j) {
    Duality& duality = kkt_.dualities[form_->columns[j].block];
    if (form_->columns[j].slope != 0) duality.linear.push_back({j, form_->columns[j].slope});
    for (const auto [i, value] : form_->couplings[j]) {
      gradients_[j].push_back({i, value});
      if (form_->is_x(i))
        duality.bilinear.push_back({i, j, value});
      else if (i <= j)
        duality.curvature.push_back({i, j, i == j ? value : 2 * value});
    }
  }

  /// Of one side of a row or of a bound, or with `is_equality` of both.
  void add_multiplier(const Bound& constraint, lp::Entries entries, int block, bool is_equality) {
    if (!std::isfinite(constraint.value)) return;
    const MatrixForm::Column& y = form_->columns[entries.back().index];
    const bool limits_one_y = !is_equality && form_->has_one_y(entries);
    const double most = limits_one_y ? y.largest_reduced_cost / std::abs(entries.back().value) : infinity;
    const int column = kkt_.program.add_column(0, is_equality ? -infinity : 0, most);
    kkt_.steps.push_back(limits_one_y && y.has_binary_reduced_cost ? most : 0);
    const double sign = constraint.is_upper ? 1 : -1;
    for (const auto [j, value] : entries)
      if (!form_->is_x(j)) gradients_[j].push_back({column, sign * value});
    Duality& duality = kkt_.dualities[block];
    if (constraint.value != 0) duality.linear.push_back({column, sign * constraint.value});
    if (form_->is_x(entries[0].index)) duality.shifts.push_back({column, row_name(constraint.variable), sign});
    if (!is_equality) kkt_.pairs.push_back({constraint, {column, false, 0}, block});
  }

  void add_multipliers(int variable, lp::Entries entries, double lower, double upper, int block) {
    add_multiplier({variable, true, upper}, entries, block, lower == upper);
    if (lower != upper) add_multiplier({variable, false, lower}, entries, block, false);
  }

  void add_row(int i) {
    const lp::Program& program = form_->program;
    add_multipliers(row_name(i), program.rows[i], program.row_lower[i], program.row_upper[i], form_->row_blocks[i]);
  }

  /// A bound at 0 has no term in the duality, so the slack of the stationarity row serves as its multiplier.
  void add_bounds_and_stationarity(int j) {
    const MatrixForm::Column& column = form_->columns[j];
    double lower = column.own_lower, upper = column.own_upper;
    double least = -column.slope, most = -column.slope;
    if (lower == 0 || upper == 0) {
      const bool is_upper = lower != 0;
      kkt_.pairs.push_back(
          {{j, is_upper, 0}, {row_name(kkt_.program.row_count()), is_upper, -column.slope}, column.block});
      (is_upper ? upper : lower) = is_upper ? infinity : -infinity;
      (is_upper ? least : most) = is_upper ? -infinity : infinity;
    }
    const lp::Entry unit{j, 1};
    add_multipliers(j, {&unit, 1}, lower, upper, column.block);
    kkt_.program.add_row(gradients_[j], least, most);
  }

  void close_parallel_pairs() {
    const Range parallel{std::exchange(closed_pairs_, kkt_.pairs.count()), kkt_.pairs.count()};
    for (const int p : parallel) kkt_.pairs[p].parallel = parallel;
  }

  /// Those of F that are not convex, and those that the duality of a linear block may use.
  void add_products() {
    constexpr int most_products = 4;  // for each linear term; more would swamp the program
    std::map<std::pair<int, int>, int> columns;
    const auto column_of = [&](int first, int second) {
      const auto [known, is_new] = columns.try_emplace({first, second}, kkt_.program.column_count());
      if (is_new) kkt_.products.push_back({kkt_.program.add_column(0, -infinity, infinity), first, second});
      return known->second;
    };
    for (const auto [first, second, value] : convexify(kkt_)) {
      const int column = column_of(first, second);
      kkt_.program.cost[column] = value;
    }
    for (const Duality& duality : kkt_.dualities) {
      if (!duality.curvature.empty() || duality.bilinear.count() > most_products * (1 + duality.linear.count()))
        continue;
      for (const lp::Product& term : duality.bilinear) column_of(term.first, term.second);
      for (const Duality::Shift& shift : duality.shifts)
        if (const lp::Entries row = form_->program.rows[shift.row]; !form_->is_x(row[1].index))
          column_of(row[0].index, shift.multiplier);
    }
  }

  const MatrixForm* form_;
  Kkt kkt_;
  Table<Table<lp::Entry>> gradients_;  // of the Lagrangian by each y, less their constants
  Table<int> priced_;                  // the multiplier of each price
  int closed_pairs_ = 0;
};

}  // namespace bilevel::detail::global
