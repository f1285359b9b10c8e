#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>

#include <bolib/bolib.hpp>

#include "support/catch.hpp"

namespace {

bilevel::Evaluation<> evaluate_example(const bolib::Example& example, const Eigen::VectorXd& point) {
  const bilevel::Sizes sizes = example.problem.sizes();
  REQUIRE(point.size() == sizes.x + sizes.y);
  bilevel::Evaluation<> at(sizes);
  example.problem.evaluate(point.head(sizes.x), point.tail(sizes.y), at);
  return at;
}

void check_best_point(const bolib::Example& example) {
  constexpr double rounding = 1e-6;  // best_F is listed to seven digits
  INFO(example.name);
  const auto at = evaluate_example(example, example.best_point);
  CHECK_THAT(at.F.value, WithinAbs(*example.best_F, rounding * (1 + std::abs(*example.best_F))));
  for (const auto& row : at.G) CHECK(row.value <= rounding);
  for (const auto& row : at.g) CHECK(row.value <= rounding);
}

}  // namespace

TEST_CASE("the catalogue holds BOLIB's 173 problems, the paper's first") {
  const auto& all = bolib::all();
  REQUIRE(all.size() == 173);
  CHECK(std::ranges::count(all, bolib::Group::nonlinear, &bolib::Example::group) == 138);
  CHECK(std::ranges::count(all, bolib::Group::linear, &bolib::Example::group) == 24);
  CHECK(std::ranges::count(all, bolib::Group::simple, &bolib::Example::group) == 11);
  CHECK(bolib::paper_set().size() == 124);
  CHECK(bolib::paper_set().front().name == "AiyoshiShimizu1984Ex2");
  CHECK(bolib::paper_set().back().name == "Zlobec2001b");
}

TEST_CASE("each problem is found by its name, and by no other") {
  for (const bolib::Example& example : bolib::all()) CHECK(bolib::find(example.name) == &example);
  CHECK(bolib::find("Bard1988") == nullptr);
  CHECK(bolib::find("") == nullptr);
}

TEST_CASE("each best known point has its F and meets every row") {
  int scored = 0;
  for (const bolib::Example& example : bolib::all()) {
    if (example.best_F) {
      check_best_point(example);
      ++scored;
    } else {
      INFO(example.name);
      CHECK(example.best_point.size() == 0);
      CHECK_FALSE(example.note.empty());
    }
  }
  CHECK(scored == 163);
}

TEST_CASE("an F reaches the best known one from below, or within a thousandth of 1 + |best| above") {
  const bolib::Example& example = *bolib::find("LiuHart1994");  // its best F is -16
  CHECK(example.reaches_best(-20));
  CHECK(example.reaches_best(-16 + 0.0169));
  CHECK_FALSE(example.reaches_best(-16 + 0.0171));
  CHECK_FALSE(example.reaches_best(std::nan("")));
  CHECK_FALSE(bolib::find("Zlobec2001b")->reaches_best(-1));
}

TEST_CASE("a start is split between the levels, and is otherwise all ones") {
  CHECK(bolib::find("Bard1988Ex3")->problem.start() == Eigen::Vector4d(0, 2, 4, 1));
  CHECK(bolib::find("Bard1991Ex1")->problem.start() == Eigen::Vector3d::Ones());
}

TEST_CASE("the linear problems have no curvature, and the simple ones no use for x") {
  for (const bolib::Example& example : bolib::all()) {
    if (example.group == bolib::Group::nonlinear) continue;
    INFO(example.name);
    const auto at = evaluate_example(example, example.problem.start());
    auto functions = at.G;
    functions.insert(functions.end(), at.g.begin(), at.g.end());
    functions.insert(functions.end(), {at.F, at.f});
    for (const auto& function : functions)
      CHECK((example.group == bolib::Group::linear ? function.hessian.norm() : function.gradient[0]) == 0);
  }
}

