#pragma once

#include <bilevel/global/domain.hpp>
#include <bilevel/global/subprogram.hpp>
#include <bilevel/lp/safe_bound.hpp>

namespace bilevel::detail::global {

/// The safe bound of a subprogram that has been solved at a node. It uses all that is known of the ranges there, so
/// that few columns are left without bounds.
class NodeBound {
 public:
  /// Infinity if it is proved that the node has no point.
  double operator()(Subprogram& program, const Domain& domain) {
    const int columns = program.solver().program().column_count();
    known_.lower.resize(columns);
    known_.upper.resize(columns);
    for (int j = 0; j < columns; ++j) {
      known_.lower[j] = domain.lower(program.variables()[j]);
      known_.upper[j] = domain.upper(program.variables()[j]);
    }
    return bounder_(program.solver(), &known_).value;
  }

  /// In the last finite bound, by a variable's number in the solver.
  [[nodiscard]] double sure_slope(int local) const { return bounder_.sure_slope(local); }

 private:
  lp::SafeBounder bounder_;
  lp::KnownBounds known_;
};

}  // namespace bilevel::detail::global
