// The usual way to hand a bilevel problem to a general solver: the follower is replaced by its KKT conditions.

#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <memory>
#include <utility>

#include <bilevel/problem/evaluator.hpp>
#include <bilevel/reformulation/bounds.hpp>

namespace bench {

using bilevel::detail::Order;
using bilevel::detail::Pattern;
using bilevel::detail::Range;
using bilevel::detail::Table;

inline constexpr std::array relaxations{1.0, 1e-2, 1e-4, 1e-6, 1e-8};

/// Over z = (x, y, w), with one multiplier for each row of g and h, and L = f + w'(g, h):
///
///     min F   s.t.   G <= 0,  g <= 0,  -w_i g_i <= t,   H = 0,  h = 0,  dL/dy = 0,   w_i >= 0 for the rows of g.
///
/// Rows that bound one variable become bounds. The program is an expression graph like any other, so the library's
/// evaluator gives its exact sparse derivatives, which hold the follower's third ones.
class KktProgram {
 public:
  explicit KktProgram(const bilevel::Problem& problem) : KktProgram(Evaluator(problem), problem.start()) {}

  [[nodiscard]] const Pattern& pattern() const { return evaluator_.pattern(); }
  [[nodiscard]] int variables() const { return pattern().variables(); }
  [[nodiscard]] const bilevel::detail::VariableLimits& box() const { return box_; }

  /// As numbers of functions in the pattern, where the objective is Pattern::F.
  [[nodiscard]] Range inequalities() const { return pattern().G(); }
  [[nodiscard]] Range equalities() const { return pattern().H(); }
  [[nodiscard]] Range products() const { return {inequalities().last - stated_.g, inequalities().last}; }

  /// What a row may not exceed at the relaxation t.
  [[nodiscard]] double limit(int row, double t) const { return products().contains(row) ? t : 0; }

  /// The given x and y, and multipliers of 1, all moved into the bounds.
  [[nodiscard]] Table<double> start(const Eigen::VectorXd& xy) const {
    Table<double> z(variables(), 1);
    std::copy(xy.begin(), xy.end(), z.begin());
    box_.clamp(z);
    return z;
  }

  [[nodiscard]] Eigen::VectorXd x(const Table<double>& z) const { return Eigen::VectorXd::Map(z.data(), stated_.x); }
  [[nodiscard]] Eigen::VectorXd y(const Table<double>& z) const {
    return Eigen::VectorXd::Map(z.data() + stated_.x, stated_.y);
  }

  /// Nothing is computed twice at one point, however many callbacks ask for it.
  const bilevel::detail::Evaluator<double>& at(const double* z, Order order) {
    if (evaluated_ && std::equal(z, z + variables(), evaluator_.point()))
      evaluator_.extend(order);
    else
      evaluator_.evaluate(z, order);
    evaluated_ = true;
    return evaluator_;
  }

  /// Scholtes's relaxation: `stage(t)` moves z, for t from `first` down, until it fails or the products are small
  /// enough.
  template <class Stage>
  bool relax(const Table<double>& z, double first, const Stage& stage) {
    for (const double t : relaxations) {
      if (t > first) continue;
      if (!stage(t)) return false;
      const double* const values = at(z.data(), Order::values).values();
      const auto is_small = [](double product) { return product <= relaxations.back(); };
      if (std::all_of(values + products().first, values + products().last, is_small)) break;
    }
    return true;
  }

 private:
  using Evaluator = bilevel::detail::Evaluator<double>;
  using Bounds = bilevel::detail::Bounds;

  KktProgram(Evaluator stated, const Eigen::VectorXd& xy) : KktProgram(stated, bounds_of(stated, xy)) {}

  KktProgram(const Evaluator& stated, const Bounds& bounds)
      : stated_(stated.pattern().sizes),
        evaluator_(std::make_shared<const bilevel::detail::Snapshot>(record(*stated.compiled(), bounds),
                                                                     bilevel::Senses{}, Eigen::VectorXd{})),
        box_(variables()) {
    std::copy(bounds.joint.lower.begin(), bounds.joint.lower.end(), box_.lower.begin());
    std::copy(bounds.joint.upper.begin(), bounds.joint.upper.end(), box_.upper.begin());
    std::fill_n(box_.lower.begin() + stated_.x + stated_.y, stated_.g, 0.0);
  }

  static Bounds bounds_of(Evaluator& stated, const Eigen::VectorXd& xy) {
    Table<double> point(xy.size());
    std::copy(xy.begin(), xy.end(), point.begin());
    return {stated, point};
  }

  /// The program as a problem whose leader holds all of z, and whose follower has nothing to do.
  static bilevel::detail::Recording record(const bilevel::detail::Compiled& stated, const Bounds& bounds) {
    using bilevel::detail::NodeId;
    using bilevel::detail::Op;
    const Pattern& pattern = stated.pattern();
    const int variables = pattern.variables() + pattern.follower_rows().size();
    bilevel::detail::Builder builder(variables);
    const Table<NodeId> renamed = builder.import(stated.graph());
    const auto value = [&](int function) { return renamed[stated.value_node(function)]; };
    const auto times_multiplier = [&](int function, NodeId node) {
      if (function == Pattern::f) return node;
      return builder.make(Op::multiply, pattern.variables() + function - pattern.g().first, node);
    };

    Table<NodeId> slopes(pattern.sizes.y, builder.constant(0));  // dL/dy
    for (const int function : Range{0, pattern.functions.count()}) {
      if (!pattern.is_followers(function)) continue;
      for (const int entry : pattern.functions[function].y_gradient) {
        NodeId& slope = slopes[pattern.gradient_variables[entry] - pattern.sizes.x];
        slope = builder.make(Op::add, slope, times_multiplier(function, renamed[stated.gradient_node(entry)]));
      }
    }

    Table<NodeId> functions;
    functions.push_back(value(Pattern::F));
    functions.push_back(builder.constant(0));
    const int first_row = functions.count();
    const auto add_stated_rows = [&](bool equalities) {
      for (const int row : pattern.rows())
        if (pattern.is_equality(row) == equalities && !bounds.is_bound(row)) functions.push_back(value(row));
    };
    add_stated_rows(false);
    for (const int row : pattern.g()) functions.push_back(builder.make(Op::negate, times_multiplier(row, value(row))));
    const int first_equality = functions.count();
    add_stated_rows(true);
    for (const NodeId slope : slopes)
      if (!builder.equals(slope, 0)) functions.push_back(slope);
    return {.sizes = {.x = variables, .y = 0, .G = first_equality - first_row, .H = functions.count() - first_equality},
            .graph = builder.take_graph(),
            .functions = std::move(functions)};
  }

  bilevel::Sizes stated_;
  Evaluator evaluator_;
  bilevel::detail::VariableLimits box_;
  bool evaluated_ = false;
};

}  // namespace bench
