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
    return has_convex_domain(over) && is_convex(over, {over.program().objective(), 1}) && has_convex_rows(over);
  }

  /// The first step of that test, which applies the rules.
  bool has_convex_domain(const Expansion& over) {
    differentiated_ = false;
    return rules_.apply_to(over);
  }

  /// The last step.
  bool has_convex_rows(Expansion& over, bool may_use_hessian = true) {
    const Program& program = over.program();
    const auto holds_for = [&](const Term& side) {
      return may_use_hessian ? is_convex(over, side) : rules_[side.line].times(side.weight).convex;
    };
    return std::ranges::all_of(program.rows, [&](const Row& row) {
      return (over[row.line].hi <= row.allowed.hi || holds_for({row.line, 1})) &&
             (over[row.line].lo >= row.allowed.lo || holds_for({row.line, -1}));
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
