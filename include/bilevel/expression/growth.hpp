#pragma once

#include <algorithm>
#include <cmath>

#include <bilevel/expression/ranges.hpp>

namespace bilevel::detail::verified {

/// Ranges over an unbounded box by orders of growth, where plain intervals give infinity less infinity.
/// With t the largest size among the unbounded variables, each line lies in t^degree times an interval.
class Growth {
 public:
  /// A lower bound on the objective over the feasible points of the box that `ranges` were evaluated on.
  double lower_bound(const Ranges& ranges) {
    const Program& program = ranges.program();
    sizes_ = non_negative;
    for (int j = 0; j < program.variables(); ++j)
      if (!ranges[j].is_bounded()) sizes_.lo = std::max(sizes_.lo, absolute(ranges[j]).lo);
    if (sizes_.lo == 0) return -infinity;
    double bound = infinity;
    for (int j = 0; j < program.variables(); ++j) {
      if (ranges[j].lo == -infinity) bound = std::min(bound, bound_where_largest(ranges, j, -1));
      if (ranges[j].hi == infinity) bound = std::min(bound, bound_where_largest(ranges, j, 1));
    }
    return bound;
  }

 private:
  static constexpr int highest_degree = 1000;  // keeps degrees far from overflow

  struct Order {
    int degree = 0;
    Interval factor;
  };

  [[nodiscard]] Interval at_degree(const Order& order, int degree) const {
    return order.factor * whole_power(sizes_, order.degree - degree);
  }

  /// Over the points at which variable `leading` is `sign` t.
  double bound_where_largest(const Ranges& ranges, int leading, double sign) {
    const Program& program = ranges.program();
    orders_.grow(program.lines.count());
    for (int j = 0; j < program.variables(); ++j)
      orders_[j] = ranges[j].is_bounded() ? Order{0, ranges[j]} : Order{1, meet(ranges[j] / sizes_, {-1, 1})};
    orders_[leading] = {1, sign};
    for (int i = program.variables(); i < orders_.count(); ++i) {
      const Line& line = program.lines[i];
      const Order order = line.required && !line.entropy ? order_of(program, line) : Order{0, nothing};
      const bool useful = !order.factor.is_empty() && std::abs(order.degree) < highest_degree;
      orders_[i] = useful && !ranges[i].is_bounded() ? order : Order{0, ranges[i]};
    }
    for (const Row& row : program.rows)
      if (meet(at_degree(orders_[row.line], 0), row.allowed).is_empty()) return infinity;
    return at_degree(orders_[program.objective()], 0).lo;
  }

  [[nodiscard]] Order order_of(const Program& program, const Line& line) const {
    if (line.op == Op::select) return {0, nothing};
    if (line.op == Op::add) {
      int degree = 0;
      for (const Term& term : program.terms_of(line)) degree = std::max(degree, orders_[term.line].degree);
      Interval factor = at_degree({0, line.offset}, degree);
      for (const Term& term : program.terms_of(line)) factor += term.weight * at_degree(orders_[term.line], degree);
      return {degree, factor};
    }
    const Order a = orders_[program.operand(line, 0)];
    const Order b = line.arity() > 1 ? orders_[program.operand(line, 1)] : Order{};
    if (line.op == Op::multiply) return {a.degree + b.degree, a.factor * b.factor};
    if (line.op == Op::divide) return {a.degree - b.degree, a.factor / b.factor};
    if (line.op == Op::square) return {2 * a.degree, square(a.factor)};
    if (line.op == Op::abs) return {a.degree, absolute(a.factor)};
    if (line.op == Op::sqrt && a.degree % 2 == 0) return {a.degree / 2, enclose(Op::sqrt, a.factor)};
    if (line.op == Op::integer_power && b.factor.magnitude() < highest_degree)
      return {a.degree * static_cast<int>(b.factor.lo), power(a.factor, b.factor)};
    return {0, enclose(line.op, at_degree(a, 0), at_degree(b, 0))};
  }

  Interval sizes_;  // of t
  Table<Order> orders_;
};

}  // namespace bilevel::detail::verified
