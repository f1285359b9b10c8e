#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstdint>

#include <bilevel/expression/hessian_terms.hpp>
#include <bilevel/linalg/symmetric_system.hpp>
#include <bilevel/support/thresholds.hpp>

namespace bilevel::detail {

/// The matrix [H E'; E 0] of a Newton step, from a Hessian's terms and the gradients E of some equalities.
///
/// A narrow term is written out. Many wide ones over the same variables are one matrix product A' D A. Otherwise a wide
/// term w u u' would fill the matrix, and borders it instead as [. sqrt(w) u; sqrt(w) u' -1].
class NewtonMatrix {
 public:
  NewtonMatrix(const HessianTerms& hessian, int variables, Table<int> equalities)
      : hessian_(&hessian), variables_(variables), equalities_(std::move(equalities)) {
    sort_terms();
    Table<Position> positions;
    for_each_entry([&](int i, int j, double) {
      if (i != j) positions.push_back({i, j});
      if (positions.count() > matrix_limit.most)
        matrix_limit.refuse_size(positions.count(), "the follower's Hessian", "couple fewer variables");
    });
    system.analyze(first_border() + bordering_.count(), std::move(positions));
  }

  SymmetricSystem system;  // its unknowns are the variables, one for each equality, and the borders

  [[nodiscard]] int first_border() const { return variables_ + equalities_.count(); }
  /// If the Hessian is positive definite along the equalities.
  [[nodiscard]] int negative_pivots() const { return negative_pivots_; }
  /// Of the last assembly and one factorisation, in nanoseconds, very roughly.
  [[nodiscard]] std::int64_t work() const { return product_work_ + system.work(); }

  /// Of A' D A.
  [[nodiscard]] std::int64_t product_work() const { return last_product_work_; }

  /// At the point of the Hessian's last update. A' D A is kept if D has changed by at most the share `staleness`.
  void assemble(double staleness) {
    product_work_ = 0;
    if (!is_product_current(staleness)) multiply();
    std::fill(system.diagonal.begin(), system.diagonal.end(), 0.0);
    double* next = system.entries.data();
    for_each_entry([&](int i, int j, double value) { i == j ? system.diagonal[i] += value : * next++ = value; });
    negative_pivots_ = equalities_.count();
    for (int k = first_border(); k < system.diagonal.count(); ++k) negative_pivots_ += system.diagonal[k] < 0 ? 1 : 0;
  }

 private:
  static constexpr int narrow = 8;   // entries of a gradient
  static constexpr int panel = 256;  // rows of A at a time, which stay in the cache

  [[nodiscard]] const HessianTerms::Term& term(int t) const { return hessian_->terms()[t]; }
  [[nodiscard]] int width(int gradient) const { return hessian_->entries(gradient).size(); }

  void sort_terms() {
    Table<int> wide;
    Table<char> is_used(variables_, 0);
    double entries = 0;
    for (int t = 0; t < hessian_->terms().count(); ++t) {
      const auto [left, right] = term(t);
      (std::min(width(left), width(right)) <= narrow ? written_out_ : wide).push_back(t);
      if (wide.empty() || wide.back() != t) continue;
      entries += (width(left) + width(right)) / 2.0;
      for (const int gradient : {left, right})
        for (const int k : hessian_->entries(gradient)) is_used[hessian_->column(k)] = 1;
    }
    const auto used = static_cast<double>(std::ranges::count(is_used, 1));
    const bool are_dense = entries >= wide.count() * used / 10 && used <= 2 * wide.count() + threshold::dense_newton;
    for (const int t : wide) {
      const bool is_square = term(t).left == term(t).right;
      if (are_dense || !is_square)
        multiplied_.push_back(t);
      else
        (width(term(t).left) <= threshold::condensed_row ? written_out_ : bordering_).push_back(t);
    }
    if (multiplied_.empty()) return;

    place_.fill(variables_, -1);
    for (const int t : multiplied_)
      for (const int gradient : {term(t).left, term(t).right}) {
        has_fixed_rows_ = has_fixed_rows_ && hessian_->is_fixed(gradient);
        for (const int k : hessian_->entries(gradient)) place_[hessian_->column(k)] = 0;
      }
    for (int j = 0; j < variables_; ++j) {
      if (place_[j] < 0) continue;
      place_[j] = columns_.count();
      columns_.push_back(j);
    }
    matrix_limit.enforce(
        std::int64_t{columns_.count()} * columns_.count(), "the follower's Hessian",
        "give one side of each product of two wide sums a variable s of its own, and the row s == sum");
    product_.setZero(columns_.count(), columns_.count());
    left_.resize(columns_.count(), std::min(panel, 2 * multiplied_.count()));
    right_.resizeLike(left_);
  }

