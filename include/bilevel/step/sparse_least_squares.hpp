#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <limits>

#include <bilevel/linalg/small_lu.hpp>
#include <bilevel/linalg/sparse_ldlt.hpp>
#include <bilevel/step/linear_model.hpp>
#include <bilevel/support/table.hpp>

namespace bilevel::detail {

/// Solves (J'J + damping I) d = -J'r for a sparse J, through the equivalent system
///
///     [ -damping I  J' ] [ d ]   [  0 ]
///     [      J      I  ] [ s ] = [ -r ]
///
/// because one dense row of J would fill J'J. Without pivoting the first block must be definite, so it is shifted a
/// little, and iterative refinement takes the shift out again wherever J determines the step. A part of J
/// of low rank stays out of the factors, by the formula of Sherman, Morrison and Woodbury.
template <std::floating_point Scalar>
class SparseLeastSquares {
 public:
  /// False if a column is zero without damping, or if the factorisation breaks down.
  bool solve(const Linearization<Scalar>& model, Scalar damping, Scalar* d) {
    if (*model.positions != positions_ || model.columns() != squares_.count() ||
        model.rows() + model.columns() != ldlt_.size())
      analyze(model);
    fill(model);
    if (damping == 0 && std::find(squares_.begin(), squares_.end(), 0) != squares_.end()) return false;
    if (!factorize(damping) || (model.low_rank != nullptr && !factorize_border(model))) return false;
    refine(model, damping);
    std::copy_n(solution_.data(), model.columns(), d);
    return true;
  }

 private:
  static constexpr Scalar epsilon = std::numeric_limits<Scalar>::epsilon();
  static constexpr Scalar least_shift = 256 * epsilon;  // of a column's squared norm; leaves the block I two digits
  static constexpr Scalar shift_growth = 100;           // after a factorisation with the wrong inertia
  static constexpr int max_shifts = 3;
  static constexpr int max_refinements = 10;  // each costs a small part of a factorisation

  void analyze(const Linearization<Scalar>& model) {
    positions_ = *model.positions;
    Table<Position> shifted = positions_;
    for (Position& position : shifted) position.row += model.columns();
    slots_ = ldlt_.analyze(model.columns() + model.rows(), shifted);
    squares_.resize(model.columns());
  }

  void fill(const Linearization<Scalar>& model) {
    ldlt_.set_zero();
    Scalar* const values = ldlt_.values();
    for (int k = 0; k < slots_.count(); ++k) values[slots_[k]] += model.entries[k];
    for (int i = model.columns(); i < ldlt_.size(); ++i) values[ldlt_.diagonal_slot(i)] = 1;
    for (int j = 0; j < model.columns(); ++j) {
      const Scalar* const column = values + ldlt_.diagonal_slot(j);
      squares_[j] = dot(ldlt_.diagonal_slot(j + 1) - ldlt_.diagonal_slot(j), column, column);
    }
    if (model.low_rank == nullptr) return;
    const auto& [rank, rows, columns, left, right] = *model.low_rank;
    for (int r = 0; r < rank; ++r) {
      Scalar square = 0;
      for (int k = 0; k < rows.count(); ++k) square += left[k * rank + r] * left[k * rank + r];
      for (int k = 0; k < columns.count(); ++k)
        squares_[columns[k]] += square * right[k * rank + r] * right[k * rank + r];
    }
  }

  bool factorize(Scalar damping) {
    Scalar shift = least_shift;
    for (int attempt = 0; attempt < max_shifts; ++attempt, shift *= shift_growth) {
      for (int j = 0; j < squares_.count(); ++j)
        ldlt_.values()[ldlt_.diagonal_slot(j)] = -std::max(damping, shift * squares_[j]);
      if (ldlt_.factorize() && ldlt_.negative_pivots() == squares_.count()) return true;
    }
    return false;
  }

