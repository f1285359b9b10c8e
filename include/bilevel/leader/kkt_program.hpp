#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include <bilevel/leader/pairing.hpp>
#include <bilevel/nlp/smooth_program.hpp>
#include <bilevel/problem/evaluator.hpp>
#include <bilevel/scaling/scaling.hpp>

namespace bilevel::detail {

/// The leader's problem, with the follower replaced by its KKT conditions:
///
///     min F(x, y)  s.t.  G, H, g, h,   grad_y (f + w'g) = 0,   w >= 0,   w_i g_i = 0.
///
/// A row ties each price to its multiplier. Each further copy of the follower is a rival answer z with KKT conditions
/// of its own and f(x, y) <= f(x, z). A cut is a copy with that row alone, whose z stays fixed. The variables are x,
/// then (y, w) for each copy. With no copies it is the relaxation, over (x, y) alone.
class KktProgram : public SmoothProgram {
 public:
  KktProgram(const Evaluator<double>& evaluator, const Scaling& scaling, int copies, int cuts = 0)
      : evaluators_(std::max(copies, 1) + cuts, evaluator),
        shifted_(evaluator),
        pattern_(&shifted_.pattern()),
        scaling_(&scaling),
        n_(pattern_->sizes.x),
        m_(pattern_->sizes.y),
        copies_(copies),
        point_(n_ + m_) {
    for (const int row : pattern_->follower_rows()) {
      if (copies > 0 && involves_y(row)) paired_.push_back(row);
      has_third_derivatives_ = has_third_derivatives_ || pattern_->functions[row].degree == Degree::other;
    }
    has_third_derivatives_ = has_third_derivatives_ || pattern_->functions[Pattern::f].degree == Degree::other;
    shape.variables = n_ + evaluators_.count() * (m_ + paired_.count());
    pairing_.resize(paired_.count());
    slack_unit_.fill(paired_.count(), 1);
    z_.resize(shape.variables);
    weights_.resize(pattern_->functions.count());
    lay_out_rows();
    length.fill(shape.variables, 1);
    lay_out_derivatives();
    allocate();
  }

  void evaluate(const double* z) override {
    std::copy_n(z, shape.variables, z_.data());
    for (int copy = 0; copy < evaluators_.count(); ++copy) {
      for (int j = 0; j < n_ + m_; ++j) point_[j] = z[variable(copy, j)];
      evaluators_[copy].evaluate(point_.data(), copies_ > 0 ? Order::gradients : Order::values);
    }
    objective = evaluators_[0].values()[Pattern::F];
    for (int i = 0; i < rows_.count(); ++i) {
      const auto [kind, copy, index] = rows_[i];
      const double* const values = evaluators_[copy].values();
      if (kind == Kind::function)
        rows[i] = values[index];
      else if (kind == Kind::pair)
        rows[i] = couple(copy, index).value;
      else if (kind == Kind::price)
        rows[i] = price_gap(pattern_->prices[index]);
      else
        rows[i] = kind == Kind::value ? evaluators_[0].values()[Pattern::f] - values[Pattern::f] : 0;
    }
    for (int copy = 0; copy < copies_; ++copy)
      for_each_in_lagrangian(copy, [&](const FunctionPattern& function, double weight, int /*variable*/) {
        for (const int entry : function.y_gradient)
          rows[stationarity_row(copy, pattern_->gradient_variables[entry])] +=
              weight * evaluators_[copy].gradients()[entry];
      });
  }

  bool differentiate() override {
    for (Evaluator<double>& evaluator : evaluators_) evaluator.extend(Order::hessians);
    for (const int entry : pattern_->functions[Pattern::F].gradient)
      gradient[pattern_->gradient_variables[entry]] = evaluators_[0].gradients()[entry];
    std::fill(jacobian.begin(), jacobian.end(), 0.0);
    const int* slot = slots_.data();
    for_each_jacobian_term([&](int /*row*/, int /*column*/, double value) { jacobian[*slot++] += value; });
    objective_scale = variation(evaluators_[0], Pattern::F, length);
    return all_finite(gradient) && all_finite(jacobian) &&
           all_finite(evaluators_[0].hessians(), pattern_->hessian_entries.count());
  }

  void curve(const Table<double>& multipliers, Table<double>& hessian) override {
    double* next = hessian.data();
    for_each_hessian_term(multipliers, [&](int /*i*/, int /*j*/, double value) { *next++ = value; });
  }

 protected:
  enum class Kind : std::uint8_t { function, stationarity, pair, value, price };

  struct Row {
    Kind kind;
    int copy;
    int index;  // the function, the variable, or the place in paired_ or among the prices
  };

  /// A pair's row, and its derivatives by the multiplier, by g, and by both.
  struct Coupling {
    double value, by_w, by_g, by_both;
  };

  [[nodiscard]] int variable(int copy, int j) const { return j < n_ ? j : j + copy * (m_ + paired_.count()); }
  [[nodiscard]] int multiplier(int copy, int k) const { return variable(copy, n_ + m_ + k); }
  [[nodiscard]] int stationarity_row(int copy, int j) const { return first_stationarity_ + copy * m_ + j - n_; }

