#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>

#include <bilevel/problem/pattern.hpp>
#include <bilevel/stationarity/upsilon.hpp>
#include <bilevel/step/linear_model.hpp>
#include <bilevel/step/normal_equations.hpp>

namespace bilevel::detail {

inline bool has_sparse_jacobian(const Pattern& pattern) {
  constexpr double copies = 4;  // of an entry of a gradient or a Hessian in the Jacobian, roughly
  const Unknowns at(pattern.sizes);
  const Linearization<double> shape{at.row_of(at.variables()), at.variables(), at.count() - at.variables()};
  return prefers_sparse(shape, copies * (pattern.gradient_variables.count() + pattern.hessian_entries.count()));
}

/// Keeps Upsilon's Jacobian in a Linearization, in the form that is cheaper to solve with: by blocks, or sparse.
template <std::floating_point Scalar>
class JacobianStore {
 public:
  JacobianStore(const Pattern& pattern, const Unknowns& at, Linearization<Scalar>& parts) : parts_(&parts) {
    parts.top = at.row_of(at.variables());
    parts.narrow = at.variables();
    parts.diagonal = at.count() - at.variables();
    if (has_sparse_jacobian(pattern)) parts.positions = &positions_;
    const auto degree = [&](int function) { return pattern.functions[function].degree; };
    for (const int row : pattern.rows()) constant_gradients_ = constant_gradients_ && degree(row) <= Degree::linear;
    constant_hessians_ = constant_gradients_ && std::max(degree(Pattern::F), degree(Pattern::f)) <= Degree::quadratic;
  }

  [[nodiscard]] std::ptrdiff_t memory_size() const {
    const std::ptrdiff_t diagonal = parts_->diagonal, columns = parts_->columns();
    return 2 * diagonal + (parts_->is_sparse() ? 0 : parts_->top * columns + parts_->narrow * diagonal);
  }

  /// Takes `memory_size()` zeros.
  void use(Scalar* memory) {
    slopes_ = memory;
    if (parts_->is_sparse()) return;
    parts_->row_scales = slopes_;
    parts_->diagonal_entries = slopes_ + parts_->diagonal;
    parts_->top_columns = top_columns_ = slopes_ + 2 * parts_->diagonal;
    parts_->lower_rows = lower_rows_ = top_columns_ + parts_->top * parts_->columns();
  }

  /// To be called when lambda changes.
  void forget_constants() { has_constants_ = false; }

  /// False if a Hessian is not finite. The gradients are known to be, from the residual.
  bool assemble(const Upsilon<Scalar>& upsilon, const Scalar* z, Scalar lambda, Scalar mu) {
    return parts_->is_sparse() ? assemble_sparse(upsilon, z, lambda, mu) : assemble_blocks(upsilon, z, lambda, mu);
  }

 private:
  bool assemble_blocks(const Upsilon<Scalar>& upsilon, const Scalar* z, Scalar lambda, Scalar mu) {
    const int top = parts_->top, narrow = parts_->narrow;
    Scalar *const columns = top_columns_, *const rows = lower_rows_;
    upsilon.slopes(z, mu, slopes_, slopes_ + parts_->diagonal);
    if (!has_constants_ || !constant_hessians_) {
      std::fill_n(columns, top * narrow, 0);
      upsilon.hessians(z, lambda, [=](int row, int column, Scalar entry) { columns[column * top + row] += entry; });
      if (!has_finite_norm(top * narrow, columns)) return false;
    }
    if (!has_constants_ || !constant_gradients_) {
      upsilon.multiplier_columns(lambda,
                                 [=](int row, int column, Scalar entry) { columns[column * top + row] = entry; });
      upsilon.constraint_gradients(
          [=](int multiplier, int variable, Scalar entry) { rows[(multiplier - narrow) * narrow + variable] = entry; });
    }
    has_constants_ = true;
    return true;
  }

  [[gnu::noinline]] bool assemble_sparse(const Upsilon<Scalar>& upsilon, const Scalar* z, Scalar lambda, Scalar mu) {
    const bool first = positions_.empty();
    entries_.clear();
    upsilon.jacobian(z, lambda, mu, slopes_,
                     [&](int row, int column, Scalar entry) { append(first, {row, column}, entry); });
    parts_->entries = entries_.data();
    return has_finite_norm(entries_.count(), entries_.data());
  }

  [[gnu::noinline]] void append(bool with_position, Position position, Scalar entry) {
    if (with_position) positions_.push_back(position);
    entries_.push_back(entry);
  }

  Linearization<Scalar>* parts_;
  Scalar *slopes_ = nullptr, *top_columns_ = nullptr, *lower_rows_ = nullptr;
  bool constant_gradients_ = true, constant_hessians_ = true, has_constants_ = false;
  Table<Position> positions_;
  Table<Scalar> entries_;
};

}  // namespace bilevel::detail
