#pragma once

#include <algorithm>
#include <cstdint>

#include <bilevel/linalg/dense_ldlt.hpp>
#include <bilevel/linalg/sparse_ldlt.hpp>
#include <bilevel/nlp/penalty_model.hpp>
#include <bilevel/support/thresholds.hpp>

// Newton steps with H + A'A + damping I on one face of a PenaltyModel. They fail unless it is positive definite.

namespace bilevel::detail {

/// The variables that may move, and the rows that count.
struct Face {
  Table<char> free, active;
};

/// A diagonal entry grows by this fraction, which outweighs the rounding errors of a singular matrix.
inline constexpr double relative_damping = 1e-14;

class DensePenaltyFactor {
 public:
  /// Sets `step` to the Newton step against `gradient`. Variables that are not free get 0.
  bool solve(const PenaltyModel& model, const Face& face, double damping, const double* gradient, double* step) {
    // From the last variable to the first: multipliers come last, and their rows are mostly zero.
    int size = 0;
    place_.resize(model.shape->variables);
    for (int j = place_.count() - 1; j >= 0; --j) place_[j] = face.free[j] != 0 ? size++ : -1;

    const DenseLdlt<double> system = zero_system(size, memory_);
    assemble(model, face, system);
    for (int k = 0; k < size; ++k) system.row(k)[k] += damping + relative_damping * system.row(k)[k];
    for (int j = 0; j < place_.count(); ++j)
      if (place_[j] >= 0) system.vector()[place_[j]] = gradient[j];
    if (!system.solve_definite(size)) return false;
    for (int j = 0; j < place_.count(); ++j) step[j] = place_[j] >= 0 ? system.vector()[place_[j]] : 0;
    return true;
  }

 private:
  void assemble(const PenaltyModel& model, const Face& face, DenseLdlt<double> system) {
    const Shape& shape = *model.shape;
    for (int entry = 0; entry < model.H.count(); ++entry) {
      const int i = place_[shape.hessian[entry].row];
      const int j = place_[shape.hessian[entry].column];
      if (i >= 0 && j >= 0) system.row(i)[j] += model.H[entry];
    }
    places_.resize(shape.variables);
    values_.resize(shape.variables);
    for (int r = 0; r < shape.rows.count(); ++r) {
      if (face.active[r] == 0) continue;
      int count = 0;
      for (const int entry : shape.rows[r]) {
        const int i = place_[shape.columns[entry]];
        const double value = model.A[entry];
        if (i < 0 || value == 0) continue;
        places_[count] = i;
        values_[count++] = value;
        double* const target = system.row(i);
        for (int k = 0; k < count; ++k) target[places_[k]] += value * values_[k];
      }
      spend(std::int64_t{count} * count);
    }
  }

  Table<int> place_;  // of each variable among the free ones, or -1
  Table<double> memory_;
  Table<int> places_;     // of one row's entries,
  Table<double> values_;  // and their values
};

/// A long row a stays out of A'A, which it would fill: it borders the matrix as [. a; a' -1].
class SparsePenaltyFactor {
 public:
  /// As DensePenaltyFactor's.
  bool solve(const PenaltyModel& model, const Face& face, double damping, const double* gradient, double* step) {
    if (!factorize(model, face, damping)) return false;
    bordered_.fill(ldlt_.size(), 0);
    for (int j = 0; j < face.free.count(); ++j) bordered_[j] = face.free[j] != 0 ? -gradient[j] : 0;
    ldlt_.solve(bordered_.data());
    std::copy_n(bordered_.data(), face.free.count(), step);
    return true;
  }

 private:
  /// Without pivoting, a border loses the digits of any variable whose own pivot is much smaller than this.
  static constexpr double bordered_damping = 1e-8;

  bool factorize(const PenaltyModel& model, const Face& face, double damping) {
    const Shape& shape = *model.shape;
    if (ldlt_.size() == 0) analyze(model, face);
    ldlt_.set_zero();
    double* const values = ldlt_.values();
    const int* slot = slots_.data();
    for_each_term(model, face, [&](Position, double value) { values[*slot++] += value; });
    for (int j = 0; j < ldlt_.size(); ++j) {
      double& diagonal = values[ldlt_.diagonal_slot(j)];
      if (j >= shape.variables)
        diagonal = -1;
      else
        diagonal = face.free[j] != 0 ? diagonal + damping + (ldlt_.size() > shape.variables ? bordered_damping : 0) +
                                           relative_damping * diagonal
                                     : 1;
    }
    if (!std::equal(factorized_.begin(), factorized_.end(), values) || factorized_.empty()) {
      factorized_.assign(values, values + ldlt_.diagonal_slot(ldlt_.size() - 1) + 1);
      is_definite_ = ldlt_.factorize() && ldlt_.negative_pivots() == ldlt_.size() - shape.variables;
    }
    return is_definite_;
  }

  void analyze(const PenaltyModel& model, const Face& face) {
    afford(100.0 * (model.H.count() + model.A.count()));
    Table<Position> positions;
    const int size = for_each_term(model, face, [&](Position position, double) { positions.push_back(position); });
    slots_ = ldlt_.analyze(size, positions);
  }

  /// The same positions for every face, so that one analysis serves. Returns the size of the bordered matrix.
  template <class Visit>
  static int for_each_term(const PenaltyModel& model, const Face& face, const Visit& visit) {
    const Shape& shape = *model.shape;
    for (int entry = 0; entry < model.H.count(); ++entry) {
      const Position position = shape.hessian[entry];
      visit(position, face.free[position.row] != 0 && face.free[position.column] != 0 ? model.H[entry] : 0);
    }
    int size = shape.variables;
    for (int r = 0; r < shape.rows.count(); ++r) {
      const Range row = shape.rows[r];
      const auto value = [&](int entry) {
        return face.active[r] != 0 && face.free[shape.columns[entry]] != 0 ? model.A[entry] : 0;
      };
      if (row.size() > threshold::condensed_row) {
        for (const int entry : row) visit(Position{size, shape.columns[entry]}, value(entry));
        ++size;
        continue;
      }
      for (const int entry : row)
        for (const int other : Range{row.first, entry + 1})
          visit(Position{shape.columns[entry], shape.columns[other]}, value(entry) * value(other));
    }
    return size;
  }

  SparseLdlt<double> ldlt_;
  Table<int> slots_;
  Table<double> bordered_;
  Table<double> factorized_;  // the last matrix: rounds of a quadratic program often repeat it
  bool is_definite_ = false;
};

}  // namespace bilevel::detail
