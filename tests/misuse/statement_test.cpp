// Mistakes in stating a problem are refused by an exception that names them, with or without NDEBUG.
#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <optional>
#include <stdexcept>

#include <bilevel/bilevel.hpp>

#include "support/tracing.hpp"

namespace {

using tracing::Expr, tracing::MatrixXd, tracing::Vector, tracing::VectorXd;

constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();
constexpr double infinite = std::numeric_limits<double>::infinity();

bilevel::Level pair_level() { return bilevel::minimize(2, &tracing::squares); }

}  // namespace

// x has two entries, and y three.
#define CHECK_OBJECTIVE_REFUSED(objective, text)                                                             \
  CHECK_REFUSED(tracing::with_objective([&]([[maybe_unused]] const Vector& x,                                \
                                            [[maybe_unused]] const Vector& y) -> Expr { return objective; }, \
                                        2, 3),                                                               \
                text)

TEST_CASE("An index outside x or y is refused") {
  CHECK_OBJECTIVE_REFUSED(x[2], "index 2 is outside x, which has 2 entries");
  CHECK_OBJECTIVE_REFUSED(y[-1], "index -1 is outside y");
  CHECK_OBJECTIVE_REFUSED(y[std::size_t{3}], "index 3 is outside y");
  CHECK_OBJECTIVE_REFUSED(y[std::numeric_limits<Eigen::Index>::max()], "is outside y");
  CHECK_OBJECTIVE_REFUSED(x(2), "outside x");
  CHECK_OBJECTIVE_REFUSED(x(Eigen::Index{2}), "outside x");
  CHECK_OBJECTIVE_REFUSED(Vector(x)(2), "outside x");
  CHECK_OBJECTIVE_REFUSED(x.head(3).sum(), "3 entries from index 0 is outside x");
  CHECK_OBJECTIVE_REFUSED(x.tail(3).sum(), "outside x");
  CHECK_OBJECTIVE_REFUSED(y.segment(2, 2).sum(), "outside y");
  CHECK_OBJECTIVE_REFUSED(y.segment(1, -1).sum(), "outside y");
  CHECK_OBJECTIVE_REFUSED(x.head<3>().sum(), "outside x");
  CHECK_OBJECTIVE_REFUSED(x.tail<3>().sum(), "outside x");
  CHECK_OBJECTIVE_REFUSED(y.segment<2>(2).sum(), "outside y");
  CHECK_OBJECTIVE_REFUSED((2 * y)[3], "index 3 is outside a vector");
  CHECK_OBJECTIVE_REFUSED(Vector(-1).sum(), "size of a Vector");
}

TEST_CASE("Vectors and matrices that do not fit are refused") {
  const MatrixXd A = MatrixXd::Ones(4, 2);
  const Eigen::SparseMatrix<double> S = A.sparseView();
  const VectorXd c = VectorXd::Ones(4);
  CHECK_OBJECTIVE_REFUSED((x + y).sum(), "a sum do not fit: x with 2 entries, and y with 3 entries");
  CHECK_OBJECTIVE_REFUSED((c - y).sum(), "a vector with 4 entries, and y with 3 entries");
  CHECK_OBJECTIVE_REFUSED((y.head(2) - c).sum(), "a difference");
  CHECK_OBJECTIVE_REFUSED((x + x.transpose()).sum(), "a 1 by 2 matrix");
  CHECK_OBJECTIVE_REFUSED((A * y).sum(), "a product do not fit: a 4 by 2 matrix, and y with 3 entries");
  CHECK_OBJECTIVE_REFUSED((S * y).sum(), "a 4 by 2 matrix");
  CHECK_OBJECTIVE_REFUSED(x.transpose() * A * x, "a product");
  CHECK_OBJECTIVE_REFUSED(c.transpose() * x, "a product");
  CHECK_OBJECTIVE_REFUSED(x.dot(y), "the argument of dot has 3 entries, but 2 are expected");
  CHECK_OBJECTIVE_REFUSED(c.dot(y), "the argument of dot has 3 entries, but 4 are expected");
  CHECK_OBJECTIVE_REFUSED(y.cwiseProduct(c).sum(), "cwiseProduct");
  CHECK_OBJECTIVE_REFUSED(y.cwiseQuotient(c).sum(), "cwiseQuotient");
  CHECK_OBJECTIVE_REFUSED((Vector(x) += y).sum(), "+=");
  CHECK_OBJECTIVE_REFUSED((Vector(x) -= c).sum(), "-=");
  CHECK_OBJECTIVE_REFUSED(select(x == y, 0, 1), "a comparison do not fit");
  CHECK_OBJECTIVE_REFUSED(select(y <= c, 0, 1), "a comparison do not fit");
  CHECK_OBJECTIVE_REFUSED((A.colwise() - x).sum(), "rows or columns do not fit: a 4 by 2 matrix, and x with 2 entries");
  CHECK_OBJECTIVE_REFUSED((A.rowwise() + x).sum(), "a sum by rows or columns");
  CHECK_OBJECTIVE_REFUSED((A.triangularView<Eigen::Lower>() * y).sum(), "a 4 by 2 matrix");
}

