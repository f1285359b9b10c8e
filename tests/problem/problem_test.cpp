// From the statement of a problem to its rows, signs and start.
#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <limits>
#include <vector>

#include <bilevel/problem/evaluator.hpp>

#include "support/tracing.hpp"

namespace {

using bilevel::Problem, bilevel::Sizes, bilevel::minimize;
using tracing::Constraint, tracing::Expr, tracing::MatrixXd, tracing::squares, tracing::VectorXd;
using Values = std::vector<double>;

constexpr double unlimited = std::numeric_limits<double>::infinity();

Values values_of(const std::vector<bilevel::Derivatives<double>>& rows) {
  Values values(rows.size());
  std::ranges::transform(rows, values.begin(), &bilevel::Derivatives<double>::value);
  return values;
}

/// At x = 1, y = (2, 5).
bilevel::Evaluation<> with_follower(const bilevel::Level& follower) {
  return tracing::evaluate(Problem{minimize(1, &squares), follower}, tracing::single(1), VectorXd{{2, 5}});
}

template <class Rows>
Values inequalities(const Rows& rows) {
  return values_of(with_follower(minimize(2, &squares).subject_to(rows)).g);
}

}  // namespace

TEST_CASE("Rows may come alone or in any usual container") {
  CHECK(inequalities([](const auto& x, const auto& y) { return y[0] <= x[0]; }) == Values{1});
  CHECK(inequalities([](const auto& x, const auto& y) { return y[0] >= x[0]; }) == Values{-1});
  CHECK(inequalities([](const auto&, const auto& y) { return y[1]; }) == Values{5});
  // NOLINTNEXTLINE(performance-unnecessary-value-param)
  CHECK(inequalities([](auto x, auto y) { return std::array{y[0] - x[0], y[1]}; }) == Values{1, 5});
  CHECK(inequalities([](const auto&, const auto& y) { return std::array<Constraint, 2>{y[0], 3 <= y[1]}; }) ==
        Values{2, -2});
  CHECK(inequalities([](const auto&, const auto& y) { return std::vector{y[0] <= 0, y[1] <= 1}; }) == Values{2, 4});
  CHECK(inequalities([](const auto&, const auto& y) { return y; }) == Values{2, 5});
  CHECK(inequalities([](const auto&, const auto& y) { return (y.array() - 1).eval(); }) == Values{1, 4});
  CHECK(inequalities([](const auto&, const auto& y) { return Eigen::Vector2<Expr>(y[1], y[0]); }) == Values{5, 2});
  CHECK(inequalities([](const auto&, const auto& y) {
          Eigen::VectorX<Constraint> rows(2);
          rows << (y[0] <= 1), (y[1] >= 1);
          return rows;
        }) == Values{1, -4});
  CHECK(inequalities([](const auto&, const auto&) { return std::vector<Constraint>{}; }).empty());
}

TEST_CASE("Whole vectors compare entry by entry") {
  const MatrixXd A{{1, 1}, {1, -1}, {0, 2}};
  const VectorXd b{{1, 2, 3}};
  CHECK(inequalities([&](const auto&, const auto& y) { return A * y - b; }) == Values{6, -5, 7});
  CHECK(inequalities([&](const auto&, const auto& y) { return A * y <= b; }) == Values{6, -5, 7});
  CHECK(inequalities([&](const auto&, const auto& y) { return b <= A * y; }) == Values{-6, 5, -7});
  CHECK(inequalities([&](const auto&, const auto& y) { return A.row(0) * y >= 1; }) == Values{-6});
  CHECK(inequalities([](const auto&, const auto& y) { return y.array().square() <= 1; }) == Values{3, 24});
  CHECK(inequalities([](const auto& x, const auto& y) { return std::array{y >= 0, y <= x[0]}; }) ==
        Values{-2, -5, 1, 4});

  const auto out = with_follower(minimize(2, &squares).subject_to([&](const auto& x, const auto& y) {
    return std::array{A * y == b, y.tail(1) == x, y == 2};
  }));
  CHECK(out.g.empty());
  CHECK(values_of(out.h) == Values{6, -5, 7, 4, 0, 3});
}

TEST_CASE("Comparisons of vectors and of numbers mix in one container") {
  const auto out = with_follower(minimize(2, &squares).subject_to([](const auto& x, const auto& y) {
    return std::array{y <= x[0], y.sum() == 1, y.head(0) >= 0, y[0] >= 0, y == 3};
  }));
  CHECK(values_of(out.g) == Values{1, 4, -2});
  CHECK(values_of(out.h) == Values{6, -1, 2});

  CHECK(inequalities([](const auto&, const auto& y) {
          std::vector<Constraint> rows{y[1]};
          for (const double cap : {1, 2}) rows.push_back(y <= cap);
          rows.push_back(y * Eigen::RowVector2d(1, 10) <= 0);
          return rows;
        }) == Values{5, 1, 4, 0, 3, 2, 5, 20, 50});
}

TEST_CASE("A named level changes in place, and keeps its earlier bounds") {
  auto level = minimize(2, &squares).within(0, unlimited);
  const bilevel::Level variant = bilevel::Level(level).within(-unlimited, 6);
  level.within(1, unlimited);
  CHECK(values_of(with_follower(variant).g) == Values{-2, -5, -4, -1});
  CHECK(values_of(with_follower(level).g) == Values{-2, -5, -1, -4});
}