  /// That of a least-squares fit never changes.
  [[nodiscard]] bool is_product_current(double staleness) const {
    if (last_weights_.count() != multiplied_.count()) return false;
    if (staleness == infinity) return true;
    double change = 0, size = 0;
    for (int k = 0; k < multiplied_.count(); ++k) {
      change += std::abs(hessian_->weights()[multiplied_[k]] - last_weights_[k]);
      size += std::abs(last_weights_[k]);
    }
    return has_fixed_rows_ && change <= staleness * size;
  }

  /// A' D A.
  void multiply() {
    const Table<double>& weights = hessian_->weights();
    last_weights_.clear();
    for (const int t : multiplied_) last_weights_.push_back(weights[t]);

    product_.setZero();
    Eigen::Index filled = 0;
    const auto flush = [&] {
      const std::int64_t work = filled * product_.rows() * (product_.rows() + 20) / 8;
      afford(static_cast<double>(work));
      product_work_ += work;
      product_.triangularView<Eigen::Lower>() += left_.leftCols(filled) * right_.leftCols(filled).transpose();
      filled = 0;
    };
    const auto add = [&](int left, int right, double weight) {
      gather(left, 1, left_.col(filled).data());
      gather(right, weight, right_.col(filled).data());
      if (++filled == left_.cols()) flush();
    };
    for (const int t : multiplied_) {
      if (weights[t] == 0) continue;
      add(term(t).left, term(t).right, weights[t]);
      if (term(t).left != term(t).right) add(term(t).right, term(t).left, weights[t]);
    }
    if (filled > 0) flush();
    last_product_work_ = product_work_;
  }

  void gather(int gradient, double weight, double* row) const {
    const Range entries = hessian_->entries(gradient);
    std::fill_n(row, columns_.count(), 0.0);
    if (entries.size() == columns_.count())
      add_scaled(entries.size(), row, weight, hessian_->values() + entries.first);
    else
      for (const int k : entries) row[place_[hessian_->column(k)]] = weight * hessian_->values()[k];
  }

  /// Calls `visit(i, j, value)` for one triangle, in the same order at every point.
  template <class Visit>
  void for_each_entry(const Visit& visit) const {
    const HessianTerms& hessian = *hessian_;
    const double* const values = hessian.values();
    for (const int t : written_out_) {
      const auto [left, right] = term(t);
      spend(2 * std::int64_t{width(left)} * width(right));
      for (const int a : hessian.entries(left))
        for (const int b : Range{hessian.entries(right).first, left == right ? a + 1 : hessian.entries(right).last}) {
          const int i = hessian.column(a), j = hessian.column(b);
          visit(i, j, Sweeps::product(hessian.weights()[t], (left != right && i == j ? 2 : 1) * values[a] * values[b]));
        }
    }
    for (int a = 0; a < columns_.count(); ++a)
      for (int b = a; b < columns_.count(); ++b) visit(columns_[b], columns_[a], product_(b, a));

    int row = variables_;
    const auto border = [&](int gradient, double factor) {
      for (const int k : hessian.entries(gradient)) visit(row, hessian.column(k), Sweeps::product(factor, values[k]));
      ++row;
    };
    for (const int line : equalities_) border(hessian.gradient_of(line), hessian.factor(line));
    for (const int t : bordering_) {
      visit(row, row, hessian.weights()[t] < 0 ? 1 : -1);
      border(term(t).left, std::sqrt(std::abs(hessian.weights()[t])));
    }
  }

  const HessianTerms* hessian_;
  int variables_, negative_pivots_ = 0;
  Table<int> equalities_;                            // their lines
  Table<int> written_out_, multiplied_, bordering_;  // terms
  Table<int> columns_, place_;                       // the variables of the product, and the place of each among them
  Eigen::MatrixXd product_, left_, right_;
  Table<double> last_weights_;
  bool has_fixed_rows_ = true;
  std::int64_t product_work_ = 0, last_product_work_ = 0;
};

}  // namespace bilevel::detail