TEST_CASE("A single entry is spoken of in the singular") {
  CHECK_OBJECTIVE_REFUSED(Vector(1)[1], "which has 1 entry");
  CHECK_OBJECTIVE_REFUSED(Vector(1).dot(x), "has 2 entries, but 1 is expected");
  CHECK_OBJECTIVE_REFUSED((x + y.head(1)).sum(), "a vector with 1 entry");
}

TEST_CASE("A refusal names the lambda that caused it, and the user's own exception is left alone") {
  const auto outside = [](const Vector&, const Vector& y) { return y[2]; };
  CHECK_REFUSED(bilevel::Problem(bilevel::minimize(2, outside), pair_level()), "which has 2 entries (in F)");
  CHECK_REFUSED(bilevel::Problem(pair_level(), bilevel::minimize(2, outside)), "(in f)");
  CHECK_REFUSED(bilevel::Problem(pair_level().subject_to(outside), pair_level()), "(in the leader's constraints)");
  CHECK_REFUSED(bilevel::Problem(pair_level(), pair_level().subject_to(outside)), "(in the follower's constraints)");

  const auto throws = [](const Vector&, const Vector&) -> Expr { throw std::invalid_argument("mine"); };
  CHECK(tracing::refusal([&] { tracing::with_objective(throws); }) == "mine");
}

TEST_CASE("A branch on a variable is refused, and points to select") {
  CHECK_OBJECTIVE_REFUSED(x[0] > 0 ? x[0] : y[0], "select");
  CHECK_OBJECTIVE_REFUSED(x[0] == y[0] ? 1 : 2, "select");
  CHECK_OBJECTIVE_REFUSED(x[0] <= 1 && y[0] <= 1 ? 1 : 2, "select");
  CHECK_OBJECTIVE_REFUSED(std::max(x[0], y[0]), "select");
  CHECK_OBJECTIVE_REFUSED(std::clamp<Expr>(x[0], 0, 1), "select");
  CHECK_OBJECTIVE_REFUSED(y.normalized()[0], "select");
  Eigen::Index largest = 0;
  CHECK_OBJECTIVE_REFUSED(y.maxCoeff(&largest), "an Eigen function that branches");
  CHECK_OBJECTIVE_REFUSED(y.stableNorm(), "an Eigen function that branches");
  CHECK_OBJECTIVE_REFUSED(select(x[0] > 0 && y[0] > 0, x[0], 0), "nested to join conditions");
  CHECK_OBJECTIVE_REFUSED(x == y.head(2) ? 1 : 2, "select");
  CHECK_OBJECTIVE_REFUSED(select(y >= 0, 1, 2), "the condition of select compares whole vectors");
}

