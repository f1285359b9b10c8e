#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <utility>

#include <bilevel/reformulation/activity.hpp>
#include <bilevel/reformulation/matrix_form.hpp>

namespace bilevel::detail {

/// Takes the products of a binary x and a bounded variable out of the rows. Each becomes one more variable of the
/// follower's, which McCormick's four rows hold at the product whenever x is whole (Glover 1975).
class BinaryProducts {
 public:
  /// The form has all its linear rows.
  explicit BinaryProducts(MatrixForm& form) : form_(&form), lower_(form.program.lower), upper_(form.program.upper) {
    // The new rows must not hold the follower back, so the leader's bounds on y do not count.
    for (const int j : form.ys()) {
      lower_[j] = form.columns[j].own_lower;
      upper_[j] = form.columns[j].own_upper;
    }
    constexpr int passes = 5;
    for (int pass = 0; pass < passes; ++pass)
      for (int i = 0; i < form.program.row_count(); ++i) {
        if (form.row_blocks[i] == MatrixForm::leader) continue;
        imply_bounds(form.program.rows[i], 1, form.program.row_upper[i]);
        imply_bounds(form.program.rows[i], -1, -form.program.row_lower[i]);
      }
  }

  /// The column that stands for the product of two others. None if it is not of that kind.
  std::optional<int> column_of(int binary, int other) {
    if (!is_binary(binary)) std::swap(binary, other);
    if (!is_binary(binary) || !std::isfinite(upper_[other] - lower_[other])) return std::nullopt;
    const auto [known, is_new] = columns_.try_emplace({binary, other}, form_->columns.count());
    if (is_new) add_column(binary, other);
    return known->second;
  }

 private:
  [[nodiscard]] bool is_binary(int j) const {
    return form_->is_x(j) && form_->columns[j].is_integer && upper_[j] - lower_[j] <= 1;
  }

  /// Supplies missing bounds, given that `sign` times the row is at most `limit`. They are loose enough never to bind,
  /// or they could take over a price.
  void imply_bounds(lp::Entries row, double sign, double limit) {
    constexpr double loosely = 1e-3;
    const auto least = [&](const lp::Entry& entry) {
      return sign * entry.value * (sign * entry.value > 0 ? lower_ : upper_)[entry.index];
    };
    LeastActivity activity;
    for (const lp::Entry& entry : row) activity.add(least(entry));
    const double size = std::abs(limit) + activity.size, room = limit - activity.sum + loosely * (size > 0 ? size : 1);
    for (const lp::Entry& entry : row) {
      const bool is_finite = std::isfinite(least(entry));
      double& bound = (sign * entry.value > 0 ? upper_ : lower_)[entry.index];
      if (!form_->is_x(entry.index) && !std::isfinite(bound) && activity.unbounded == (is_finite ? 0 : 1))
        bound = (room + (is_finite ? least(entry) : 0)) / (sign * entry.value);
    }
  }

  /// These rows are part of the problem, so unlike those of a relaxation (global/envelope.hpp) none may be left out for
  /// a large bound, and their entries rise by column.
  void add_column(int a, int b) {
    const int t = form_->program.add_column(0, -infinity, infinity);
    form_->columns.push_back({.variable = -1});
    form_->couplings.finish();
    for (const bool a_is_upper : {false, true})
      for (const bool b_is_upper : {false, true}) {
        // (a - alpha)(b - beta) has a known sign.
        const double alpha = (a_is_upper ? upper_ : lower_)[a], beta = (b_is_upper ? upper_ : lower_)[b];
        std::map<int, double> row{{t, 1}, {a, -beta}};
        row[b] -= alpha;
        Table<lp::Entry> entries;
        for (const auto& [j, value] : row)
          if (value != 0) entries.push_back({j, value});
        const bool is_below = a_is_upper != b_is_upper;
        form_->program.add_row(entries, is_below ? -infinity : -alpha * beta, is_below ? -alpha * beta : infinity);
        form_->row_blocks.push_back(0);
      }
  }

  MatrixForm* form_;
  Table<double> lower_, upper_;  // of x, and of all y that the follower could choose
  std::map<std::pair<int, int>, int> columns_;
};

}  // namespace bilevel::detail
