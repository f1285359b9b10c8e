#pragma once

#include <Eigen/Core>
#include <array>
#include <atomic>
#include <cassert>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <iosfwd>
#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

#include <bilevel/expression/graph.hpp>
#include <bilevel/support/require.hpp>
#include <bilevel/support/size_limits.hpp>

namespace bilevel {

namespace detail {
class Trace;
}

/// The scalar that a problem's lambdas are called with: a constant, or a node of the graph being recorded.
class Expr {
 public:
  Expr() = default;

  template <class Number>
    requires std::is_arithmetic_v<Number>
  Expr(Number value) : value_(static_cast<double>(value)) {}

  // Only a named Expr can be changed, so that `x[0] = 1`, a slip for `==`, does not compile.
  Expr(const Expr&) = default;
  Expr& operator=(const Expr&) & = default;
  Expr& operator+=(const Expr& other) &;
  Expr& operator-=(const Expr& other) &;
  Expr& operator*=(const Expr& other) &;
  Expr& operator/=(const Expr& other) &;

  /// For debugging. What depends on x or y has no value while it is recorded.
  template <class Char, class Traits>
  friend std::basic_ostream<Char, Traits>& operator<<(std::basic_ostream<Char, Traits>& out, const Expr& e) {
    return e.node_ == detail::no_node ? out << e.value_ : out << "variable";
  }

 private:
  friend class detail::Trace;

  double value_ = 0;
  detail::NodeId node_ = detail::no_node;
  std::uint32_t trace_ = 0;
};

namespace detail {

/// While one exists, its thread records every operation on its variables.
class Trace {
 public:
  /// For as long as the operations repeat those of `expected`, they take no memory.
  explicit Trace(int variables, const Graph* expected = nullptr)
      : outer_(std::exchange(current(), this)), id_(next_id()), expected_(expected), repeated_(variables) {
    if (expected != nullptr) return;
    graph_.reserve(static_cast<std::size_t>(variables) + usual_size);
    graph_.fill(variables, {.op = Op::variable});
  }
  ~Trace() { current() = outer_; }
  Trace(const Trace&) = delete;
  Trace& operator=(const Trace&) = delete;

  [[nodiscard]] Expr at(NodeId node) const {
    Expr result;
    result.node_ = node;
    result.trace_ = id_;
    return result;
  }

  NodeId node_of(const Expr& e) {
    if (is_constant(e)) {
      saw_nan_ = saw_nan_ || std::isnan(e.value_);
      return push({.value = e.value_});
    }
    if (e.trace_ != id_) refuse_stranger();
    return e.node_;
  }

  /// One more, which is not among the first nodes. Whoever takes the graph must move it there.
  NodeId add_variable() { return push({.op = Op::variable}); }

  [[nodiscard]] bool saw_nan() const { return saw_nan_; }
  [[nodiscard]] bool is_as_expected() const { return expected_ != nullptr && repeated_ == expected_->count(); }

  Graph take_graph() {
    if (expected_ != nullptr) depart();
    return std::move(graph_);
  }

  static bool is_constant(const Expr& e) { return e.node_ == no_node; }
  static bool equals(const Expr& e, double value) { return is_constant(e) && e.value_ == value; }
  static double value_of(const Expr& constant) { return constant.value_; }

  /// Constants are folded at once, so they need no trace.
  template <std::same_as<Expr>... Operands>
  static Expr record(Op op, const Operands&... operands) {
    if ((is_constant(operands) && ...)) {
      const std::array<double, 3> values{operands.value_...};
      return apply(op, values[0], values[1], values[2]);
    }
    Trace* const trace = current();
    if (trace == nullptr) refuse_stranger();
    return trace->at(trace->push({op, trace->node_of(operands)...}));
  }

  /// A new matrix that lives until the trace ends, so that Eigen's views of it cannot dangle.
  template <class Matrix>
  static Matrix& lasting(Eigen::Index rows, Eigen::Index columns) {
    require(current() != nullptr, "vectors of Expr can be combined only inside a problem's lambda, on its own thread");
    matrix_limit.enforce(rows * columns, "a matrix of variables", "multiply by a vector first, as in a * (b.dot(y))");
    const auto matrix = std::make_shared<Matrix>();
    matrix->resize(rows, columns);
    current()->matrices_.push_back(matrix);
    return *matrix;
  }

  /// Any variable of the trace that is running. `node_of` refuses it in another.
  static Expr witness() { return current()->at(0); }

 private:
  static constexpr std::size_t usual_size = 40;  // one allocation serves a small problem

  static Trace*& current() {
    thread_local Trace* trace = nullptr;
    return trace;
  }

  static std::uint32_t next_id() {
    static std::atomic<std::uint32_t> last{0};
    return ++last;
  }

  [[noreturn]] static void refuse_stranger() {
    refuse("a variable was kept from another problem or call; use only the x and y that the lambda receives");
  }

  NodeId push(const Node& node) {
    if (expected_ != nullptr) {
      if (repeated_ < expected_->count() && (*expected_)[repeated_] == node) return repeated_++;
      depart();
    }
    if (graph_.size() == graph_.capacity()) grow();
    graph_.push_back(node);
    return graph_.count() - 1;
  }

