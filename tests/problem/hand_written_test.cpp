#include <Eigen/Core>
#include <array>
#include <cmath>
#include <cstddef>
#include <memory>
#include <sstream>
#include <vector>

#include <bilevel/bilevel.hpp>

#include "support/tracing.hpp"

namespace {

using bilevel::HandWritten, bilevel::HandWrittenProblem;
using Doubles = const Eigen::VectorXd&;

/// Errors to plant in the derivatives of the follower's row.
struct Slips {
  double gradient = 0, upper_hessian = 0;
};

/// a x + b y0 + c y1 + d
HandWritten affine(double a, double b, double c, double d) {
  return {[=](Doubles x, Doubles y) { return a * x[0] + b * y[0] + c * y[1] + d; },
          [=](Doubles, Doubles) { return Eigen::RowVector3d(a, b, c); },
          [](Doubles, Doubles) { return Eigen::Matrix3d::Zero().eval(); }};
}

HandWrittenProblem written_by_hand(Slips slips = {}) {
  const HandWritten F([](Doubles x, Doubles y) { return y[0] - x[0] * x[0] / 4; },
                      [](Doubles x, Doubles) { return Eigen::Vector3d(-x[0] / 2, 1, 0); },
                      [](Doubles, Doubles) { return Eigen::Matrix3d{{-0.5, 0, 0}, {0, 0, 0}, {0, 0, 0}}; });
  const HandWritten disc(
      [](Doubles x, Doubles y) { return y.squaredNorm() - x[0]; },
      [=](Doubles, Doubles y) { return Eigen::Vector3d(-1, 2 * y[0], 2 * y[1] + slips.gradient); },
      [=](Doubles, Doubles) { return Eigen::Matrix3d{{0, slips.upper_hessian, 0}, {0, 2, 0}, {0, 0, 2}}; });
  return {bilevel::maximize(1, F).within(0.1, 4).starting_at({2}), bilevel::maximize(2, affine(0, 1, 1, 0))
                                                                       .subject_to(affine(0, 1, 0, -9))
                                                                       .subject_to(affine(0, 1, -1, 0).as_equality())
                                                                       .subject_to(disc)
                                                                       .within(0, 5)};
}

bilevel::Problem traced_twin() {
  return {bilevel::maximize(1, [](const auto& x, const auto& y) { return y[0] - x[0] * x[0] / 4; })
              .within(0.1, 4)
              .starting_at({2}),
          bilevel::maximize(2, [](const auto&, const auto& y) { return y.sum(); })
              .subject_to([](const auto& x, const auto& y) {
                return std::array{y[0] <= 9, y[0] == y[1], y.squaredNorm() <= x[0]};
              })
              .within(0, 5)};
}

/// Both objectives are `function`, of one x and one y.
HandWrittenProblem twice(const HandWritten& function) {
  return {bilevel::minimize(1, function), bilevel::minimize(1, function)};
}

const Eigen::VectorXd some_x{{1.5}};
const Eigen::VectorXd some_y{{0.5, -2}};

}  // namespace

TEST_CASE("A hand-written problem has the rows and derivatives of its traced twin") {
  REQUIRE(written_by_hand().sizes() == traced_twin().sizes());
  CHECK(written_by_hand().senses() == traced_twin().senses());
  CHECK(written_by_hand().start() == traced_twin().start());
  const auto by_hand = tracing::evaluate(written_by_hand(), some_x, some_y);
  const auto traced = tracing::evaluate(traced_twin(), some_x, some_y);
  std::vector<bilevel::Derivatives<double>> expected;
  bilevel::detail::for_each_function(traced, [&](int, const auto& function) { expected.push_back(function); });
  bilevel::detail::for_each_function(by_hand, [&](int number, const auto& function) {
    const auto& twin = expected[static_cast<std::size_t>(number)];
    CHECK(function.value == twin.value);
    CHECK(function.gradient == twin.gradient);
    CHECK(function.hessian == twin.hessian);
  });
}

