// Sums, products and comparisons of Eigen objects that hold Expr. They stand in for Eigen's own, which check no sizes
// in a release build, may dangle, and cannot multiply a matrix of double by one of Expr.
#pragma once

#include <Eigen/Core>
#include <concepts>
#include <string>
#include <type_traits>

#include <bilevel/expression/constraint.hpp>
#include <bilevel/expression/expr.hpp>
#include <bilevel/expression/vector.hpp>
#include <bilevel/support/require.hpp>

namespace bilevel {
namespace detail {

template <class T>
concept HoldsExpr = std::same_as<T, Expr> || std::same_as<typename T::Scalar, Expr>;

template <class A, class B>
concept EitherHoldsExpr = HoldsExpr<A> || HoldsExpr<B>;

template <class Derived>
void takes_dense(const Eigen::DenseBase<Derived>&);

template <class Derived>
void takes_matrix(const Eigen::MatrixBase<Derived>&);

template <class Derived>
void takes_triangle(const Eigen::TriangularBase<Derived>&);

template <class Matrix, class Reduction, int Direction>
void takes_reduction(const Eigen::PartialReduxExpr<Matrix, Reduction, Direction>&);

template <class T>
concept MatrixOrArray = requires(const T& operand) { detail::takes_dense(operand); };

template <class T>
concept DenseOperand = requires(const T& operand) { detail::takes_matrix(operand); };

template <class T>
concept SparseOperand = std::same_as<typename T::StorageKind, Eigen::Sparse> && requires { typename T::PlainObject; };

/// A `triangularView` or `selfadjointView` of a dense matrix.
template <class T>
concept TriangleView = requires(const T& operand) { detail::takes_triangle(operand); };

/// The quotient inside `colwise().mean()`, which must keep Eigen's own type.
template <class A, class B>
concept PartialMean = std::same_as<B, Expr> && requires(const A& sums) { detail::takes_reduction(sums); };

/// Two Eigen objects, or one and a number.
template <class A, class B>
concept Comparable =
    EitherHoldsExpr<A, B> && ((MatrixOrArray<A> && (MatrixOrArray<B> || Number<B>)) || (Number<A> && MatrixOrArray<B>));

/// Two matrices, of which at most one is sparse.
template <class A, class B>
concept Multipliable = EitherHoldsExpr<A, B> && ((DenseOperand<A> && (DenseOperand<B> || SparseOperand<B>)) ||
                                                 (SparseOperand<A> && DenseOperand<B>));

/// A 1 by 1 result, such as x' Q x. It also serves as a number: the parameter lets lookup find the functions on Expr.
template <class Entry>
class OneByOne : public Eigen::Matrix<Entry, 1, 1> {
 public:
  operator Entry() const { return this->coeff(0); }
};

template <int Rows, int Columns>
using MatrixOf = std::conditional_t<Columns != 1, Eigen::Matrix<Expr, Rows, Columns>,
                                    std::conditional_t<Rows == 1, OneByOne<Expr>, Vector>>;

template <class Matrix>
std::string shape_of(const Matrix& matrix) {
  if (matrix.cols() != 1)
    return "a " + std::to_string(matrix.rows()) + " by " + std::to_string(matrix.cols()) + " matrix";
  const std::string entries = " with " + entries_text(matrix.rows());
  if constexpr (std::same_as<Matrix, Vector>) return name_of(matrix) + entries;
  return "a vector" + entries;
}

template <class A, class B>
void require_fit(bool fit, const char* operation, const A& a, const B& b) {
  if (!fit) refuse(std::string("the sizes in ") + operation + " do not fit: " + shape_of(a) + ", and " + shape_of(b));
}

/// Calls `visit(row, column, entry)`, on a sparse matrix for its stored entries only.
template <class Matrix, class Visit>
void for_each_stored(const Matrix& matrix, const Visit& visit) {
  const auto& plain = matrix.eval();
  if constexpr (SparseOperand<Matrix>) {
    using Iterator = typename std::remove_cvref_t<decltype(plain)>::InnerIterator;
    for (Eigen::Index k = 0; k < plain.outerSize(); ++k)
      for (Iterator entry(plain, k); entry; ++entry) visit(entry.row(), entry.col(), entry.value());
  } else {
    for (Eigen::Index j = 0; j < plain.cols(); ++j)
      for (Eigen::Index i = 0; i < plain.rows(); ++i) visit(i, j, plain.coeff(i, j));
  }
}

/// Applies `operation` entry by entry. A number stands for every entry.
template <class A, class B>
const auto& combine(const char* name, const A& a, const B& b, Expr (*operation)(const Expr&, const Expr&)) {
  using Eigen::Index;
  using Shaped = std::conditional_t<Number<A>, B, A>;
  using Result = MatrixOf<Shaped::RowsAtCompileTime, Shaped::ColsAtCompileTime>;
  if constexpr (Number<A>) {
    auto& result = Trace::lasting<Result>(b.rows(), b.cols());
    for_each_stored(b, [&](Index i, Index j, const Expr& entry) { result.coeffRef(i, j) = operation(a, entry); });
    return result;
  } else {
    auto& result = Trace::lasting<Result>(a.rows(), a.cols());
    if constexpr (Number<B>) {
      for_each_stored(a, [&](Index i, Index j, const Expr& entry) { result.coeffRef(i, j) = operation(entry, b); });
    } else {
      require_fit(a.rows() == b.rows() && a.cols() == b.cols(), name, a, b);
      const auto& right = b.eval();
      for_each_stored(
          a, [&](Index i, Index j, const Expr& entry) { result.coeffRef(i, j) = operation(entry, right.coeff(i, j)); });
    }
    return result;
  }
}

/// One row for each entry of a result of `combine`, column by column.
template <class Matrix>
Constraint rows_of(const Matrix& values, Relation relation) {
  if (values.size() == 1) return Constraint(Comparison{values.coeff(0, 0), relation});
  return Constraint(Comparison{Trace::witness(), relation, static_cast<int>(values.size()), values.data()});
}

/// `vector`, repeated for each column of `A.colwise()` or each row of `A.rowwise()`.
template <class Matrix, int Direction, class Other>
auto repeated(const char* operation, const Eigen::VectorwiseOp<Matrix, Direction>& each, const Other& vector) {
  const auto& matrix = each._expression();
  const bool columns = Direction == Eigen::Vertical;
  require_fit(vector.rows() == (columns ? matrix.rows() : 1) && vector.cols() == (columns ? 1 : matrix.cols()),
              operation, matrix, vector);
  return vector.replicate(columns ? 1 : matrix.rows(), columns ? matrix.cols() : 1);
}

}  // namespace detail

// Each result is computed at once, and lives until the lambda has returned.

template <detail::DenseOperand A, detail::DenseOperand B>
  requires detail::EitherHoldsExpr<A, B>
const auto& operator+(const A& a, const B& b) {
  return detail::combine("a sum", a, b, operator+);
}

template <detail::DenseOperand A, detail::DenseOperand B>
  requires detail::EitherHoldsExpr<A, B>
const auto& operator-(const A& a, const B& b) {
  return detail::combine("a difference", a, b, operator-);
}

template <detail::DenseOperand A, int Direction, detail::DenseOperand B>
  requires detail::EitherHoldsExpr<A, B>
const auto& operator+(const Eigen::VectorwiseOp<A, Direction>& a, const B& b) {
  return a._expression() + detail::repeated("a sum by rows or columns", a, b);
}

template <detail::DenseOperand A, int Direction, detail::DenseOperand B>
  requires detail::EitherHoldsExpr<A, B>
const auto& operator-(const Eigen::VectorwiseOp<A, Direction>& a, const B& b) {
  return a._expression() - detail::repeated("a difference by rows or columns", a, b);
}

template <detail::Number A, detail::DenseOperand B>
  requires detail::EitherHoldsExpr<A, B>
const auto& operator*(const A& a, const B& b) {
  return detail::combine("a product", Expr(a), b, operator*);
}

template <detail::DenseOperand A, detail::Number B>
  requires detail::EitherHoldsExpr<A, B>
const auto& operator*(const A& a, const B& b) {
  return b * a;
}

template <detail::DenseOperand A, std::convertible_to<Expr> B>
  requires(detail::EitherHoldsExpr<A, B> && !detail::PartialMean<A, B>)
const auto& operator/(const A& a, const B& b) {
  return detail::combine("a quotient", a, static_cast<Expr>(b), operator/);
}

template <detail::HoldsExpr A>
  requires detail::DenseOperand<A>
const auto& operator-(const A& a) {
  return -1 * a;
}

template <class A, class B>
  requires detail::Multipliable<A, B>
const auto& operator*(const A& a, const B& b) {
  using Eigen::Index;
  detail::require_fit(a.cols() == b.rows(), "a product", a, b);
  auto& result =
      detail::Trace::lasting<detail::MatrixOf<A::RowsAtCompileTime, B::ColsAtCompileTime>>(a.rows(), b.cols());
  if constexpr (detail::SparseOperand<B>) {
    const auto& left = a.eval();
    detail::for_each_stored(b, [&](Index k, Index j, const Expr& entry) {
      for (Index i = 0; i < left.rows(); ++i) result.coeffRef(i, j) += left.coeff(i, k) * entry;
    });
  } else if constexpr (detail::DenseOperand<A>) {
    // Row by row, so that the nodes of each sum lie together in the graph.
    const auto& left = a.eval();
    const auto& right = b.eval();
    for (Index j = 0; j < right.cols(); ++j)
      for (Index i = 0; i < left.rows(); ++i)
        for (Index k = 0; k < left.cols(); ++k) result.coeffRef(i, j) += Expr(left.coeff(i, k)) * right.coeff(k, j);
  } else {
    const auto& right = b.eval();
    detail::for_each_stored(a, [&](Index i, Index k, const Expr& entry) {
      for (Index j = 0; j < right.cols(); ++j) result.coeffRef(i, j) += entry * right.coeff(k, j);
    });
  }
  return result;
}

template <detail::TriangleView A, detail::DenseOperand B>
  requires detail::EitherHoldsExpr<A, B>
const auto& operator*(const A& a, const B& b) {
  return a.toDenseMatrix() * b;
}

template <detail::DenseOperand A, detail::TriangleView B>
  requires detail::EitherHoldsExpr<A, B>
const auto& operator*(const A& a, const B& b) {
  return a * b.toDenseMatrix();
}

template <class A, class B>
  requires detail::Comparable<A, B>
Constraint operator<=(const A& a, const B& b) {
  return detail::rows_of(detail::combine("a comparison", a, b, detail::excess), detail::Relation::at_most);
}

template <class A, class B>
  requires detail::Comparable<A, B>
Constraint operator>=(const A& a, const B& b) {
  return b <= a;
}

template <class A, class B>
  requires detail::Comparable<A, B>
Constraint operator==(const A& a, const B& b) {
  return detail::rows_of(detail::combine("a comparison", a, b, operator-), detail::Relation::equal);
}

}  // namespace bilevel
