#pragma once

#include <Eigen/Core>
#include <array>
#include <cmath>
#include <concepts>

#include <bilevel/linalg/dense_ldlt.hpp>
#include <bilevel/linalg/short_vectors.hpp>
#include <bilevel/step/linear_model.hpp>
#include <bilevel/step/reduced_system.hpp>

namespace bilevel::detail {

/// Solves (J'J + damping I) d = -J'r for a Jacobian stored by blocks. Only a large one allocates, once.
/// It works on dense blocks and needs no analysis; `prefers_sparse` says from where SparseLeastSquares is faster.
template <std::floating_point Scalar>
class BlockCholesky {
 public:
  /// Upper bounds on the condition number of J'J: as it is, and with its diagonal scaled to ones.
  struct Conditioning {
    Scalar plain, scaled;
  };

  /// False if the matrix is singular to working precision. `bounds` may be asked for only without damping.
  bool solve(const Linearization<Scalar>& model, Scalar damping, Scalar* d, Conditioning* bounds = nullptr) {
    const int largest = model.top + model.columns();
    // The smallest shapes, where the loops would cost more than the arithmetic, get unrolled code.
    if constexpr (std::same_as<Scalar, double>) {
      const auto is = [&](int top, int narrow) {
        return model.top == top && model.narrow == narrow && largest <= FixedStride{};
      };
      if (is(3, 2)) return solve(model, Fixed<3>{}, Fixed<2>{}, FixedStride{}, damping, d, bounds);
      if (is(5, 3)) return solve(model, Fixed<5>{}, Fixed<3>{}, FixedStride{}, damping, d, bounds);
      if (is(6, 4)) return solve(model, Fixed<6>{}, Fixed<4>{}, FixedStride{}, damping, d, bounds);
    }
    return solve(model, model.top, model.narrow, largest + largest % 2, damping, d, bounds);
  }

 private:
  using FixedStride = Fixed<30>;  // holds 20 columns of D; not a power of two, which would crowd the cache's sets
  static constexpr int stack_room = (FixedStride::value + DenseLdlt<Scalar>::extra_rows + 1) * FixedStride::value;

  template <class Top, class Narrow, class Stride>
  [[gnu::flatten, gnu::noinline]] bool solve(const Linearization<Scalar>& model, Top top, Narrow narrow, Stride stride,
                                             Scalar damping, Scalar* d, Conditioning* bounds) {
    // One row for ReducedSystem's inverses, then the system.
    alignas(Lanes<Scalar>) std::array<Scalar, stack_room> stack;
    if (stride > FixedStride{}) heap_.resize(Eigen::Index{stride + DenseLdlt<Scalar>::extra_rows + 1} * stride);
    Scalar* const inverses = stride > FixedStride{} ? heap_.data() : stack.data();
    const DenseLdlt<Scalar, Stride> system(inverses + stride, stride);

    ReducedSystem<Scalar, Top, Narrow, Stride> reduced(model, top, narrow, system, inverses);
    const int size = reduced.assemble(damping);
    if (!solve_reduced(system, size, top)) return false;
    reduced.recover(d);
    if (bounds != nullptr) *bounds = conditioning(model, {inverses + stride, stride}, size, inverses);
    return true;
  }

  /// With one x and one y, the whole factorisation is worth unrolling too.
  template <class Top, class Stride>
  static bool solve_reduced(DenseLdlt<Scalar, Stride> system, int size, Top top) {
    if constexpr (std::same_as<Top, Fixed<3>>) {
      if (size == 5) return system.solve(Fixed<5>{}, top);
      if (size == 6) return system.solve(Fixed<6>{}, top);
      if (size == 7) return system.solve(Fixed<7>{}, top);
      if (size == 8) return system.solve(Fixed<8>{}, top);
    }
    return solve_in_loops(system, size, top);
  }

  template <class Stride>
  [[gnu::noinline]] static bool solve_in_loops(DenseLdlt<Scalar, Stride> system, int size, int top) {
    return system.solve(size, top);
  }

  /// Of a solved system. Each bound is the trace of the matrix times a bound on the trace of its inverse.
  [[gnu::noinline]] static Conditioning conditioning(const Linearization<Scalar>& model, DenseLdlt<Scalar> system,
                                                     int size, const Scalar* inverses) {
    Scalar trace = 0, inverse_trace = 0, scaled_inverse_trace = 0;
    const auto add = [&](Scalar diagonal, Scalar inverse_diagonal) {
      trace += diagonal;
      inverse_trace += inverse_diagonal;
      scaled_inverse_trace += diagonal * inverse_diagonal;
    };
    Scalar* const p_inverses = system.row(0);  // the rows of t are no longer needed
    for (int i = model.top; i < size; ++i)
      add(system.pivot_scales()[i], p_inverses[i - model.top] = system.inverse_diagonal(size, i));

    // If |J d| <= 1, then |D_j q_j| <= 1 + |S_j C_j p|; and the inverse's diagonal holds the largest d_i^2 there.
    for (int a = 0; a < model.narrow; ++a) p_inverses[a] = std::sqrt(p_inverses[a]);
    for (int j = 0; j < model.diagonal; ++j) {
      if (inverses[j] == 0) continue;
      Scalar reach = 1;
      for (int a = 0; a < model.narrow; ++a)
        reach += std::abs(model.row_scales[j] * model.lower_rows[j * model.narrow + a]) * p_inverses[a];
      const Scalar square = squared_norm(model.top, model.top_columns + (model.narrow + j) * model.top);
      add(square + model.diagonal_entries[j] * model.diagonal_entries[j], reach * reach * inverses[j]);
    }
    return {trace * inverse_trace, static_cast<Scalar>(model.columns()) * scaled_inverse_trace};
  }

  Eigen::VectorX<Scalar> heap_;
};

}  // namespace bilevel::detail
