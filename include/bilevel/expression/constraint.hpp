#pragma once

#include <concepts>
#include <cstdint>
#include <limits>

#include <bilevel/expression/expr.hpp>

namespace bilevel {

namespace detail {

enum class Relation : std::uint8_t { at_most, equal, below, unequal };

/// `value relation 0`, or the same for each of several entries. Those belong to a trace, and `value` is then any
/// variable of that trace: it shows whether they still exist.
struct Comparison {
  Expr value;
  Relation relation = Relation::at_most;
  int count = 1;
  const Expr* entries = nullptr;  // unless the count is 1
};

/// The value of the row a <= b. An infinite bound leaves a row that always holds, and is finite.
inline Expr excess(const Expr& a, const Expr& b) {
  constexpr double unlimited = std::numeric_limits<double>::infinity();
  return Trace::equals(a, -unlimited) || Trace::equals(b, unlimited) ? -1 : a - b;
}

}  // namespace detail

/// A comparison. Of two numbers, it is a row of a problem or the condition of `select`; of vectors, a row for each
/// entry.
class Constraint {
 public:
  Constraint() = default;

  /// A plain expression means `value <= 0`, as in the paper.
  Constraint(const Expr& value) : comparison_{.value = value} {}

  explicit Constraint(const detail::Comparison& comparison) : comparison_(comparison) {}

  /// Only constants can be tested, as Eigen's products do. A branch on a variable would record one side alone.
  explicit operator bool() const {
    detail::require(detail::Trace::is_constant(comparison_.value),
                    "an `if`, `?:`, `&&`, `||`, std::max or an Eigen function that branches tests a variable; use "
                    "select(condition, a, b), nested to join conditions, or min and max without std::");
    const double value = detail::Trace::value_of(comparison_.value);
    switch (comparison_.relation) {
      case detail::Relation::at_most: return value <= 0;
      case detail::Relation::equal: return value == 0;
      case detail::Relation::below: return value < 0;
      case detail::Relation::unequal: break;
    }
    return value != 0;
  }

  friend const detail::Comparison& comparison_of(const Constraint& constraint) { return constraint.comparison_; }

 private:
  detail::Comparison comparison_;
};

inline Constraint operator<=(const Expr& a, const Expr& b) { return detail::excess(a, b); }
inline Constraint operator<(const Expr& a, const Expr& b) { return Constraint({a - b, detail::Relation::below}); }
inline Constraint operator==(const Expr& a, const Expr& b) { return Constraint({a - b, detail::Relation::equal}); }
inline Constraint operator!=(const Expr& a, const Expr& b) { return Constraint({a - b, detail::Relation::unequal}); }
inline Constraint operator>=(const Expr& a, const Expr& b) { return b <= a; }
inline Constraint operator>(const Expr& a, const Expr& b) { return b < a; }

/// `condition ? chosen : otherwise`. The side not taken may be outside its domain.
inline Expr select(const Constraint& condition, const Expr& chosen, const Expr& otherwise) {
  using detail::Op, detail::Trace;
  const auto& [value, relation, count, entries] = comparison_of(condition);
  detail::require(count == 1, "the condition of select compares whole vectors; select entry by entry, in a loop");
  if (Trace::is_constant(value)) return condition ? chosen : otherwise;
  switch (relation) {
    case detail::Relation::at_most: return Trace::record(Op::select, value, chosen, otherwise);
    case detail::Relation::below: return Trace::record(Op::select, -value, otherwise, chosen);
    case detail::Relation::equal: return Trace::record(Op::select, Trace::record(Op::abs, value), chosen, otherwise);
    case detail::Relation::unequal: break;
  }
  return Trace::record(Op::select, Trace::record(Op::abs, value), otherwise, chosen);
}

/// A condition on data. Only a bool is taken, because a number as a Constraint means `number <= 0`.
template <std::same_as<bool> Condition>
Expr select(Condition condition, const Expr& chosen, const Expr& otherwise) {
  return condition ? chosen : otherwise;
}

}  // namespace bilevel
