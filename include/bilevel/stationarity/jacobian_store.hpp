#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>

#include <bilevel/problem/pattern.hpp>
#include <bilevel/stationarity/upsilon.hpp>
#include <bilevel/step/linear_model.hpp>
#include <bilevel/step/normal_equations.hpp>

namespace bilevel::detail {

/// Keeps Upsilon's Jacobian in the form that is cheaper to solve with: by blocks, or sparse.
template <std::floating_point Scalar>
class JacobianStore {
 public:
  JacobianStore(const Pattern& pattern, const Unknowns& at)
      : parts_{.top = at.row_of(at.variables()), .narrow = at.variables(), .diagonal = at.count() - at.variables()} {
    // An entry of a row's gradient, or of a Hessian, appears up to about four times.
    sparse_ = prefers_sparse(parts_, 4.0 * (pattern.gradient_variables.count() + pattern.hessian_entries.count()));
    const auto degree = [&](int function) { return pattern.functions[function].degree; };
    for (const int row : pattern.rows()) constant_columns_ = constant_columns_ && degree(row) <= Degree::linear;
    constant_hessians_ = constant_columns_ && std::max(degree(Pattern::F), degree(Pattern::f)) <= Degree::quadratic;
  }

  /// The numbers that `assemble` needs as its `blocks`, at first all zero.
  [[nodiscard]] int block_size() const {
    return sparse_ ? 0 : parts_.top * parts_.columns() + parts_.diagonal * (parts_.narrow + 1);
  }

  /// To be called when lambda changes.
  void forget_constants() { has_constants_ = false; }

  /// False if a Hessian is not finite. The gradients are known to be, from the residual.
  bool assemble(const Upsilon<Scalar>& upsilon, const Scalar* z, Scalar lambda, Scalar mu, Scalar* blocks) {
    return sparse_ ? assemble_sparse(upsilon, z, lambda, mu) : assemble_blocks(upsilon, z, lambda, mu, blocks);
  }

  /// The last Jacobian, paired with a residual.
  [[nodiscard]] const Linearization<Scalar>& with(const Scalar* residual) {
    parts_.residual = residual;
    return parts_;
  }

 private:
  static bool all_finite(const Scalar* entries, int count) {
    return std::all_of(entries, entries + count, [](Scalar entry) { return std::isfinite(entry); });
  }

  bool assemble_blocks(const Upsilon<Scalar>& upsilon, const Scalar* z, Scalar lambda, Scalar mu, Scalar* blocks) {
    const int top = parts_.top, narrow = parts_.narrow;
    Scalar* const lower = blocks + top * parts_.columns();
    parts_.top_columns = blocks;
    parts_.lower_rows = lower;
    if (!has_constants_ || !constant_hessians_) {
      std::fill_n(blocks, top * narrow, 0);
      upsilon.hessians(z, lambda, [&](int row, int column, Scalar entry) { blocks[column * top + row] += entry; });
      if (!all_finite(blocks, top * narrow)) return false;
    }
    if (!has_constants_ || !constant_columns_)
      upsilon.multiplier_columns(lambda,
                                 [&](int row, int column, Scalar entry) { blocks[column * top + row] = entry; });
    upsilon.multiplier_rows(z, mu, [&](int row, int column, Scalar entry) {
      lower[(row - top) * (narrow + 1) + std::min(column, narrow)] = entry;
    });
    has_constants_ = true;
    return true;
  }

  bool assemble_sparse(const Upsilon<Scalar>& upsilon, const Scalar* z, Scalar lambda, Scalar mu) {
    const bool first = positions_.empty();
    entries_.clear();
    upsilon.jacobian(z, lambda, mu, [&](int row, int column, Scalar entry) {
      if (first) positions_.push_back({row, column});
      entries_.push_back(entry);
    });
    parts_.positions = &positions_;
    parts_.entries = entries_.data();
    return all_finite(entries_.data(), entries_.count());
  }

  Linearization<Scalar> parts_;
  bool sparse_ = false;
  bool constant_columns_ = true, constant_hessians_ = true, has_constants_ = false;
  Table<Position> positions_;
  Table<Scalar> entries_;
};

}  // namespace bilevel::detail