TEST_CASE("equal weights earn 1.15 in a portfolio of any size") {
  const std::string name = GENERATE("RobustPortfolioP1", "RobustPortfolioP2");
  const int assets = GENERATE(1, 3, 25);
  const bolib::Example example = bolib::at_size(name, assets);
  REQUIRE(example.problem.sizes() == bilevel::Sizes{.x = assets + 1, .y = assets, .G = assets + 3, .g = assets + 1});
  check_best_point(example);

  // The yields are the follower's optimum: they lie on the ellipsoid, whose normal there opposes the weights.
  const auto at = evaluate_example(example, example.best_point);
  CHECK_THAT(at.g[0].value, WithinAbs(0, 1e-10));
  CHECK((at.g[0].gradient.tail(assets).normalized() + at.f.gradient.tail(assets).normalized()).norm() < 1e-10);
}

TEST_CASE("the rows of OptimalControl are Poisson's equation") {
  constexpr int side = 5;
  constexpr int points = side * side;
  constexpr double spacing = 2.0 / (side + 1);
  const bolib::Example example = bolib::at_size("OptimalControl", side);
  REQUIRE(example.problem.sizes() == bilevel::Sizes{.x = 2, .y = 2 * points, .G = 3, .g = 2 * points, .h = points});

  // The five-point stencil is exact for the state (1 - a^2)(1 - b^2), which vanishes on the boundary.
  Eigen::VectorXd point = Eigen::VectorXd::Zero(2 + 2 * points);
  for (int k = 0; k < points; ++k) {
    const int row = k / side;
    const double along = 1 - std::pow(-1 + (k % side + 1) * spacing, 2);
    const double across = 1 - std::pow(-1 + (row + 1) * spacing, 2);
    point[2 + k] = along * across;
    point[2 + points + k] = 2 * (along + across);
  }
  for (const auto& row : evaluate_example(example, point).h) CHECK_THAT(row.value, WithinAbs(0, 1e-14));

  // With x = 0 and no state, the follower pays for the control alone: 0.01 u^2 / 2 on each cell.
  point.setZero();
  point.tail(points).setConstant(10);
  const auto at = evaluate_example(example, point);
  CHECK_THAT(at.f.value, WithinRel(0.5 * points * spacing * spacing, 1e-14));
  CHECK(std::ranges::count_if(at.g, [](const auto& row) { return row.value == 0; }) == points);
}

TEST_CASE("ShehuEtal2019Ex42 has a positive definite Q, and the same data each time") {
  constexpr int unknowns = 12;
  const bolib::Example example = bolib::at_size("ShehuEtal2019Ex42", unknowns);
  REQUIRE(example.problem.sizes() == bilevel::Sizes{.x = 1, .y = 2 * unknowns, .g = 2 * unknowns});

  const Eigen::VectorXd point = Eigen::VectorXd::LinSpaced(1 + 2 * unknowns, 0, 1);
  const auto at = evaluate_example(example, point);
  const Eigen::MatrixXd Q = at.F.hessian.block(1, 1, unknowns, unknowns);
  CHECK(Q.llt().info() == Eigen::Success);
  CHECK(evaluate_example(bolib::at_size(example.name, unknowns), point).f.value == at.f.value);

  // Raising both parts of the signal alike changes only the 1-norm.
  const auto raised = evaluate_example(example, point.array() + 1);
  CHECK_THAT(raised.f.value - at.f.value, WithinAbs(0.001 * 2 * unknowns, 1e-12));
}

TEST_CASE("only the four families take a size, and only one in their range") {
  CHECK(std::ranges::count_if(bolib::all(), bolib::is_scalable, &bolib::Example::name) == 4);
  CHECK_THROWS_AS(bolib::at_size("Bard1988Ex1", 10), std::invalid_argument);
  CHECK_THROWS_WITH(bolib::at_size("RobustPortfolioP1", 0), ContainsSubstring("size"));
  CHECK_THROWS_WITH(bolib::at_size("OptimalControl", 100'000), ContainsSubstring("from 1 to 1000"));
}
