#pragma once

#include <cmath>
#include <cstdint>
#include <utility>

#include <bilevel/lp/elimination.hpp>
#include <bilevel/lp/index_set.hpp>
#include <bilevel/lp/sparse.hpp>
#include <bilevel/lp/work_vectors.hpp>

namespace bilevel::detail::lp {

/// Scratch for the solves with a Factor, and what they leave for its next update.
struct FactorWorkspace {
  Accumulator sum;
  PackedVector spike;  ///< The entering column, before the solve with U.
  PackedVector eta;    ///< The leaving variable's row of the inverse of U.
  std::int64_t work = 0;
};

/// A basis as B = L R^-1 U, where R holds the row operations of Forrest and Tomlin's (1972) updates.
///
/// The factors are indexed by slots, in which they are triangular. An update appends a slot, and retires the leaving
/// variable's by giving it an inverse pivot of 0, so nothing is ever deleted from U or inserted in it.
class Factor {
 public:
  static constexpr int most_updates = 300;

  /// From an elimination that found a pivot in every row.
  [[gnu::flatten]] void assemble(const SparseVectors& matrix, const Elimination& elimination, FactorWorkspace& space) {
    rows_ = elimination.pivots().count();
    slot_of_row_ = elimination.step_of_row();
    slot_of_variable_.resize(matrix.count());
    row_of_slot_.resize(rows_);
    variable_of_slot_.resize(rows_);
    inverse_pivot_.resize(rows_);
    for (SparseVectors* part : {&lower_.vectors, &upper_.vectors, &etas_}) part->truncate(0);
    retired_.clear();
    for (int slot = 0; slot < rows_; ++slot) {
      const auto [row, variable] = elimination.pivots()[slot];
      row_of_slot_[slot] = row;
      variable_of_slot_[slot] = variable;
      slot_of_variable_[variable] = slot;
      double pivot = 0;
      elimination.for_each_entry(matrix, slot, [&](int at, double value) {
        upper_.vectors.push_if(at < slot, at, value);
        lower_.vectors.push_if(at > slot, at, value);
        pivot += at == slot ? value : 0;
      });
      inverse_pivot_[slot] = 1 / pivot;
      lower_.vectors.finish();
      upper_.vectors.finish();
      for (Entry& entry : lower_.vectors.edit(slot)) entry.value *= inverse_pivot_[slot];
    }
    lower_rows_.vectors.transpose(lower_.vectors, rows_);
    upper_rows_.vectors.transpose(upper_.vectors, rows_);
    for (Triangle* triangle : {&lower_, &lower_rows_, &upper_, &upper_rows_}) triangle->index(slots());
    space.work += 25 * rows_ + 8 * (lower_.vectors.nonzeros() + upper_.vectors.nonzeros());
  }

  /// Makes room in a workspace for this many rows.
  static void prepare(FactorWorkspace& space, int rows) {
    space.sum.reset(rows + most_updates);
    space.spike.reset(rows + most_updates);
    space.eta.reset(rows + most_updates);
  }

  [[nodiscard]] int updates() const { return retired_.count(); }

  /// About the work that the updates add to a solve.
  [[nodiscard]] int update_work() const {
    return 4 * updates() + (etas_.nonzeros() + upper_.vectors.nonzeros() - upper_rows_.vectors.nonzeros()) / 2;
  }

  /// result = B^-1 right, from rows to basic variables. An `entering` column is remembered for `update`.
  [[gnu::flatten]] void solve(Entries right, PackedVector& result, FactorWorkspace& space,
                              bool entering = false) const {
    Accumulator& sum = space.sum;
    int work = overhead() + etas_.nonzeros();
    for (const auto [row, value] : right) sum.add(slot_of_row_[row], value);
    sum.support.sweep_up(lower_.nonempty, [&](int slot) { work += lower_.subtract(slot, sum.values[slot], sum); });
    for (int t = 0; t < updates(); ++t) {
      const double value = dot(etas_[t], sum.values.data());
      sum.values[retired_[t]] = 0;
      sum.values[rows_ + t] = value;
      sum.support.assign(rows_ + t, value != 0);
    }
    if (entering) {
      space.spike.clear();
      sum.support.for_each(
          [&](int slot) { space.spike.push_if(std::abs(sum.values[slot]) > negligible, slot, sum.values[slot]); });
    }
    sum.support.sweep_down(upper_.nonempty, [&](int slot) {
      work += upper_.subtract(slot, sum.values[slot] * inverse_pivot_[slot], sum);
    });
    result.clear();
    sum.drain([&](int slot, double value) {
      value *= inverse_pivot_[slot];
      result.push_if(std::abs(value) > negligible, variable_of_slot_[slot], value);
    });
    space.work += work + 3 * result.count();
  }