TEST_CASE("NaN in the data is refused, with the function that holds it") {
  const VectorXd c{{1, not_a_number}};
  CHECK_OBJECTIVE_REFUSED(c.dot(x), "NaN in the data of F");
  CHECK_OBJECTIVE_REFUSED(not_a_number, "NaN in the data of F");
  CHECK_OBJECTIVE_REFUSED(max(x[0], not_a_number), "NaN in the data of F");

  double cap = 1;
  const auto capped = pair_level().subject_to([&](const auto&, const auto& y) { return y[0] <= cap; });
  const bilevel::Problem problem{pair_level(), capped};
  cap = not_a_number;
  CHECK_REFUSED(bilevel::solve(problem), "NaN in the data of the follower's constraints");
  CHECK_REFUSED(bilevel::Problem(capped, pair_level()), "NaN in the data of the leader's constraints");
}

TEST_CASE("A variable kept from another problem or call is refused") {
  std::optional<Expr> kept;
  const bilevel::Problem first = tracing::with_objective([&](const Vector& x, const Vector&) {
    if (!kept) kept = x[0];
    return *kept;
  });
  CHECK_OBJECTIVE_REFUSED(*kept, "kept from another problem");
  CHECK_OBJECTIVE_REFUSED(x[0] * *kept, "kept from another problem");
  CHECK_REFUSED(sin(*kept), "kept from another problem");
  CHECK_REFUSED(bilevel::solve(first), "kept from another problem or call");
  CHECK_REFUSED(2 * Vector(2), "only inside a problem's lambda");
}

TEST_CASE("A comparison of vectors kept from another call is refused") {
  std::optional<bilevel::Constraint> kept;
  const auto level = pair_level().subject_to([&](const Vector&, const Vector& y) {
    if (!kept) kept = y >= 0;
    return *kept;
  });
  const bilevel::Problem problem{pair_level(), level};
  CHECK_REFUSED(problem.sizes(), "kept from another problem or call");
}

#undef CHECK_OBJECTIVE_REFUSED

TEST_CASE("Rows whose sets are open are refused") {
  const auto strict = pair_level().subject_to([](const auto&, const auto& y) { return y[0] < 1; });
  const auto unequal = pair_level().subject_to([](const auto& x, const auto&) { return x[0] != 1; });
  CHECK_REFUSED(bilevel::Problem(pair_level(), strict), "the follower's constraints use <, > or !=");
  CHECK_REFUSED(bilevel::Problem(unequal, pair_level()), "the leader's constraints use <, > or !=");
}

TEST_CASE("Bad sizes, bounds and starts are refused") {
  CHECK_REFUSED(bilevel::minimize(-1, &tracing::squares), "the size of a level");
  CHECK_REFUSED(bilevel::Problem(pair_level(), bilevel::minimize(0, &tracing::squares)), "the follower's size");
  CHECK_REFUSED(pair_level().within(1, 0), "bounds of variable 0 are crossed: no number is at least 1 and at most 0");
  CHECK_REFUSED(pair_level().within(0.1, 1e-9), "at least 0.1 and at most 1e-09");
  CHECK_REFUSED(pair_level().within(0.1 + 0.2, 0.3), "at least 0.30000000000000004 and at most 0.2999");
  CHECK_REFUSED(pair_level().within({0, 2}, 1), "bounds of variable 1 are crossed");
  CHECK_REFUSED(pair_level().within(infinite, infinite), "crossed");
  CHECK_REFUSED(pair_level().within(0, {1, not_a_number}), "bound 1 is NaN");
  CHECK_REFUSED(pair_level().within(VectorXd::Zero(3), 1), "the lower bound has 3 entries, but 2 are expected");
  CHECK_REFUSED(pair_level().within(0, std::array{1}), "the upper bound has 1 entry, but 2 are expected");
  CHECK_REFUSED(pair_level().starting_at({1, 2, 3}), "the start has 3 entries");
  CHECK_REFUSED(pair_level().starting_at(VectorXd()), "the start has 0 entries");
  CHECK_REFUSED(pair_level().starting_at({1, not_a_number}), "entry 1 of the start is not finite");
  CHECK_REFUSED(pair_level().starting_at(infinite), "the start is not finite");
}