  [[nodiscard]] bool involves_y(int function) const { return scaling_->bounds.involves_y(*pattern_, function); }

  /// The scaled multiplier and slack of pair k. An equality has no slack.
  [[nodiscard]] std::pair<double, double> pair(int copy, int k) const {
    const int v = multiplier(copy, k);
    if (pattern_->is_equality(paired_[k])) return {0, 0};
    return {z_[v] / length[v], -evaluators_[copy].values()[paired_[k]] / slack_unit_[k]};
  }

  /// The variable of the multiplier behind a price. -1 if its row has no y, and so the price is 0.
  [[nodiscard]] int multiplier_of(const Price& price) const {
    const auto place = std::ranges::lower_bound(paired_, price.row);
    return place != paired_.end() && *place == price.row ? multiplier(0, static_cast<int>(place - paired_.begin()))
                                                         : -1;
  }

  [[nodiscard]] double price_gap(const Price& price) const {
    const int w = multiplier_of(price);
    return z_[price.variable] - (w < 0 ? 0 : price.factor * z_[w]);
  }

  [[nodiscard]] Coupling couple(int copy, int k) const {
    const auto [a, b] = pair(copy, k);
    const double per_w = 1 / length[multiplier(copy, k)];
    const double per_g = -1 / slack_unit_[k];
    const Pairing how = pairing_[k];
    if (how == Pairing::none || how == Pairing::no_multiplier) return {-1, 0, 0, 0};
    if (how == Pairing::product) return {a * b, b * per_w, a * per_g, per_w * per_g};
    if (how == Pairing::smaller && a < b) return {a, per_w, 0, 0};
    return {b, 0, per_g, 0};
  }

  void lay_out_rows() {
    const auto add = [&](Kind kind, int copy, int index, bool equality) {
      rows_.push_back({kind, copy, index});
      shape.equality.push_back(static_cast<char>(equality));
    };
    const int moving = std::max(copies_, 1);
    for (int copy = 0; copy < moving; ++copy) {
      for (const int function : pattern_->rows())
        if (!scaling_->bounds.is_bound(function) &&
            (copy == 0 || (pattern_->is_followers(function) && involves_y(function))))
          add(Kind::function, copy, function, pattern_->is_equality(function));
      for (int k = 0; k < paired_.count(); ++k)
        if (!pattern_->is_equality(paired_[k])) add(Kind::pair, copy, k, false);
      if (copy > 0) add(Kind::value, copy, Pattern::f, false);
    }
    for (int cut = moving; cut < evaluators_.count(); ++cut) add(Kind::value, cut, Pattern::f, false);
    for (int k = 0; k < pattern_->prices.count() && copies_ > 0; ++k) add(Kind::price, 0, k, true);
    first_stationarity_ = rows_.count();
    for (int copy = 0; copy < copies_; ++copy)
      for (int j = n_; j < n_ + m_; ++j) add(Kind::stationarity, copy, j, true);
  }

  /// Runs the traversals once for their positions, so that later runs need only add up values.
  void lay_out_derivatives() {
    Table<std::pair<std::pair<int, int>, int>> terms;
    for_each_jacobian_term([&](int row, int column, double) { terms.push_back({{row, column}, terms.count()}); });
    afford(150.0 * terms.count());
    std::sort(terms.begin(), terms.end());
    slots_.resize(terms.count());
    shape.rows.resize(rows_.count());
    for (int k = 0; k < terms.count(); ++k) {
      const auto [row, column] = terms[k].first;
      if (k == 0 || terms[k - 1].first.first != row) shape.rows[row].first = shape.columns.count();
      if (k == 0 || terms[k - 1].first != terms[k].first) shape.columns.push_back(column);
      shape.rows[row].last = shape.columns.count();
      slots_[terms[k].second] = shape.columns.count() - 1;
    }
    for_each_hessian_term(Table<double>(rows_.count()), [&](int i, int j, double) { shape.hessian.push_back({i, j}); });
  }

  /// f and the paired rows, each with its weight in the follower's Lagrangian and that weight's variable, or -1.
  template <class Visit>
  void for_each_in_lagrangian(int copy, const Visit& visit) const {
    visit(pattern_->functions[Pattern::f], 1.0, -1);
    for (int k = 0; k < paired_.count(); ++k)
      visit(pattern_->functions[paired_[k]], z_[multiplier(copy, k)], multiplier(copy, k));
  }

