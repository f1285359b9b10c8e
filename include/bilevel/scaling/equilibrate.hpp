#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <utility>

#include <bilevel/reformulation/matrix_form.hpp>

namespace bilevel::detail {

/// Curtis and Reid's scaling: the factors that bring numbers closest to 1, by least squares on their logarithms.
/// Where the numbers agree, what results does not depend on the units that they came in.
class LogarithmicFit {
 public:
  explicit LogarithmicFit(int factors) : none_(factors), logs_(factors + 1, 0) {}

  /// Asks that `value` times these factors be 1. A doubtful one counts only if the others bear it out, or are silent.
  void add(double weight, bool is_doubtful, double value, int first, int second = -1, int third = -1) {
    if (value == 0 || !std::isfinite(value)) return;
    equations_.push_back({{first, second < 0 ? none_ : second, third < 0 ? none_ : third},
                          std::log2(std::abs(value)),
                          weight,
                          is_doubtful ? doubt : 1});
  }

  /// Asks that `value` times the first two factors be the third.
  void add_ratio(double weight, double value, int first, int second, int third) {
    equations_.push_back({{first, second, third}, std::log2(value), weight, 1, {1, 1, -1}});
  }

  /// Powers of two, so that scaling rounds nothing.
  Table<double> factors() {
    constexpr double outlier = 6, widest = 300;  // in bits
    descend();
    // A bound of 1e20 that stands for none, or a rounding error that stands for 0, must not set a unit.
    for (Equation& equation : equations_) {
      const double miss = std::abs(equation.log + sum(equation, logs_));
      equation.trust = miss > outlier ? std::pow(outlier / miss, 4) : 1;
    }
    descend();
    Table<double> factors;
    for (const double log : logs_) factors.push_back(std::exp2(std::round(std::clamp(log, -widest, widest))));
    return factors;
  }

 private:
  static constexpr double doubt = 1e-3;

  struct Equation {
    std::array<int, 3> factors;
    double log, full_weight, trust;
    std::array<double, 3> powers{1, 1, 1};

    [[nodiscard]] double weight() const { return trust * full_weight; }
  };

  static double sum(const Equation& equation, const Table<double>& values) {
    double total = 0;
    for (std::size_t k = 0; k < 3; ++k) total += equation.powers[k] * values[equation.factors[k]];
    return total;
  }

  static void spread(const Equation& equation, double amount, Table<double>& values) {
    for (std::size_t k = 0; k < 3; ++k) values[equation.factors[k]] += equation.powers[k] * amount;
  }

  /// Conjugate gradients on the normal equations, preconditioned by their diagonal.
  void descend() {
    constexpr int most_iterations = 100;
    constexpr double close_enough = 1e-4;  // bits squared, in all
    const int count = logs_.count();
    Table<double> diagonal(count, 0), residual(count, 0), direction(count, 0), image;
    for (const Equation& equation : equations_) {
      for (const int k : equation.factors) diagonal[k] += equation.weight();
      spread(equation, -equation.weight() * (equation.log + sum(equation, logs_)), residual);
    }
    diagonal[none_] = 0;
    const auto preconditioned = [&](int k) { return diagonal[k] > 0 ? residual[k] / diagonal[k] : 0; };
    double last_size = infinity;
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
      double size = 0;
      for (int k = 0; k < count; ++k) size += residual[k] * preconditioned(k);
      if (size <= close_enough) return;
      for (int k = 0; k < count; ++k) direction[k] = preconditioned(k) + size / last_size * direction[k];
      image.fill(count, 0);
      for (const Equation& equation : equations_) spread(equation, equation.weight() * sum(equation, direction), image);
      const double step = size / std::inner_product(image.begin(), image.end(), direction.begin(), 0.0);
      if (!std::isfinite(step)) return;
      for (int k = 0; k < count; ++k) {
        logs_[k] += step * direction[k];
        residual[k] -= step * image[k];
      }
      last_size = size;
    }
  }

  int none_;  // a factor that stays 1
  Table<double> logs_;
  Table<Equation> equations_;
};