TEST_CASE("A hand-written problem is solved, without a proof") {
  // y0 = sqrt(x / 2), so F is largest where x^3 = 1/2.
  const double x = std::cbrt(0.5);
  const bilevel::Result result = bilevel::solve(written_by_hand());
  CHECK(result.status == bilevel::Status::solved);
  CHECK(result.certificate == bilevel::Certificate::searched);
  CHECK_THAT(result.x[0], WithinAbs(x, 1e-5));
  CHECK_THAT(result.F, WithinAbs(std::sqrt(x / 2) - x * x / 4, 1e-6));
  CHECK_THAT(bilevel::solve(traced_twin()).F, WithinAbs(result.F, 1e-6));
}

TEST_CASE("check_derivatives names the wrong entry") {
  const auto report = [](Slips slips) { return bilevel::check_derivatives(written_by_hand(slips), some_x, some_y); };
  CHECK(report({}).passed);
  CHECK(bilevel::check_derivatives(traced_twin(), some_x, some_y).passed);

  const auto gradient = report({.gradient = 1e-4, .upper_hessian = 5});
  CHECK_FALSE(gradient.passed);
  CHECK(gradient.entry == "the gradient of g[1] by y[1]");
  CHECK(gradient.given == -4 + 1e-4);
  CHECK_THAT(gradient.estimated, WithinAbs(-4, 1e-8));

  std::ostringstream text;
  text << report({.upper_hessian = 0.5});
  CHECK_THAT(text.str(), ContainsSubstring("the Hessian of g[1] by x[0] and y[0] is 0.5"));
  CHECK_FALSE(report({.gradient = std::nan("")}).passed);
}

TEST_CASE("check_derivatives allows for large values and sharp curvature, and still finds an error there") {
  const auto passes = [](double offset, double at, double factor) {
    const HandWritten function(
        [=](Doubles x, Doubles y) { return offset + std::log(x[0]) + y[0]; },
        [=](Doubles x, Doubles) { return Eigen::Vector2d(factor / x[0], 1); },
        [=](Doubles x, Doubles) { return Eigen::Matrix2d{{-factor / (x[0] * x[0]), 0}, {0, 0}}; });
    return bilevel::check_derivatives(twice(function), tracing::single(at), tracing::single(1)).passed;
  };
  CHECK(passes(1e7, 1, 1));
  CHECK(passes(0, 1e-3, 1));
  CHECK_FALSE(passes(1e7, 1, 1.01));
  CHECK_FALSE(passes(0, 1e-3, 1.01));
}

TEST_CASE("Hand-written derivatives of the wrong size are refused") {
  const auto sized = [](int rows, int columns, int hessian) {
    return twice({[owned = std::make_unique<double>(1)](Doubles, Doubles) { return *owned; },
                  [=](Doubles, Doubles) { return Eigen::MatrixXd::Zero(rows, columns).eval(); },
                  [=](Doubles, Doubles) { return Eigen::MatrixXd::Zero(hessian, hessian).eval(); }});
  };
  const Eigen::VectorXd one = tracing::single(1);
  CHECK(bilevel::check_derivatives(sized(2, 1, 2), one, one).passed);
  CHECK_REFUSED(bilevel::check_derivatives(sized(1, 1, 2), one, one), "the derivatives of F must be by all 2");
  CHECK_REFUSED(bilevel::check_derivatives(sized(2, 2, 2), one, one), "the derivatives of F");
  CHECK_REFUSED(bilevel::solve(sized(2, 1, 1)), "the derivatives of F");
  CHECK_REFUSED(bilevel::check_derivatives(sized(2, 1, 2), one, some_y), "y has 2 entries");
  CHECK_REFUSED(bilevel::check_derivatives(sized(2, 1, 2), one, one, 0), "tolerance");
}