  template <class Emit>
  void for_each_jacobian_term(const Emit& emit) const {
    const auto emit_gradient = [&](int row, int copy, int function, double factor) {
      for (const int entry : pattern_->functions[function].gradient)
        emit(row, variable(copy, pattern_->gradient_variables[entry]), factor * evaluators_[copy].gradients()[entry]);
    };
    for (int i = 0; i < first_stationarity_; ++i) {
      const auto [kind, copy, index] = rows_[i];
      if (kind == Kind::pair) {
        const Coupling coupling = couple(copy, index);
        emit(i, multiplier(copy, index), coupling.by_w);
        emit_gradient(i, copy, paired_[index], coupling.by_g);
      } else if (kind == Kind::price) {
        const Price& price = pattern_->prices[index];
        emit(i, price.variable, 1);
        if (const int w = multiplier_of(price); w >= 0) emit(i, w, -price.factor);
      } else {
        if (kind == Kind::value) emit_gradient(i, 0, index, 1);
        emit_gradient(i, copy, index, kind == Kind::value ? -1 : 1);
      }
    }
    for (int copy = 0; copy < copies_; ++copy)
      for_each_in_lagrangian(copy, [&](const FunctionPattern& function, double weight, int w) {
        for (const int entry : function.hessian) {
          const auto [i, j] = pattern_->hessian_entries[entry];
          const double value = weight * evaluators_[copy].hessians()[entry];
          if (i >= n_) emit(stationarity_row(copy, i), variable(copy, j), value);
          if (j >= n_ && j != i) emit(stationarity_row(copy, j), variable(copy, i), value);
        }
        if (w < 0) return;
        for (const int entry : function.y_gradient)
          emit(stationarity_row(copy, pattern_->gradient_variables[entry]), w, evaluators_[copy].gradients()[entry]);
      });
  }

  template <class Emit>
  void for_each_hessian_term(const Table<double>& multipliers, const Emit& emit) {
    for (int copy = 0; copy < evaluators_.count(); ++copy) {
      const Evaluator<double>& at = evaluators_[copy];
      std::fill(weights_.begin(), weights_.end(), 0.0);
      weights_[Pattern::F] = copy == 0 ? 1 : 0;
      for (int i = 0; i < first_stationarity_; ++i) {
        const Row& row = rows_[i];
        if (row.kind == Kind::value && (copy == 0 || copy == row.copy))
          weights_[Pattern::f] += copy == 0 ? multipliers[i] : -multipliers[i];
        if (row.copy != copy || row.kind == Kind::value || row.kind == Kind::price) continue;
        if (row.kind == Kind::function) {
          weights_[row.index] += multipliers[i];
          continue;
        }
        const Coupling coupling = couple(copy, row.index);
        weights_[paired_[row.index]] += multipliers[i] * coupling.by_g;
        for (const int entry : pattern_->functions[paired_[row.index]].gradient)
          emit(multiplier(copy, row.index), variable(copy, pattern_->gradient_variables[entry]),
               multipliers[i] * coupling.by_both * at.gradients()[entry]);
      }
      for (int function = 0; function < weights_.count(); ++function) {
        if (copy > 0 && !pattern_->is_followers(function)) continue;
        for (const int entry : pattern_->functions[function].hessian) {
          const auto [i, j] = pattern_->hessian_entries[entry];
          emit(variable(copy, i), variable(copy, j), weights_[function] * at.hessians()[entry]);
        }
      }
      if (copy < copies_) for_each_stationarity_term(copy, multipliers.data() + stationarity_row(copy, n_), emit);
    }
  }

  /// The Hessian of eta' grad_y (f + w'g). Its third derivatives are a difference of Hessians along eta.
  template <class Emit>
  void for_each_stationarity_term(int copy, const double* eta, const Emit& emit) {
    constexpr double difference_step = 1e-7;  // in lengths: about the root of the rounding error
    const Evaluator<double>& at = evaluators_[copy];
    double size = 0;
    for (int j = 0; j < m_; ++j) size = std::max(size, std::abs(eta[j]) / length[n_ + j]);
    bool differenced = has_third_derivatives_ && size > 0;
    if (differenced) {
      for (int j = 0; j < n_ + m_; ++j) point_[j] = at.point()[j] + (j < n_ ? 0 : difference_step * eta[j - n_] / size);
      shifted_.evaluate(point_.data(), Order::hessians);
      differenced = all_finite(shifted_.hessians(), pattern_->hessian_entries.count());
    }
    for_each_in_lagrangian(copy, [&](const FunctionPattern& function, double weight, int w) {
      for (const int entry : function.hessian) {
        const auto [i, j] = pattern_->hessian_entries[entry];
        const double value = at.hessians()[entry];
        if (function.degree == Degree::other)
          emit(variable(copy, i), variable(copy, j),
               differenced ? weight * (shifted_.hessians()[entry] - value) * size / difference_step : 0);
        if (w >= 0 && i >= n_) emit(w, variable(copy, j), eta[i - n_] * value);
        if (w >= 0 && j >= n_ && j != i) emit(w, variable(copy, i), eta[j - n_] * value);
      }
    });
  }

  Table<Evaluator<double>> evaluators_;  // one for each copy
  Evaluator<double> shifted_;
  const Pattern* pattern_;
  const Scaling* scaling_;
  int n_, m_, copies_;
  bool has_third_derivatives_ = false;
  Table<int> paired_;  // the follower's rows that have a multiplier
  Table<Pairing> pairing_;
  Table<double> slack_unit_;
  Table<Row> rows_;
  int first_stationarity_ = 0;
  Table<int> slots_;  // of each Jacobian term
  Table<double> z_, point_, weights_;
};

}  // namespace bilevel::detail