/// The factors of the columns, the rows, the blocks of f, and F, in that order.
inline Table<double> balancing_factors(const MatrixForm& form) {
  constexpr double firm = 1, weak = 0.05;  // bounds are often far from the answer, and F says little of the follower
  const lp::Program& program = form.program;
  const int first_row = program.column_count(), first_block = first_row + program.row_count();
  const int of_F = first_block + form.block_count;

  // Rounding errors arise, and infinity is written, in the units that the problem came in.
  constexpr double noise = 1e-14, extreme = 1e9;
  double largest_cost = 0, largest_slope = 0, largest_product = 0;
  for (const lp::Product& product : program.products)
    largest_product = std::max(largest_product, std::abs(product.value));
  for (int j = 0; j < program.column_count(); ++j) {
    largest_cost = std::max(largest_cost, std::abs(program.cost[j]));
    largest_slope = std::max(largest_slope, std::abs(form.columns[j].slope));
  }
  const auto is_noise = [](double value, double largest) { return std::abs(value) < noise * largest; };
  const auto is_extreme = [](double bound) { return std::abs(bound) >= extreme || std::abs(bound) <= 1 / extreme; };

  LogarithmicFit fit(of_F + 1);
  for (int j = 0; j < program.column_count(); ++j) {
    const int block = first_block + form.columns[j].block;
    for (const double bound : {program.lower[j], program.upper[j]})
      if (bound != 0) fit.add(weak, is_extreme(bound), 1 / bound, j);
    fit.add(weak, is_noise(program.cost[j], largest_cost), program.cost[j], j, of_F);
    fit.add(firm, is_noise(form.columns[j].slope, largest_slope), form.columns[j].slope, j, block);
    const double largest = lp::largest_in(form.couplings[j]);
    for (const auto [i, value] : form.couplings[j]) fit.add(firm, is_noise(value, largest), value, i, j, block);
  }
  for (const auto [i, j, value] : program.products) fit.add(weak, is_noise(value, largest_product), value, i, j, of_F);
  for (int i = 0; i < program.row_count(); ++i) {
    const double largest = lp::largest_in(program.rows[i]);
    for (const double bound : {program.row_lower[i], program.row_upper[i]})
      fit.add(firm, largest > 0 && is_extreme(bound / largest), bound, first_row + i);
    for (const auto [j, value] : program.rows[i]) fit.add(firm, is_noise(value, largest), value, j, first_row + i);
  }
  for (const auto& [j, i, factor, offset] : form.prices)
    fit.add_ratio(firm, 1 / factor, j, first_block + form.row_blocks[i], first_row + i);
  return fit.factors();
}

/// Restates the problem so that its columns, rows, F and each block of f are of the order of 1. Then so are the
/// follower's multipliers, and one tolerance suits them all.
inline void equilibrate(MatrixForm& form) {
  lp::Program& program = form.program;
  const int first_row = program.column_count(), first_block = first_row + program.row_count();
  const int of_F = first_block + form.block_count;
  const Table<double> factors = balancing_factors(form);

  lp::SparseVectors rows, couplings;
  for (int j = 0; j < program.column_count(); ++j) {
    MatrixForm::Column& column = form.columns[j];
    const double of_slope = form.is_x(j) ? 0 : factors[j] * factors[first_block + column.block];
    for (double* value : {&program.lower[j], &program.upper[j], &column.own_lower, &column.own_upper, &column.step})
      *value /= factors[j];
    column.length *= factors[j];
    column.slope *= of_slope;
    if (!form.is_x(j)) column.largest_reduced_cost *= of_slope;
    program.cost[j] *= factors[j] * factors[of_F];
    for (const auto [i, value] : form.couplings[j]) couplings.push(i, value * of_slope * factors[i]);
    couplings.finish();
  }
  for (auto& [i, j, value] : program.products) value *= factors[i] * factors[j] * factors[of_F];
  for (int i = 0; i < program.row_count(); ++i) {
    program.row_lower[i] *= factors[first_row + i];
    program.row_upper[i] *= factors[first_row + i];
    for (const auto [j, value] : program.rows[i]) rows.push(j, value * factors[first_row + i] * factors[j]);
    rows.finish();
  }
  for (MatrixForm::Ceiling& ceiling : form.ceilings) ceiling.value /= factors[ceiling.x];
  for (auto& [j, i, factor, offset] : form.prices) {
    factor *= factors[first_row + i] / factors[first_block + form.row_blocks[i]] / factors[j];
    offset /= factors[j];
  }
  program.rows = std::move(rows);
  form.couplings = std::move(couplings);
  form.F_unit /= factors[of_F];
}

}  // namespace bilevel::detail
