// A user's struct as the problem, with sizes fixed at compile time and with other scalars.
#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include <bilevel/bilevel.hpp>

#include "support/tracing.hpp"

namespace {

/// F = (x - 1)^2 + (y - 1/3)^2 and f = (y - 1/3)^2, with y <= 2. The answer is x = 1, y = 1/3.
template <class Real>
struct Thirds {
  using Evaluation = bilevel::Evaluation<Real, 1, 1>;
  bilevel::Sizes claimed{.x = 1, .y = 1, .g = 1};

  [[nodiscard]] bilevel::Sizes sizes() const { return claimed; }

  void evaluate(const typename Evaluation::X& x, const typename Evaluation::Y& y, Evaluation& out) const {
    const Real miss = y[0] - Real{1} / 3;
    out.F.value = (x[0] - 1) * (x[0] - 1) + miss * miss;
    out.F.gradient << 2 * (x[0] - 1), 2 * miss;
    out.F.hessian << 2, 0, 0, 2;
    out.f.value = miss * miss;
    out.f.gradient[1] = 2 * miss;
    out.f.hessian(1, 1) = 2;
    out.g[0].value = y[0] - 2;
    out.g[0].gradient[1] = 1;
  }
};

/// The same with the optional members: the leader maximises -F.
struct NegatedThirds : Thirds<double> {
  [[nodiscard]] bilevel::Senses senses() const { return {.leader = bilevel::Sense::maximize}; }
  [[nodiscard]] Eigen::Vector2d start() const { return {5, -5}; }

  void evaluate(const Evaluation::X& x, const Evaluation::Y& y, Evaluation& out) const {
    Thirds::evaluate(x, y, out);
    out.F = {7 - out.F.value, -out.F.gradient, -out.F.hessian};
  }
};

struct WholeThirds : Thirds<double> {
  std::vector<int> whole{0};
  [[nodiscard]] const std::vector<int>& integers() const { return whole; }
};

/// F = (x - 7)^2 + y and f = (y - 20)^2, under a row that is the bound y <= 1 only up to x = 5.
struct LateBend {
  using Evaluation = bilevel::Evaluation<double, 1, 1>;

  [[nodiscard]] static bilevel::Sizes sizes() { return {.x = 1, .y = 1, .g = 1}; }

  static void evaluate(const Evaluation::X& x, const Evaluation::Y& y, Evaluation& out) {
    const double beyond = std::max(x[0] - 5, 0.0);
    out.F.value = (x[0] - 7) * (x[0] - 7) + y[0];
    out.F.gradient << 2 * (x[0] - 7), 1;
    out.F.hessian(0, 0) = 2;
    out.f.value = (y[0] - 20) * (y[0] - 20);
    out.f.gradient[1] = 2 * (y[0] - 20);
    out.f.hessian(1, 1) = 2;
    out.g[0].value = y[0] - 1 - beyond * beyond * beyond;
    out.g[0].gradient << -3 * beyond * beyond, 1;
    out.g[0].hessian(0, 0) = -6 * beyond;
  }
};

struct DropsItsRows : Thirds<double> {
  void evaluate(const Evaluation::X&, const Evaluation::Y&, Evaluation& out) const { out.g.clear(); }
};

struct NoEvaluate {
  using Evaluation = bilevel::Evaluation<>;
  [[nodiscard]] bilevel::Sizes sizes() const { return {}; }
};

static_assert(bilevel::ProblemModel<bilevel::Problem> && bilevel::ProblemModel<bilevel::HandWrittenProblem>);
static_assert(bilevel::ProblemModel<Thirds<long double>> && !bilevel::ProblemModel<NoEvaluate>);
static_assert(decltype(Thirds<double>::Evaluation::Function::hessian)::SizeAtCompileTime == 4);

}  // namespace

TEST_CASE("A struct with fixed sizes works with every call") {
  const Thirds<double> model;
  using One = Eigen::Matrix<double, 1, 1>;
  CHECK(bilevel::check_derivatives(model, One(0.3), One(4.0)).passed);

  const auto run = bilevel::find_stationary(model, bilevel::GaussNewton{});
  CHECK(run.stop == bilevel::Stop::converged);
  CHECK_THAT(run.y[0], WithinAbs(1.0 / 3, 1e-5));

  const bilevel::Result result = bilevel::solve(model);
  CHECK(result.status == bilevel::Status::solved);
  CHECK_THAT(result.x[0], WithinAbs(1, 1e-6));
  CHECK(bilevel::check(model, result.x, result.y).feasible());
  CHECK_FALSE(bilevel::check(model, result.x, tracing::single(0)).feasible());
}

TEST_CASE("A struct in long double reaches that precision") {
  constexpr long double tolerance = 16 * std::numeric_limits<long double>::epsilon();
  const auto run =
      bilevel::find_stationary(Thirds<long double>{}, bilevel::GaussNewton{}, {.mu = 0, .tolerance = tolerance});
  CHECK(run.stop == bilevel::Stop::converged);
  CHECK(std::abs(run.y[0] - 1.0L / 3) <= tolerance);
  CHECK_THAT(bilevel::solve(Thirds<long double>{}).y[0], WithinAbs(1.0 / 3, 1e-6));
}

TEST_CASE("A struct may give its senses and its start") {
  const auto run = bilevel::find_stationary(NegatedThirds{}, bilevel::GaussNewton{}, {.history = true});
  CHECK(run.history.front().z.head(2) == Eigen::Vector2d(5, -5));
  CHECK_THAT(bilevel::solve(NegatedThirds{}).F, WithinAbs(7, 1e-9));
}

TEST_CASE("A struct that contradicts its own sizes is refused") {
  CHECK_REFUSED(bilevel::solve(Thirds<double>{{.x = 2, .y = 1, .g = 1}}), "Evaluation::X");
  CHECK_REFUSED(bilevel::solve(Thirds<double>{{.x = 1, .y = 1, .g = -1}}), "must not be negative");
  CHECK_REFUSED(bilevel::solve(Thirds<double>{{.x = 1, .y = 1, .g = 20000000}}), "the limit is 50,000,000");
  CHECK_REFUSED(bilevel::Evaluation<>({.x = 1, .y = 0}), "at least one entry");
  CHECK_REFUSED(bilevel::solve(DropsItsRows{}), "changed the number of rows");
}

TEST_CASE("A struct's integers count, however it returns them") {
  CHECK(bilevel::check(WholeThirds{}, {0.5}, {1.0 / 3}).message == "x[0] is not a whole number.");
}

TEST_CASE("A row that looks like a bound at the start is not taken for one elsewhere") {
  CHECK(bilevel::check(LateBend{}, {7}, {9}).feasible());
  CHECK_FALSE(bilevel::check(LateBend{}, {7}, {1}).feasible());
  const bilevel::Result result = bilevel::solve(LateBend{});
  REQUIRE(result.feasible());
  CHECK_THAT(result.y[0], WithinAbs(1 + std::pow(std::max(result.x[0] - 5, 0.0), 3), 1e-5));
}
