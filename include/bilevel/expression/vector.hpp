#pragma once

#include <Eigen/Core>
#include <concepts>
#include <string>
#include <type_traits>

#include <bilevel/expression/constraint.hpp>
#include <bilevel/expression/expr.hpp>
#include <bilevel/expression/functions.hpp>
#include <bilevel/support/require.hpp>

namespace bilevel {

namespace detail {

template <class T>
concept Number = std::is_arithmetic_v<T> || std::same_as<T, Expr>;

template <class T>
concept Subscript = std::integral<T> || std::is_enum_v<T>;

}  // namespace detail

/// The type of x and y: an Eigen column vector that checks indices and lengths, also in release builds.
class Vector : public Eigen::VectorX<Expr> {
  using Base = Eigen::VectorX<Expr>;

 public:
  Vector() = default;

  /// All zero. Messages call it by its name, which must outlive it.
  explicit Vector(Index size, const char* name = "a vector") : Base(valid(size)), name_(name) {}

  template <class Derived>
    requires detail::Number<typename Derived::Scalar>
  Vector(const Eigen::DenseBase<Derived>& other) : Base(other.derived().template cast<Expr>()) {}

  // A constant vector gives its entries by value, so that `decltype(x[0]) sum = 0` declares an Expr.
  template <detail::Subscript I>
  Expr operator[](I i) const {
    return coeff(checked(static_cast<Index>(i), 1));
  }
  template <detail::Subscript I>
  Expr& operator[](I i) {
    return coeffRef(checked(static_cast<Index>(i), 1));
  }

  using Base::operator();  // slices and lists of indices
  Expr operator()(Index i) const { return (*this)[i]; }
  Expr& operator()(Index i) { return (*this)[i]; }

  [[nodiscard]] auto segment(Index first, Index count) const { return Base::segment(checked(first, count), count); }
  [[nodiscard]] auto segment(Index first, Index count) { return Base::segment(checked(first, count), count); }
  [[nodiscard]] auto head(Index count) const { return segment(0, count); }
  [[nodiscard]] auto head(Index count) { return segment(0, count); }
  [[nodiscard]] auto tail(Index count) const { return segment(size() - count, count); }
  [[nodiscard]] auto tail(Index count) { return segment(size() - count, count); }

  // clang-format off
  template <int Count> [[nodiscard]] auto segment(Index first) const { return Base::segment<Count>(checked(first, Count)); }
  template <int Count> [[nodiscard]] auto segment(Index first) { return Base::segment<Count>(checked(first, Count)); }
  template <int Count> [[nodiscard]] auto head() const { return segment<Count>(0); }
  template <int Count> [[nodiscard]] auto head() { return segment<Count>(0); }
  template <int Count> [[nodiscard]] auto tail() const { return segment<Count>(size() - Count); }
  template <int Count> [[nodiscard]] auto tail() { return segment<Count>(size() - Count); }
  // clang-format on

  template <class Derived>
  [[nodiscard]] Expr dot(const Eigen::MatrixBase<Derived>& other) const {
    const auto& plain = matching("the argument of dot", other).eval();
    Expr sum = 0;
    for (Index i = 0; i < size(); ++i) sum += coeff(i) * plain.coeff(i);
    return sum;
  }

  // NOLINTBEGIN(readability-identifier-naming): Eigen's names
  template <class Derived>
  [[nodiscard]] auto cwiseProduct(const Eigen::MatrixBase<Derived>& other) const {
    return Base::cwiseProduct(matching("the argument of cwiseProduct", other));
  }
  template <class Derived>
  [[nodiscard]] auto cwiseQuotient(const Eigen::MatrixBase<Derived>& other) const {
    return Base::binaryExpr(matching("the argument of cwiseQuotient", other),
                            [](const Expr& a, const Expr& b) { return a / b; });
  }
  // NOLINTEND(readability-identifier-naming)

  template <class Derived>
  Vector& operator+=(const Eigen::MatrixBase<Derived>& other) {
    Base::operator+=(Vector(matching("the right side of +=", other)));
    return *this;
  }
  template <class Derived>
  Vector& operator-=(const Eigen::MatrixBase<Derived>& other) {
    Base::operator-=(Vector(matching("the right side of -=", other)));
    return *this;
  }

  friend const char* name_of(const Vector& vector) { return vector.name_; }

 private:
  static Index valid(Index size) {
    detail::require(size >= 0, "the size of a Vector must not be negative");
    detail::matrix_limit.enforce(size, "a Vector", "add up its entries as they are computed");
    return size;
  }

  [[nodiscard]] Index checked(Index first, Index count) const {
    if (first < 0 || count < 0 || count > size() - first)
      detail::refuse((count == 1 ? "index " : "a segment of " + std::to_string(count) + " entries from index ") +
                     std::to_string(first) + " is outside " + name_ + ", which has " + detail::entries_text(size()));
    return first;
  }

  template <class Derived>
  const Derived& matching(const char* name, const Eigen::MatrixBase<Derived>& other) const {
    detail::require_size(name, other.size(), size());
    return other.derived();
  }

  const char* name_ = "a vector";
};

}  // namespace bilevel

/// `c.dot(x)` on data c. Eigen's own would read past the shorter vector in a release build.
template <>
template <>
inline bilevel::Expr Eigen::MatrixBase<Eigen::VectorXd>::dot(
    const Eigen::MatrixBase<Eigen::VectorX<bilevel::Expr>>& other) const {
  bilevel::detail::require_size("the argument of dot", other.size(), size());
  bilevel::Expr sum = 0;
  for (Index i = 0; i < size(); ++i) sum += derived().data()[i] * other.derived().data()[i];
  return sum;
}
