#pragma once

#include <Eigen/Core>
#include <concepts>
#include <string>
#include <type_traits>
#include <vector>

#include <bilevel/expression/constraint.hpp>
#include <bilevel/expression/expr.hpp>
#include <bilevel/expression/functions.hpp>
#include <bilevel/expression/require.hpp>

namespace bilevel {

namespace detail {

template <class T>
concept EigenMatrix = std::derived_from<typename T::PlainObject, Eigen::MatrixBase<typename T::PlainObject>>;

template <class T>
concept EigenColumn = EigenMatrix<T> && (T::ColsAtCompileTime == 1);

template <class T>
concept Number = std::is_arithmetic_v<T> || std::same_as<T, Expr>;

}  // namespace detail

/// The type of x and y: an Eigen column vector that checks indices and lengths, also in release builds.
/// Its sums and its products with matrices and numbers are evaluated at once, so they cannot dangle.
class Vector : public Eigen::VectorX<Expr> {
  using Base = Eigen::VectorX<Expr>;

 public:
  Vector() = default;
  explicit Vector(Index size, const char* name = "a vector") : Base(size), name_(name) {}

  template <class Derived>
    requires std::same_as<typename Derived::Scalar, Expr>
  Vector(const Eigen::MatrixBase<Derived>& other) : Base(other) {}

  using Base::head, Base::tail, Base::segment, Base::operator();

  template <std::integral I>
  const Expr& operator[](I i) const {
    return coeffRef(checked(static_cast<Index>(i), 1));
  }
  template <std::integral I>
  Expr& operator[](I i) {
    return coeffRef(checked(static_cast<Index>(i), 1));
  }
  template <std::integral I>
  const Expr& operator()(I i) const {
    return (*this)[i];
  }
  const Expr& operator()(Index i) const { return (*this)[i]; }

  [[nodiscard]] Vector segment(Index first, Index count) const {
    checked(first, count);
    return generate(count, [&](Index i) { return coeff(first + i); });
  }
  [[nodiscard]] Vector head(Index count) const { return segment(0, count); }
  [[nodiscard]] Vector tail(Index count) const { return segment(size() - count, count); }

  template <detail::EigenMatrix Other>
  [[nodiscard]] Expr dot(const Other& other) const {
    detail::require_size("the argument of dot", other.size(), size());
    const auto& plain = other.eval();
    Expr sum = 0;
    for (Index i = 0; i < size(); ++i) sum += coeff(i) * plain.coeff(i);
    return sum;
  }

 private:
  template <class Entry>
  static Vector generate(Index size, const Entry& entry) {
    Vector result(size);
    for (Index i = 0; i < size; ++i) result.coeffRef(i) = entry(i);
    return result;
  }

  Index checked(Index first, Index count) const {  // NOLINT(modernize-use-nodiscard): also called only to check
    if (first < 0 || count < 0 || first + count > size())
      detail::refuse("index " + std::to_string(first < 0 ? first : first + count - 1) + " is outside " + name_ +
                     ", which has " + std::to_string(size()) + " entries");
    return first;
  }

  const char* name_ = "a vector";
};

namespace detail {

template <class A, class B>
concept WithVector = EigenColumn<A> && EigenColumn<B> && (std::same_as<A, Vector> || std::same_as<B, Vector>);

template <class A, class B>
Vector combine(const A& a, const B& b, Expr (*operation)(const Expr&, const Expr&)) {
  require_size("the right side of a vector sum or comparison", b.size(), a.size());
  const auto& left = a.eval();
  const auto& right = b.eval();
  Vector result(a.size());
  for (Eigen::Index i = 0; i < a.size(); ++i) result[i] = operation(left.coeff(i), right.coeff(i));
  return result;
}

}  // namespace detail

template <class A, class B>
  requires detail::WithVector<A, B>
Vector operator+(const A& a, const B& b) {
  return detail::combine(a, b, operator+);
}

template <class A, class B>
  requires detail::WithVector<A, B>
Vector operator-(const A& a, const B& b) {
  return detail::combine(a, b, operator-);
}

template <detail::Number N, std::same_as<Vector> V>
Vector operator*(const N& factor, const V& v) {
  Vector result(v.size());
  for (Eigen::Index i = 0; i < v.size(); ++i) result[i] = factor * v[i];
  return result;
}

template <std::same_as<Vector> V, detail::Number N>
Vector operator*(const V& v, const N& factor) {
  return factor * v;
}

template <std::same_as<Vector> V>
Vector operator-(const V& v) {
  return -1 * v;
}

/// A row times a vector is left to Eigen, whose result converts to a scalar.
template <detail::EigenMatrix M, std::same_as<Vector> V>
  requires(M::RowsAtCompileTime != 1)
Vector operator*(const M& matrix, const V& v) {
  detail::require_size("the vector in a matrix product", v.size(), matrix.cols());
  const auto& plain = matrix.eval();
  Vector result(matrix.rows());
  for (Eigen::Index i = 0; i < plain.rows(); ++i)
    for (Eigen::Index j = 0; j < plain.cols(); ++j) result[i] += plain.coeff(i, j) * v[j];
  return result;
}

/// The rows a[i] == b[i]. (`a == b` on whole vectors is Eigen's own, and gives a bool.)
template <detail::EigenColumn A, detail::EigenColumn B>
std::vector<Constraint> equal(const A& a, const B& b) {
  std::vector<Constraint> rows;
  for (const Expr& difference : detail::combine(a, b, operator-)) rows.push_back(difference == 0);
  return rows;
}

}  // namespace bilevel
