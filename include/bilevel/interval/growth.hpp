#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>

#include <bilevel/interval/ranges.hpp>
#include <bilevel/support/thresholds.hpp>

namespace bilevel::detail::verified {

/// Ranges over an unbounded box by orders of growth, where plain intervals give infinity less infinity.
///
/// Let t be the largest |y_j|^(1 / w_j) among the unbounded variables. Then each line lies in t^degree times an
/// interval. The weights w give the objective the same degree along each variable.
class Growth {
 public:
  /// A lower bound on the objective over the feasible points of the box that `ranges` were evaluated on.
  double lower_bound(const Ranges& ranges) { return lower_bound(ranges, ranges.program().variables()); }

  /// The same with t taken over the first variables alone.
  double lower_bound(const Ranges& ranges, int variables) {
    open_.clear();
    for (int j = 0; j < variables; ++j)
      if (!ranges[j].is_bounded()) open_.push_back({j});
    const auto is_near = [&](const Open& open) { return absolute(ranges[open.variable]).lo < 1; };
    if (open_.count() > threshold::growth_orders || std::ranges::all_of(open_, is_near)) return -infinity;
    orders_.resize(ranges.program().lines.count());
    sizes_ = {1, infinity};
    if (open_.count() > 1) weigh(ranges);
    for (const auto& [j, weight] : open_)
      sizes_.lo = std::max(sizes_.lo, power(absolute(ranges[j]), 1 / Interval(weight)).lo);

    double bound = infinity;
    for (const Open& leading : open_)
      for (const double sign : {-1, 1})
        if ((sign * ranges[leading.variable]).hi >= whole_power(sizes_, leading.weight).lo)
          bound = std::min(bound, bound_where_largest(ranges, leading, sign));
    return bound;
  }

 private:
  static constexpr int highest_weight = 60;

  // Degrees are multiples of this fraction, and at most the highest, so that their sums are exact.
  static constexpr double degree_step = 1.0 / 64, highest_degree = 1000;

  struct Open {
    int variable;
    int weight = 1;
  };

  struct Order {
    double degree = 0;
    Interval factor = nothing;
  };

  [[nodiscard]] Interval at_degree(const Order& order, double degree) const {
    return order.factor * power(sizes_, order.degree - degree);
  }

  void weigh(const Ranges& ranges) {
    int common = 1;
    for (Open& open : open_) {
      for (int j = 0; j < ranges.program().variables(); ++j) orders_[j] = {j == open.variable ? 1.0 : 0.0, 1};
      open.weight = std::max(1, static_cast<int>(sweep(ranges).degree));
      common = std::min(std::lcm(common, open.weight), highest_weight);
    }
    for (Open& open : open_) open.weight = std::max(1, common / open.weight);
  }

  /// Over the points at which the leading variable is `sign` t^w.
  double bound_where_largest(const Ranges& ranges, const Open& leading, double sign) {
    for (int j = 0; j < ranges.program().variables(); ++j) orders_[j] = {0, ranges[j]};
    for (const auto& [j, weight] : open_)
      orders_[j] = {static_cast<double>(weight),
                    j == leading.variable ? sign : meet(ranges[j] / whole_power(sizes_, weight), {-1, 1})};
    const Order objective = sweep(ranges);
    if (misses_a_range_) return infinity;
    for (const Row& row : ranges.program().rows)
      if (meet(at_degree(orders_[row.line], 0), row.allowed).is_empty()) return infinity;
    return at_degree(objective, 0).lo;
  }

  /// From the orders of the variables to that of the objective.
  Order sweep(const Ranges& ranges) {
    const Program& program = ranges.program();
    spend(100 * std::int64_t{program.terms.count()});
    misses_a_range_ = false;
    for (int i = program.variables(); i < orders_.count(); ++i) {
      const Line& line = program.lines[i];
      const Order order = line.required && !line.entropy && line.op != Op::select ? order_of(program, line) : Order{};
      const bool known = !order.factor.is_empty() && std::abs(order.degree) <= highest_degree;
      if (known && ranges[i] != reals && meet(at_degree(order, 0), ranges[i]).is_empty()) misses_a_range_ = true;
      orders_[i] = known && (order.degree < 0 || !ranges[i].is_bounded()) ? order : Order{0, ranges[i]};
    }
    return orders_.back();
  }

  [[nodiscard]] Order order_of(const Program& program, const Line& line) const {
    if (line.op == Op::add) {
      double degree = 0;
      for (const Term& term : program.terms_of(line)) degree = std::max(degree, orders_[term.line].degree);
      Interval factor = at_degree({0, line.offset}, degree);
      for (const Term& term : program.terms_of(line)) factor += term.weight * at_degree(orders_[term.line], degree);
      return {degree, factor};
    }
    const Order a = orders_[program.operand(line, 0)];
    const Order b = line.arity() > 1 ? orders_[program.operand(line, 1)] : Order{0, 0};
    if (line.op == Op::multiply) return {a.degree + b.degree, a.factor * b.factor};
    if (line.op == Op::divide) return {a.degree - b.degree, a.factor / b.factor};
    if (line.op == Op::abs) return {a.degree, absolute(a.factor)};
    if (line.op == Op::square || line.op == Op::sqrt) return raised(a, line.op == Op::sqrt ? 0.5 : 2);
    if ((line.op == Op::integer_power || line.op == Op::power) && b.degree == 0 && b.factor.is_point())
      return raised(a, b.factor);
    if (line.op == Op::exp && a.degree >= 1 && !a.factor.contains(0)) return exponential(a);
    if (line.op == Op::log && a.degree > 0 && a.factor.lo > 0) return logarithm(a);
    return {0, enclose(line.op, at_degree(a, 0), at_degree(b, 0))};
  }

  [[nodiscard]] Order raised(const Order& base, Interval exponent) const {
    const Interval exact = base.degree * exponent;
    const double degree = std::ceil(exact.hi / degree_step) * degree_step;
    if (std::abs(degree) > highest_degree) return {};
    return {degree, enclose(Op::multiply, power(base.factor, exponent), power(sizes_, exact - degree))};
  }

  /// exp(c t^d) / t^k rises with t wherever k <= c t^d.
  [[nodiscard]] Order exponential(const Order& a) const {
    constexpr double above_any_power = 64;
    const double least = absolute(at_degree(a, 0)).lo;
    const double degree = std::min(std::floor(least), above_any_power);
    const Interval factor{(enclose(Op::exp, least) / power(sizes_.lo, degree)).lo, infinity};
    return a.factor.lo > 0 ? Order{degree, factor} : Order{-degree, 1 / factor};
  }

  /// log t <= t^k / k for any k > 0.
  [[nodiscard]] Order logarithm(const Order& a) const {
    constexpr double k = 0.25;
    return {k, a.degree * Interval(0, 1 / k) + at_degree({0, enclose(Op::log, a.factor)}, k)};
  }

  Table<Open> open_;
  Interval sizes_;  // of t
  Table<Order> orders_;
  bool misses_a_range_ = false;  // in the last sweep; a range may have been narrowed by the rows
};

}  // namespace bilevel::detail::verified
