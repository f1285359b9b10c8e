#pragma once

#include <algorithm>
#include <cstddef>

#include <bilevel/linalg/sparse_ldlt.hpp>
#include <bilevel/nlp/penalty_model.hpp>

// Factorisations of H + A'A + damping I on one face of a PenaltyModel. They fail unless it is positive definite.

namespace bilevel::detail {

/// The variables that may move, and the rows that count.
struct Face {
  Table<char> free, active;
};

/// A diagonal entry grows by this fraction, which outweighs the rounding errors of a singular matrix.
inline constexpr double relative_damping = 1e-14;

class DensePenaltyFactor {
 public:
  bool factorize(const PenaltyModel& model, const Face& face, double damping) {
    assemble(model, face);
    for (int k = 0; k < size_; ++k) row(k)[k] += damping + relative_damping * row(k)[k];
    // From the last variable to the first: multipliers come last, and their rows are mostly zero.
    for (int k = size_ - 1; k >= 0; --k) {
      double* const pivot_row = row(k);
      if (!(pivot_row[k] > 0)) return false;
      const double inverse = pivot_row[k] = 1 / pivot_row[k];
      for (int i = k - 1; i >= 0; --i) {
        if (pivot_row[i] == 0) continue;
        const double factor = pivot_row[i] * inverse;
        subtract_multiple(row(i), factor, pivot_row, i + 1);
        pivot_row[i] = factor;
      }
    }
    return true;
  }

  /// In place. Variables that are not free get 0.
  void solve(double* vector) {
    for (int j = 0; j < place_.count(); ++j)
      if (place_[j] >= 0) packed_[place_[j]] = vector[j];
    for (int k = size_ - 1; k > 0; --k) subtract_multiple(packed_.data(), packed_[k], row(k), k);
    for (int k = 0; k < size_; ++k) {
      double sum = packed_[k] * row(k)[k];
      for (int i = 0; i < k; ++i) sum -= row(k)[i] * packed_[i];
      packed_[k] = sum;
    }
    for (int j = 0; j < place_.count(); ++j) vector[j] = place_[j] >= 0 ? packed_[place_[j]] : 0;
  }

 private:
  double* row(int i) { return matrix_.data() + static_cast<std::ptrdiff_t>(i) * (i + 1) / 2; }

  static void subtract_multiple(double* target, double factor, const double* source, int count) {
    for (int j = 0; j < count; ++j) target[j] -= factor * source[j];
  }

  void assemble(const PenaltyModel& model, const Face& face) {
    const Shape& shape = *model.shape;
    if (place_.empty()) {
      place_.resize(shape.variables);
      packed_.resize(shape.variables);
      places_.resize(shape.variables);
      matrix_.resize(static_cast<std::ptrdiff_t>(shape.variables) * (shape.variables + 1) / 2);
    }
    size_ = 0;
    for (int j = 0; j < shape.variables; ++j) place_[j] = face.free[j] != 0 ? size_++ : -1;
    std::fill(matrix_.data(), row(size_), 0.0);
    for (int entry = 0; entry < model.H.count(); ++entry) {
      const int i = place_[shape.hessian[entry].row];
      const int j = place_[shape.hessian[entry].column];
      if (i >= 0 && j >= 0) row(i)[j] += model.H[entry];
    }
    for (int r = 0; r < shape.rows.count(); ++r) {
      if (face.active[r] == 0) continue;
      int count = 0;
      for (const int entry : shape.rows[r]) {
        const int i = place_[shape.columns[entry]];
        const double value = model.A[entry];
        if (i < 0 || value == 0) continue;
        places_[count] = i;
        packed_[count++] = value;
        double* const target = row(i);
        for (int k = 0; k < count; ++k) target[places_[k]] += value * packed_[k];
      }
    }
  }

  int size_ = 0;
  Table<int> place_;      // of each variable among the free ones, or -1
  Table<double> matrix_;  // the lower triangle by rows; then the factor, with inverse pivots
  Table<int> places_;
  Table<double> packed_;
};

/// A long row a stays out of A'A, which it would fill: it borders the matrix as [. a; a' -1].
class SparsePenaltyFactor {
 public:
  bool factorize(const PenaltyModel& model, const Face& face, double damping) {
    const Shape& shape = *model.shape;
    if (ldlt_.size() == 0) analyze(model, face);
    free_ = face.free;
    ldlt_.set_zero();
    double* const values = ldlt_.values();
    const int* slot = slots_.data();
    for_each_term(model, face, [&](Position, double value) { values[*slot++] += value; });
    for (int j = 0; j < ldlt_.size(); ++j) {
      double& diagonal = values[ldlt_.diagonal_slot(j)];
      if (j >= shape.variables)
        diagonal = -1;
      else
        diagonal = free_[j] != 0 ? diagonal + damping + (ldlt_.size() > shape.variables ? bordered_damping : 0) +
                                       relative_damping * diagonal
                                 : 1;
    }
    if (!std::equal(factorized_.begin(), factorized_.end(), values) || factorized_.empty()) {
      factorized_.assign(values, values + ldlt_.diagonal_slot(ldlt_.size() - 1) + 1);
      is_definite_ = ldlt_.factorize() && ldlt_.negative_pivots() == ldlt_.size() - shape.variables;
    }
    return is_definite_;
  }

  void solve(double* vector) {
    bordered_.fill(ldlt_.size(), 0);
    for (int j = 0; j < free_.count(); ++j) bordered_[j] = free_[j] != 0 ? vector[j] : 0;
    ldlt_.solve(bordered_.data());
    std::copy_n(bordered_.data(), free_.count(), vector);
  }

 private:
  static constexpr int longest_condensed_row = 24;  // its square is still a small block

  /// Without pivoting, a border loses the digits of any variable whose own pivot is much smaller than this.
  static constexpr double bordered_damping = 1e-8;

  void analyze(const PenaltyModel& model, const Face& face) {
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
      if (row.size() > longest_condensed_row) {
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
  Table<char> free_;
  Table<double> bordered_;
  Table<double> factorized_;  // the last matrix: rounds of a quadratic program often repeat it
  bool is_definite_ = false;
};

}  // namespace bilevel::detail
