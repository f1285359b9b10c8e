#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <vector>

#include <bilevel/expression/degree.hpp>
#include <bilevel/problem/annotations.hpp>
#include <bilevel/problem/model.hpp>
#include <bilevel/support/index_range.hpp>
#include <bilevel/support/table.hpp>

namespace bilevel::detail {

/// An entry of the lower triangle of a Hessian: i >= j.
struct HessianEntry {
  int i, j;
};

/// Where one function's derivatives lie among all gradient entries and all Hessian entries.
struct FunctionPattern {
  Range gradient;    // by rising variable
  Range y_gradient;  // its tail, by y
  Range hessian;     // by rising i, then j
  Degree degree = Degree::other;
  Degree y_degree = Degree::other;  // at fixed x
};

/// A row that is `slope * (variable - limit)`.
struct Bound {
  int row, variable;
  double slope, limit;

  bool operator==(const Bound&) const = default;
};

/// The sparsity of a problem. Its functions are numbered F, f, G, H, g, h, and its variables x, y.
struct Pattern : Annotations {
  static constexpr int F = 0, f = 1;

  Sizes sizes;
  Table<FunctionPattern> functions;
  Table<int> gradient_variables;
  Table<HessianEntry> hessian_entries;
  Table<Bound> bounds;  // the rows that were stated as bounds, if the model tells

  [[nodiscard]] int variables() const { return sizes.x + sizes.y; }
  [[nodiscard]] Range G() const { return {2, 2 + sizes.G}; }
  [[nodiscard]] Range H() const { return {G().last, G().last + sizes.H}; }
  [[nodiscard]] Range g() const { return {H().last, H().last + sizes.g}; }
  [[nodiscard]] Range h() const { return {g().last, g().last + sizes.h}; }
  [[nodiscard]] Range leader_rows() const { return {G().first, H().last}; }
  [[nodiscard]] Range follower_rows() const { return {g().first, h().last}; }
  [[nodiscard]] Range rows() const { return {G().first, h().last}; }
  [[nodiscard]] bool is_equality(int function) const { return H().contains(function) || h().contains(function); }
  [[nodiscard]] bool is_followers(int function) const { return function == f || function >= g().first; }

  [[nodiscard]] bool has_integer_follower() const { return !integers.empty() && integers.back() >= sizes.x; }

  /// As the user knows it: "F", "g[2]", "balance[0]".
  [[nodiscard]] std::string name(int function) const {
    for (const auto& [block, members, is_of_follower] : blocks)
      if (const auto found = std::ranges::find(members, function); found != members.end())
        return block + '[' + std::to_string(found - members.begin()) + ']';
    const auto row = [&](const char* block, Range range) {
      return block + std::to_string(function - range.first) + ']';
    };
    if (function <= f) return function == F ? "F" : "f";
    if (G().contains(function)) return row("G[", G());
    if (H().contains(function)) return row("H[", H());
    return g().contains(function) ? row("g[", g()) : row("h[", h());
  }

  /// "x[0]", "y[2]".
  [[nodiscard]] std::string variable_name(int variable) const {
    for (const Price& price : prices)
      if (price.variable == variable) return "the price of " + name(price.row);
    for (const Copy& copy : copies)
      if (copy.variable == variable) variable = copy.original;
    const bool leaders = variable < sizes.x;
    return (leaders ? "x[" : "y[") + std::to_string(leaders ? variable : variable - sizes.x) + ']';
  }
};

/// The factor between a function in the user's sense and in the form to minimise.
inline int sign_of(const Senses& senses, int function) {
  if (function > Pattern::f) return 1;
  return (function == Pattern::F ? senses.leader : senses.follower) == Sense::minimize ? 1 : -1;
}

/// The pattern of a model whose structure is not known.
inline Pattern dense_pattern(const Sizes& sizes, const std::vector<int>& integers) {
  require_dense_hessians(sizes, matrix_limit);
  Pattern pattern;
  pattern.sizes = sizes;
  pattern.integers.append(integers.begin(), integers.end());
  pattern.functions.resize(pattern.h().last);
  for (FunctionPattern& function : pattern.functions) {
    function.gradient.first = pattern.gradient_variables.count();
    function.hessian.first = pattern.hessian_entries.count();
    for (int i = 0; i < pattern.variables(); ++i) {
      pattern.gradient_variables.push_back(i);
      for (int j = 0; j <= i; ++j) pattern.hessian_entries.push_back({i, j});
    }
    function.gradient.last = pattern.gradient_variables.count();
    function.hessian.last = pattern.hessian_entries.count();
    function.y_gradient = {function.gradient.first + sizes.x, function.gradient.last};
  }
  return pattern;
}

template <class Function>
void require_derivative_sizes(const Pattern& pattern, int number, const Function& function) {
  const int size = pattern.variables();
  if (function.gradient.size() != size || function.hessian.rows() != size || function.hessian.cols() != size)
    refuse("the derivatives of " + pattern.name(number) + " must be by all " + std::to_string(size) +
           " variables, x then y");
}

/// Writes `sign` times one function into its dense form. The gradients and the Hessians follow the values.
inline void unpack(const Pattern& pattern, const double* values, int number, double sign,
                   Derivatives<double>& function) {
  const double* const gradients = values + pattern.functions.count();
  const double* const hessians = gradients + pattern.gradient_variables.count();
  function.value = sign * values[number];
  for (const int entry : pattern.functions[number].gradient)
    function.gradient[pattern.gradient_variables[entry]] = sign * gradients[entry];
  for (const int entry : pattern.functions[number].hessian) {
    const auto [i, j] = pattern.hessian_entries[entry];
    function.hessian(i, j) = function.hessian(j, i) = sign * hessians[entry];
  }
}

/// Calls `visit(number, derivatives)` on each function of an Evaluation, in the order of a Pattern.
template <class AnyEvaluation, class Visit>
void for_each_function(AnyEvaluation& evaluation, const Visit& visit) {
  int number = 0;
  visit(number++, evaluation.F);
  visit(number++, evaluation.f);
  for (auto* block : {&evaluation.G, &evaluation.H, &evaluation.g, &evaluation.h})
    for (auto& row : *block) visit(number++, row);
}

}  // namespace bilevel::detail