  /// result = B^-T right, from basic variables to rows. A `leaving` unit vector is remembered for `update`.
  [[gnu::flatten]] void solve_transposed(Entries right, PackedVector& result, FactorWorkspace& space,
                                         bool leaving = false) const {
    Accumulator& sum = space.sum;
    int work = overhead() + upper_.vectors.nonzeros() - upper_rows_.vectors.nonzeros();
    for (const auto [variable, value] : right) sum.add(slot_of_variable_[variable], value);
    sum.support.sweep_up(upper_rows_.nonempty, [&](int slot) {
      work += upper_rows_.subtract(slot, sum.values[slot] * inverse_pivot_[slot], sum);
    });
    sum.support.for_each([&](int slot) { sum.values[slot] *= slot < rows_ ? inverse_pivot_[slot] : 1; });
    for (int slot = rows_; slot < rows_ + updates(); ++slot) {
      const double value = (sum.values[slot] - dot(upper_.vectors[slot], sum.values.data())) * inverse_pivot_[slot];
      sum.values[slot] = value;
      sum.support.assign(slot, value != 0);
    }
    if (leaving) {
      space.eta.clear();
      sum.support.for_each(
          [&](int slot) { space.eta.push_if(std::abs(sum.values[slot]) > negligible, slot, sum.values[slot]); });
    }
    for (int t = updates() - 1; t >= 0; --t) {
      const double value = std::exchange(sum.values[rows_ + t], 0);
      sum.support.assign(rows_ + t, false);
      if (std::abs(value) <= negligible) continue;
      sum.add_multiple(value, etas_[t]);
      work += 2 * etas_.length(t);
    }
    sum.support.sweep_down(lower_rows_.nonempty,
                           [&](int slot) { work += lower_rows_.subtract(slot, sum.values[slot], sum); });
    result.clear();
    sum.drain([&](int slot, double value) { result.push_if(std::abs(value) > negligible, row_of_slot_[slot], value); });
    space.work += work + 4 * result.count();
  }

  /// Exchanges two variables, after the solves for both. `pivot` is the leaving one's entry in the solved column.
  void update(int leaving, int entering, double pivot, FactorWorkspace& space) {
    const int old_slot = slot_of_variable_[leaving], slot = rows_ + updates();
    retired_.push_back(old_slot);
    inverse_pivot_[old_slot] = 0;
    inverse_pivot_.push_back(1 / pivot);
    variable_of_slot_.push_back(entering);
    slot_of_variable_[entering] = slot;
    etas_.add(space.eta);
    for (const auto [at, value] : space.spike) upper_.vectors.push_if(at != old_slot, at, value);
    upper_.vectors.finish();
    upper_.nonempty.insert(slot);
    upper_.nonempty.assign(old_slot, false);
    upper_rows_.nonempty.assign(old_slot, false);
    space.work += 30 + 2 * (space.eta.count() + space.spike.count());
  }

 private:
  /// The columns or the rows of a triangular matrix, without its diagonal.
  struct Triangle {
    SparseVectors vectors;
    IndexSet nonempty;

    void index(int slots) {
      nonempty.reset(slots);
      for (int slot = 0; slot < vectors.count(); ++slot) nonempty.assign(slot, vectors.length(slot) > 0);
    }

    /// One step of a substitution. Returns the work.
    int subtract(int slot, double multiple, Accumulator& sum) const {
      if (std::abs(multiple) <= negligible) return 4;
      sum.add_multiple(-multiple, vectors[slot]);
      return 10 + vectors.length(slot);
    }
  };

  [[nodiscard]] int slots() const { return rows_ + most_updates; }
  [[nodiscard]] int overhead() const { return 40 + slots() / 20 + 4 * updates(); }

  int rows_ = 0;
  Table<int> slot_of_row_, row_of_slot_, slot_of_variable_, variable_of_slot_;
  Table<double> inverse_pivot_;
  Triangle lower_, lower_rows_, upper_, upper_rows_;  // the updates' columns are in upper_ alone
  SparseVectors etas_;                                // the row that each update's slot takes from the earlier ones
  Table<int> retired_;                                // the slot that each update retired
};

}  // namespace bilevel::detail::lp
