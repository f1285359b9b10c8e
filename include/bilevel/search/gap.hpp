// The gap in F of a problem without a MatrixForm.
#pragma once

#include <algorithm>
#include <cmath>

#include <bilevel/certificate/point_evaluator.hpp>
#include <bilevel/tree/gap.hpp>

namespace bilevel::detail {

/// What a gap in F is relative to. A smaller part of F than the last would drown in its rounding.
inline double gap_unit(const SolveContext& context, double F) {
  constexpr double resolved = 1e-9;
  if (!std::isfinite(F)) return 1;
  return std::max(objective_unit(F, context.scaling.range_of(context.pattern(), Pattern::F)), resolved * std::abs(F));
}

inline double gap_cutoff(const SolveContext& context, double F, double tolerance) {
  return gap_cutoff(F, tolerance, gap_unit(context, F));
}

}  // namespace bilevel::detail
