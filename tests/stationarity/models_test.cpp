#include <cmath>
#include <limits>
#include <vector>

#include <bilevel/stationarity/find_stationary.hpp>

#include "support/catch.hpp"

namespace {

/// The leader minimises (x - 1)^2 + (y - 2)^2. The follower maximises y subject to y <= x^2 / 2.
template <class Scalar>
struct FixedSizeModel {
  using Evaluation = bilevel::Evaluation<Scalar, 1, 1>;

  [[nodiscard]] bilevel::Sizes sizes() const { return {.x = 1, .y = 1, .g = 1}; }
  [[nodiscard]] bilevel::Senses senses() const { return {.follower = bilevel::Sense::maximize}; }

  void evaluate(const typename Evaluation::X& x, const typename Evaluation::Y& y, Evaluation& out) const {
    out.F.value = (x[0] - 1) * (x[0] - 1) + (y[0] - 2) * (y[0] - 2);
    out.F.gradient << 2 * (x[0] - 1), 2 * (y[0] - 2);
    out.F.hessian << 2, 0, 0, 2;
    out.f.value = y[0];
    out.f.gradient << 0, 1;
    out.g[0].value = y[0] - x[0] * x[0] / 2;
    out.g[0].gradient << -x[0], 1;
    out.g[0].hessian(0, 0) = -1;
  }
};

}  // namespace

TEMPLATE_TEST_CASE("A struct with fixed sizes is solved to the precision of long double", "", bilevel::GaussNewton,
                   bilevel::PseudoInverse, bilevel::LevenbergMarquardt) {
  const long double tolerance = 32 * std::numeric_limits<long double>::epsilon();
  const auto run = bilevel::find_stationary(FixedSizeModel<long double>{}, TestType{}, {.tolerance = tolerance});
  REQUIRE(run.stop == bilevel::Stop::converged);
  const long double x = run.x[0];
  CHECK(std::abs(x * x * x - 2 * x - 2) < 8 * tolerance);  // F is stationary along y = x^2 / 2
  CHECK(std::abs(run.f - x * x / 2) < 8 * tolerance);
  CHECK(std::abs(run.w[0] - 1) < 8 * tolerance);
}

TEST_CASE("Any blocks of constraints may be absent, and either level may maximise") {
  const int blocks = GENERATE(range(0, 16));
  const double sign = GENERATE(1.0, -1.0);
  const bool G = (blocks & 1) != 0, H = (blocks & 2) != 0, g = (blocks & 4) != 0, h = (blocks & 8) != 0;
  CAPTURE(G, H, g, h, sign);
  const auto level = [&](auto objective) {
    const auto signed_objective = [=](const auto& x, const auto& y) { return sign * objective(x, y); };
    return sign > 0 ? bilevel::minimize(2, signed_objective) : bilevel::maximize(2, signed_objective);
  };
  auto leader = level([](const auto& x, const auto&) { return pow(x[0] - 3, 2) + pow(x[1] - 3, 2) + 1; });
  auto follower = level([](const auto&, const auto& y) { return pow(y[0] - 3, 2) + pow(y[1] - 3, 2) + 2; });
  if (G) leader.subject_to([](const auto& x, const auto&) { return x[0] <= 2; });
  if (H) leader.subject_to([](const auto& x, const auto&) { return x[1] - 4 == 0; });
  if (g) follower.subject_to([](const auto&, const auto& y) { return y[0] <= 2; });
  if (h) follower.subject_to([](const auto&, const auto& y) { return y[1] - 4 == 0; });

  const auto run = bilevel::find_stationary(bilevel::Problem{leader, follower}, bilevel::GaussNewton{},
                                            {.lambda = 2, .tolerance = 1e-10});
  REQUIRE(run.stop == bilevel::Stop::converged);
  std::vector<double> z{G ? 2.0 : 3.0, H ? 4.0 : 3.0, g ? 2.0 : 3.0, h ? 4.0 : 3.0};
  const auto add_multipliers = [&](bool inequality, bool equality, double size) {
    if (inequality) z.push_back(size);
    if (equality) z.push_back(-size);  // free, so it may be negative
  };
  add_multipliers(g, h, 4);
  add_multipliers(G, H, 2);
  add_multipliers(g, h, 2);
  REQUIRE(run.z().size() == std::ssize(z));
  CHECK((run.z() - Eigen::VectorXd::Map(z.data(), std::ssize(z))).norm() < 1e-9);
  CHECK(run.F == Approx(sign * (1 + G + H)));
  CHECK(run.f == Approx(sign * (2 + g + h)));
}

TEST_CASE("The leader may have no variables") {
  const bilevel::Problem problem{bilevel::minimize(0, [](const auto&, const auto& y) { return pow(y[0] - 2, 2); }),
                                 bilevel::minimize(1, [](const auto&, const auto& y) { return pow(y[0] - 2, 2); })};
  const auto run = bilevel::find_stationary(problem, bilevel::GaussNewton{});
  CHECK(run.x.size() == 0);
  CHECK(run.y[0] == Approx(2));
}