TEST_CASE("Rows keep their order, with bounds last, and an equality is one row") {
  const auto level =
      minimize(2, &squares)
          .within({0, 4}, {3, 4})
          .subject_to([](const auto& x, const auto& y) { return std::array{y[0] == 10 * x[0], y[1] <= 20}; })
          .subject_to([](const auto&, const auto& y) { return y[0] <= 30; });
  const auto out = with_follower(level);
  CHECK(values_of(out.g) == Values{-15, -28, -2, -1});
  CHECK(values_of(out.h) == Values{-8, 1});
  CHECK(out.h[0].gradient == VectorXd{{-10, 1, 0}});
  CHECK(out.g[2].gradient == VectorXd{{0, -1, 0}});
  CHECK(Problem{level, minimize(2, &squares)}.sizes() == Sizes{.x = 2, .y = 2, .G = 4, .H = 2});
}

TEST_CASE("Bounds may be numbers or vectors, and an infinite one is none") {
  const auto bounds = [](const auto& lower, const auto& upper) {
    return values_of(with_follower(minimize(2, &squares).within(lower, upper)).g);
  };
  CHECK(bounds(0, 8.5) == Values{-2, -6.5, -5, -3.5});
  CHECK(bounds(VectorXd{{1, -unlimited}}, unlimited) == Values{-1});
  CHECK(bounds(-unlimited, Eigen::RowVector2d(3, 7)) == Values{-1, -2});
  CHECK(bounds(std::array{0, 1}, VectorXd::Constant(2, unlimited)) == Values{-2, -4});
  CHECK(bounds(-unlimited, unlimited).empty());
}

TEST_CASE("A row with an infinite side is finite and holds") {
  const VectorXd capacity{{unlimited, 6}};
  CHECK(inequalities([&](const auto&, const auto& y) { return y <= capacity; }) == Values{-1, -1});
  CHECK(inequalities([&](const auto&, const auto& y) { return y[0] >= -unlimited; }) == Values{-1});
}

TEST_CASE("Any block of rows may be absent, and so may x") {
  for (unsigned present = 0; present < 16; ++present) {
    const auto has = [&](unsigned block) { return static_cast<int>((present >> block) & 1U); };
    const auto level = [&](unsigned first_block) {
      auto result = minimize(1, &squares);
      if (has(first_block) == 1) result.within(-unlimited, 3);
      if (has(first_block + 1) == 1) result.subject_to([](const auto& x, const auto& y) { return x[0] == y[0]; });
      return result;
    };
    const Problem problem{level(0), level(2)};
    CHECK(problem.sizes() == Sizes{1, 1, has(0), has(1), has(2), has(3)});
    CHECK(tracing::evaluate(problem, tracing::single(1), tracing::single(2)).f.value == 5);
  }
  CHECK(tracing::derivatives(&squares, VectorXd(), tracing::single(3)).gradient == tracing::single(6));
}

TEST_CASE("A maximised objective is reported as stated, and minimised as its negative") {
  const auto product = [](const auto& x, const auto& y) { return x[0] * y[0]; };
  const Problem problem{minimize(1, product), bilevel::maximize(1, product)};
  CHECK(problem.senses() == bilevel::Senses{bilevel::Sense::minimize, bilevel::Sense::maximize});
  const auto out = tracing::evaluate(problem, tracing::single(2), tracing::single(3));
  CHECK(out.f.value == 6);
  CHECK(out.f.gradient == out.F.gradient);
  CHECK(out.f.hessian == out.F.hessian);

  bilevel::detail::Evaluator<double> evaluator(problem);
  evaluator.evaluate(std::array{2.0, 3.0}.data(), bilevel::detail::Order::values);
  CHECK(evaluator.values()[1] == -6);
  CHECK(evaluator.objective(1) == 6);
}

TEST_CASE("The start is all ones unless it is given") {
  const auto start = [](const bilevel::Level& leader) { return Problem{leader, minimize(1, &squares)}.start(); };
  CHECK(start(minimize(2, &squares)) == VectorXd{{1, 1, 1}});
  CHECK(start(minimize(2, &squares).starting_at(VectorXd{{4, 5}})) == VectorXd{{4, 5, 1}});
  CHECK(start(minimize(2, &squares).starting_at({2, 1})) == VectorXd{{2, 1, 1}});
  CHECK(start(minimize(2, &squares).starting_at(VectorXd::Zero(2))) == VectorXd{{0, 0, 1}});
  CHECK(start(minimize(2, &squares).starting_at(7)) == VectorXd{{7, 7, 1}});
}

TEST_CASE("An objective may be a plain number") {
  const Problem problem{minimize(1, [](const auto&, const auto&) { return 0; }),
                        minimize(1, [](const auto&, const auto&) { return 2.5; })};
  const auto out = tracing::evaluate(problem, tracing::single(1), tracing::single(1));
  CHECK(out.f.value == 2.5);
  CHECK(out.f.gradient.isZero(0));
}