  [[gnu::noinline]] void depart() {
    graph_.reserve(expected_->size());
    graph_.append(expected_->begin(), expected_->begin() + repeated_);
    expected_ = nullptr;
  }

  /// In long strides that end at the limit, since copying would be most of the time. Memory that is never written
  /// costs nothing.
  [[gnu::noinline]] void grow() {
    constexpr int stride = 8, modest = 10'000;
    recording_limit.enforce(graph_.count() + 1, "the problem's functions",
                            "use fewer data, or keep a repeated part in a bilevel::Expr and use that");
    std::int64_t capacity = recording_limit.most;
    while (capacity / stride > graph_.count()) capacity /= stride;
    if (capacity > modest && capacity < stride * modest) capacity *= stride;  // spares a data fit its first large copy
    graph_.reserve(static_cast<std::size_t>(capacity));
  }

  Trace* outer_;
  std::uint32_t id_;
  const Graph* expected_;
  NodeId repeated_;
  Graph graph_;
  std::vector<std::shared_ptr<const void>> matrices_;
  bool saw_nan_ = false;
};

}  // namespace detail

// Zeros and ones are dropped here, so that the zeros of a dense data matrix do not reach the sparsity pattern.

inline Expr operator+(const Expr& a) { return a; }
inline Expr operator-(const Expr& a) { return detail::Trace::record(detail::Op::negate, a); }

inline Expr operator+(const Expr& a, const Expr& b) {
  if (detail::Trace::equals(a, 0)) return b;
  if (detail::Trace::equals(b, 0)) return a;
  return detail::Trace::record(detail::Op::add, a, b);
}

inline Expr operator-(const Expr& a, const Expr& b) {
  if (detail::Trace::equals(a, 0)) return -b;
  if (detail::Trace::equals(b, 0)) return a;
  return detail::Trace::record(detail::Op::subtract, a, b);
}

inline Expr operator*(const Expr& a, const Expr& b) {
  using detail::Trace;
  if (Trace::is_constant(a) != Trace::is_constant(b) && (Trace::equals(a, 0) || Trace::equals(b, 0))) return 0;
  if (Trace::equals(a, 1)) return b;
  if (Trace::equals(b, 1)) return a;
  return Trace::record(detail::Op::multiply, a, b);
}

inline Expr operator/(const Expr& a, const Expr& b) { return detail::Trace::record(detail::Op::divide, a, b); }

inline Expr& Expr::operator+=(const Expr& other) & { return *this = *this + other; }
inline Expr& Expr::operator-=(const Expr& other) & { return *this = *this - other; }
inline Expr& Expr::operator*=(const Expr& other) & { return *this = *this * other; }
inline Expr& Expr::operator/=(const Expr& other) & { return *this = *this / other; }

}  // namespace bilevel

// Let Eigen hold Expr, and mix it with double data.

template <>
struct Eigen::NumTraits<bilevel::Expr> : Eigen::NumTraits<double> {
  using Real = bilevel::Expr;
  using NonInteger = bilevel::Expr;
  using Nested = bilevel::Expr;
  using Literal = double;
  static constexpr int RequireInitialization = 1;  // NOLINT(readability-identifier-naming): Eigen's name
};

template <class Operation>
struct Eigen::ScalarBinaryOpTraits<bilevel::Expr, double, Operation> {
  using ReturnType = bilevel::Expr;
};

template <class Operation>
struct Eigen::ScalarBinaryOpTraits<double, bilevel::Expr, Operation> {
  using ReturnType = bilevel::Expr;
};

// Eigen's min and max of two arrays need one scalar type, and its versions differ in which they pick when the first
// holds data. Whichever it is, the expression becomes that of two Expr. Its functors have no public name.

namespace bilevel::detail {

template <class A, class B, class Left, class Right>
concept DataBesideExpr = !(std::same_as<A, Expr> && std::same_as<B, Expr>) &&
                         (std::same_as<typename Left::Scalar, Expr> || std::same_as<typename Right::Scalar, Expr>);

}  // namespace bilevel::detail

template <class A, class B, int NaN, class Left, class Right>
  requires bilevel::detail::DataBesideExpr<A, B, Left, Right>
class Eigen::CwiseBinaryOp<Eigen::internal::scalar_min_op<A, B, NaN>, Left, Right>
    : public CwiseBinaryOp<internal::scalar_min_op<bilevel::Expr, bilevel::Expr, NaN>, Left, Right> {
 public:
  using CwiseBinaryOp<internal::scalar_min_op<bilevel::Expr, bilevel::Expr, NaN>, Left, Right>::CwiseBinaryOp;
};

template <class A, class B, int NaN, class Left, class Right>
  requires bilevel::detail::DataBesideExpr<A, B, Left, Right>
class Eigen::CwiseBinaryOp<Eigen::internal::scalar_max_op<A, B, NaN>, Left, Right>
    : public CwiseBinaryOp<internal::scalar_max_op<bilevel::Expr, bilevel::Expr, NaN>, Left, Right> {
 public:
  using CwiseBinaryOp<internal::scalar_max_op<bilevel::Expr, bilevel::Expr, NaN>, Left, Right>::CwiseBinaryOp;
};
