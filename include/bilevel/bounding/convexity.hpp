#pragma once

#include <algorithm>
#include <array>

#include <bilevel/bounding/diagonal_bound.hpp>

namespace bilevel::detail::verified {

/// Whether a program is convex over a box: by the composition rules, and where they fail by the Hessian's range.
class ConvexityTest {
 public:
  /// `over` has been evaluated on the box.
  bool holds(Expansion& over) {
    const Program& program = over.program();
    differentiated_ = false;
    if (!rules_.apply_to(over) || !is_convex(over, {program.objective(), 1})) return false;
    return std::ranges::all_of(program.rows, [&](const Row& row) {
      return (over[row.line].hi <= row.allowed.hi || is_convex(over, {row.line, 1})) &&
             (over[row.line].lo >= row.allowed.lo || is_convex(over, {row.line, -1}));
    });
  }

  /// As they stood in the last test.
  [[nodiscard]] const CurvatureRules& rules() const { return rules_; }

 private:
  bool is_convex(Expansion& over, const Term& function) {
    if (rules_[function.line].times(function.weight).convex) return true;
    if (!differentiated_) over.differentiate();
    differentiated_ = true;
    const auto passes = [&](const CurvatureRules* rules) {
      hessian_.assemble(over, std::array{function}, rules);
      return diagonal_.is_semidefinite(hessian_);
    };
    return passes(nullptr) || passes(&rules_);
  }

  CurvatureRules rules_;
  HessianRange hessian_;
  DiagonalBound diagonal_;
  bool differentiated_ = false;
};

}  // namespace bilevel::detail::verified