  /// With J = J0 + U V', the system is that of J0 plus W [0 I; I 0] W', where W = [V 0; 0 U]. Calls
  /// `visit(row, entry)` along a column of W.
  template <class Visit>
  static void along_border(const Linearization<Scalar>& model, int column, const Visit& visit) {
    const auto& [rank, rows, columns, left, right] = *model.low_rank;
    for (int k = 0; column < rank && k < columns.count(); ++k) visit(columns[k], right[k * rank + column]);
    for (int k = 0; column >= rank && k < rows.count(); ++k)
      visit(model.columns() + rows[k], left[k * rank + column - rank]);
  }

  Scalar* solved_border(int column) { return borders_.data() + std::ptrdiff_t{column} * ldlt_.size(); }

  bool factorize_border(const Linearization<Scalar>& model) {
    const int count = 2 * model.low_rank->rank;
    borders_.fill(std::ptrdiff_t{count} * ldlt_.size(), 0);
    corner_.reset(count);
    for (int j = 0; j < count; ++j) {
      Scalar* const solved = solved_border(j);
      along_border(model, j, [&](int row, Scalar entry) { solved[row] = entry; });
      ldlt_.solve(solved);
      corner_((j + count / 2) % count, j) = 1;
      for (int i = 0; i < count; ++i)
        along_border(model, i, [&](int row, Scalar entry) { corner_(i, j) += entry * solved[row]; });
    }
    return corner_.factorize();
  }

  void subtract_low_rank(const Linearization<Scalar>& model) {
    product_.fill(ldlt_.size(), 0);
    model.low_rank->add_product(solution_.data(), product_.data() + model.columns());
    model.low_rank->add_product(solution_.data() + model.columns(), product_.data(), true);
    add_scaled(ldlt_.size(), correction_.data(), Scalar{-1}, product_.data());
  }

  void correct_for_border(const Linearization<Scalar>& model) {
    product_.fill(2 * model.low_rank->rank, 0);
    for (int i = 0; i < product_.count(); ++i)
      along_border(model, i, [&](int row, Scalar entry) { product_[i] += entry * correction_[row]; });
    corner_.solve(product_.data());
    for (int i = 0; i < product_.count(); ++i)
      add_scaled(ldlt_.size(), correction_.data(), -product_[i], solved_border(i));
  }

  /// Corrects the solution, from zero, for as long as the corrections shrink and matter.
  void refine(const Linearization<Scalar>& model, Scalar damping) {
    const int columns = model.columns();
    solution_.fill(ldlt_.size(), 0);
    correction_.resize(ldlt_.size());
    Scalar first = 0, last = 0;
    for (int round = 0; round <= max_refinements; ++round) {
      for (int j = 0; j < columns; ++j) correction_[j] = damping * solution_[j];
      for (int i = 0; i < model.rows(); ++i) correction_[columns + i] = -model.residual[i] - solution_[columns + i];
      model.for_each_stored_entry([&](int row, int column, Scalar entry) {
        correction_[column] -= entry * solution_[columns + row];
        correction_[columns + row] -= entry * solution_[column];
      });
      if (model.low_rank != nullptr) subtract_low_rank(model);
      ldlt_.solve(correction_.data());
      if (model.low_rank != nullptr) correct_for_border(model);

      Scalar size = 0;  // squared, with each unknown weighed by its column
      for (int j = 0; j < columns; ++j) size += squares_[j] * correction_[j] * correction_[j];
      if (round == 0) first = size;
      if (round > 0 && !(size < last)) return;
      add_scaled(ldlt_.size(), solution_.data(), Scalar{1}, correction_.data());
      if (size <= epsilon * first) return;
      last = size;
    }
  }

  SparseLdlt<Scalar> ldlt_;
  Table<Position> positions_;  // that the analysis was made for
  Table<int> slots_;
  Table<Scalar> squares_, solution_, correction_;
  Table<Scalar> borders_, product_;  // the first is W, solved for
  SmallLu<Scalar> corner_;
};

}  // namespace bilevel::detail
