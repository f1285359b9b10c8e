// Data fits, traffic and separable problems, each beside an answer found in another way.
#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <functional>
#include <limits>
#include <sstream>
#include <utility>

#include <bilevel/bilevel.hpp>
#include <bilevel/support/random.hpp>

#include "support/catch.hpp"

namespace {

namespace large {

using bilevel::Expr, Eigen::MatrixXd, Eigen::VectorXd;
using Arguments = const bilevel::Vector&;
using Function = std::function<Expr(Arguments, Arguments)>;

constexpr double unlimited = std::numeric_limits<double>::infinity();
constexpr int samples = 150, features = 30;

struct Data {
  explicit Data(std::uint64_t seed) : A(samples, features), b(samples) {
    bilevel::detail::Random random(seed);
    for (double& entry : A.reshaped()) entry = random.uniform(-1, 1);
    for (int i = 0; i < samples; ++i) b[i] = A(i, 0) - A(i, 1) + 0.5 * A(i, 2) + random.uniform(-1, 1);
  }

  [[nodiscard]] Expr squares(Arguments y) const { return (A * y.head(features) - b).squaredNorm(); }
  [[nodiscard]] double error(const VectorXd& y) const { return (A.lazyProduct(y) - b).squaredNorm(); }

  MatrixXd A;
  VectorXd b;
};

/// The leader chooses the logarithm of one penalty.
bilevel::Problem tuning(const Data& validation, bilevel::Level follower) {
  const Function F = [&](Arguments, Arguments y) { return validation.squares(y); };
  return {bilevel::minimize(1, F).within(-3, 6), std::move(follower)};
}

/// Of |A y - b|^2 + lasso |y|_1 + ridge |y|^2 with y >= lowest, by coordinate descent.
VectorXd fit(const Data& data, double lasso, double ridge, double lowest) {
  const MatrixXd Q = data.A.transpose().lazyProduct(data.A);
  const VectorXd c = data.A.transpose().lazyProduct(data.b);
  VectorXd y = VectorXd::Zero(features);
  for (int sweep = 0; sweep < 60; ++sweep)
    for (int j = 0; j < features; ++j) {
      const double pull = c[j] - Q.col(j).dot(y) + Q(j, j) * y[j];
      y[j] = std::max(lowest, std::copysign(std::max(std::abs(pull) - lasso / 2, 0.0), pull) / (Q(j, j) + ridge));
    }
  return y;
}

void require_answer(const bilevel::Problem& problem, const bilevel::Result& result) {
  REQUIRE(result.status == bilevel::Status::solved);
  REQUIRE(result.certificate == bilevel::Certificate::convex);
  REQUIRE(bilevel::check(problem, result.x, result.y).feasible());
}

/// Pairs (x_i, y_i): the follower takes y = max(x, 0), and the leader wants x = a and y = b.
struct Pairs {
  explicit Pairs(int count) : a(VectorXd::LinSpaced(count, -2, 3)), b(3 * (7 * a).array().sin()) {}

  [[nodiscard]] bilevel::Problem problem(bool is_quadratic) const {
    const Function F = [this](Arguments x, Arguments y) { return 5 - (x - a).squaredNorm() - (y - b).squaredNorm(); };
    const Function f = [is_quadratic](Arguments x, Arguments y) -> Expr {
      return is_quadratic ? (y - x).squaredNorm() : (y - x).array().cosh().sum();
    };
    return {bilevel::maximize(a.size(), F).within(-5, 5), bilevel::minimize(a.size(), f).within(0, unlimited)};
  }

  [[nodiscard]] double loss(Eigen::Index i, double x) const {
    return std::pow(x - a[i], 2) + std::pow(std::max(x, 0.0) - b[i], 2);
  }
  [[nodiscard]] double left(Eigen::Index i) const { return std::min(a[i], 0.0); }
  [[nodiscard]] double right(Eigen::Index i) const { return std::max((a[i] + b[i]) / 2, 0.0); }

  VectorXd a, b;
};

}  // namespace large

}  // namespace

TEST_CASE("A ridge, a lasso and a fit within bounds are tuned as well as by a grid") {
  using namespace large;
  const Data training(1), validation(2);
  const auto [has_lasso, lowest] =
      GENERATE(std::pair{false, -unlimited}, std::pair{true, -unlimited}, std::pair{false, 0.0});
  const Function f = [&, lasso = has_lasso](Arguments x, Arguments y) {
    return training.squares(y) + exp(x[0]) * (lasso ? y.cwiseAbs().sum() : y.squaredNorm());
  };
  const auto answer = [&, lasso = has_lasso, least = lowest](double x) {
    return fit(training, lasso ? std::exp(x) : 0, lasso ? 0 : std::exp(x), least);
  };
  const bilevel::Problem problem = tuning(validation, bilevel::minimize(features, f).within(lowest, unlimited));
  const bilevel::Result result = bilevel::solve(problem);
  require_answer(problem, result);
  CHECK((result.y - answer(result.x[0])).norm() < 1e-4);
  for (int k = 0; k <= 18; ++k) CHECK(result.F <= validation.error(answer(k / 2.0 - 3)) * (1 + 1e-7));

  VectorXd worse = result.y;
  worse[0] += 0.1;
  const bilevel::Verdict verdict = bilevel::check(problem, result.x, worse);
  REQUIRE_FALSE(verdict.feasible());
  CHECK((verdict.better_y - result.y).norm() < 1e-4);
  if (lowest < 0) return;
  const VectorXd slopes = 2 * training.A.transpose().lazyProduct(training.A.lazyProduct(result.y) - training.b) +
                          2 * std::exp(result.x[0]) * result.y;
  CHECK((result.multipliers - slopes).norm() < 1e-6 * slopes.norm());
  worse[0] = -0.1;
  CHECK(bilevel::check(problem, result.x, worse).message == "g[0] is violated by 0.1.");
}

TEST_CASE("A support vector machine is tuned alike with slack variables and with kinks") {
  using namespace large;
  const Data training(3), validation(4);
  const auto shortfalls = [&](Arguments y) -> bilevel::Vector {
    return 1 - training.b.array().sign() * (training.A * y.head(features)).array();
  };
  const Function by_kinks = [&](Arguments x, Arguments y) {
    Expr sum = exp(x[0]) * y.squaredNorm();
    for (const Expr& shortfall : shortfalls(y)) sum += max(0, shortfall);
    return sum;
  };
  const Function by_slacks = [](Arguments x, Arguments y) {
    return exp(x[0]) * y.head(features).squaredNorm() + y.tail(samples).sum();
  };
  const bilevel::Problem kinked = tuning(validation, bilevel::minimize(features, by_kinks));
  const bilevel::Problem slack =
      tuning(validation, bilevel::minimize(features + samples, by_slacks).subject_to([&](Arguments, Arguments y) {
        return std::array{y.tail(samples) >= shortfalls(y), y.tail(samples) >= 0};
      }));
  const bilevel::Result first = bilevel::solve(kinked, {.starts = 0}), second = bilevel::solve(slack, {.starts = 0});
  require_answer(kinked, first);
  require_answer(slack, second);
  CHECK_THAT(first.F, WithinRel(second.F, 1e-4));
  CHECK(bilevel::check(kinked, second.x, second.y.head(features)).feasible());
}

TEST_CASE("A Poisson fit is tuned alike whatever the size of a feature") {
  using namespace large;
  const Data training(1), validation(2);
  const auto tuned = [&](double size, bool has_penalty) {
    const auto loss = [&](const Data& data, Arguments y) {
      bilevel::Vector weights = y;
      weights[0] *= size;
      const bilevel::Vector t = data.A * weights;
      return t.array().exp().sum() - t.dot(data.b.array().exp().round().matrix().eval());
    };
    const Function F = [&](Arguments, Arguments y) { return loss(validation, y); };
    const Function f = [&](Arguments x, Arguments y) {
      return loss(training, y) +
             exp(x[0]) * (y.tail(features - 1).squaredNorm() + (has_penalty ? pow(size * y[0], 2) : 0));
    };
    const bilevel::Problem problem{bilevel::minimize(1, F).within(-3, 6), bilevel::minimize(features, f)};
    const bilevel::Result result = bilevel::solve(problem);
    REQUIRE(result.feasible());
    if (has_penalty) require_answer(problem, result);
    return result.F;
  };
  for (const bool has_penalty : {true, false}) {
    const double F = tuned(1, has_penalty);
    for (const double size : {300.0, 1e5}) CHECK_THAT(tuned(size, has_penalty), WithinRel(F, 1e-6));
  }
}

TEST_CASE("A loss that is not convex is searched, and never called proved") {
  using namespace large;
  const Data training(5), validation(6);
  const Function f = [&](Arguments x, Arguments y) {
    return (training.A * y - training.b).array().square().log1p().sum() + exp(x[0]) * y.squaredNorm();
  };
  const bilevel::Problem problem = tuning(validation, bilevel::minimize(features, f));
  const bilevel::Result result = bilevel::solve(problem);
  CHECK(result.certificate == bilevel::Certificate::searched);
  CHECK(bilevel::check(problem, result.x, result.y).certificate == bilevel::Certificate::searched);
  CHECK_FALSE(bilevel::check(problem, result.x, 2 * result.y).feasible());
}

TEST_CASE("Tolls on parallel roads bring about the best traffic that their budget allows") {
  using namespace large;
  // Road i takes the time t_i + v^4. The best flows have equal marginal times t_i + 5 v^4, or are 0.
  constexpr int roads = 120;
  constexpr double marginal = 1.8;
  const VectorXd t = VectorXd::LinSpaced(roads, 1, 2);
  const VectorXd best = ((marginal - t.array()).max(0) / 5).pow(0.25);
  const Function F = [&](Arguments, Arguments v) { return v.dot(t) + v.array().pow(5).sum(); };
  const Function f = [&](Arguments x, Arguments v) { return v.dot(t) + v.dot(x) + v.array().pow(5).sum() / 5; };
  const bilevel::Level drivers =
      bilevel::minimize(roads, f).within(0, unlimited).subject_to("demand", [&](Arguments, Arguments v) {
        return v.sum() == best.sum();
      });
  const bilevel::Problem free{bilevel::minimize(roads, F).within(0, unlimited), drivers};
  const bilevel::Result result = bilevel::solve(free, {.starts = 0});
  require_answer(free, result);
  // A descent is local, and may leave a road closed that would carry next to nothing.
  CHECK_THAT(result.F, WithinRel(best.dot(t) + best.array().pow(5).sum(), 1e-4));
  CHECK_THAT(-result.prices("demand")[0], WithinRel(t[0] + result.x[0] + std::pow(result.y[0], 4), 1e-6));

  const bilevel::Problem limited{
      bilevel::minimize(roads, F).within(0, unlimited).subject_to([](Arguments x, Arguments) { return x.sum() <= 5; }),
      drivers};
  const bilevel::Result within = bilevel::solve(limited, {.starts = 0});
  require_answer(limited, within);
  CHECK_THAT(within.x.sum(), WithinAbs(5, 1e-5));
  CHECK(within.F > result.F);
}

TEST_CASE("A separable problem is solved part by part, and proved if it is quadratic", "[threads]") {
  const large::Pairs pairs(300);
  double best = 5;
  for (Eigen::Index i = 0; i < pairs.a.size(); ++i)
    best -= std::min(pairs.loss(i, pairs.left(i)), pairs.loss(i, pairs.right(i)));
  const bilevel::Problem quadratic = pairs.problem(true), curved = pairs.problem(false);
  const bilevel::Result proved = bilevel::solve(quadratic, {.threads = 2});
  large::require_answer(quadratic, proved);
  CHECK(proved.optimal());
  CHECK_THAT(proved.F, WithinRel(best, 1e-9));
  CHECK(proved.F_bound >= best - 1e-9 * std::abs(best));

  const bilevel::Result local = bilevel::solve(curved, {.threads = 2});
  large::require_answer(curved, local);
  CHECK_FALSE(local.optimal());
  for (Eigen::Index i = 0; i < pairs.a.size(); ++i)
    CHECK(std::min(std::abs(local.x[i] - pairs.left(i)), std::abs(local.x[i] - pairs.right(i))) < 1e-3);
}

TEST_CASE("The gaps of the parts add up to the tolerance, although their objectives cancel") {
  using namespace large;
  constexpr int parts = 70;
  // Each x^2 + sin(3 y) with y = x is least at x = -0.42730785, where it is -0.77597.
  const double least = 0.42730785 * 0.42730785 + std::sin(3 * -0.42730785);
  const Function F = [&](Arguments x, Arguments y) {
    return x.squaredNorm() + (3 * y).array().sin().sum() - parts * least;
  };
  const Function f = [](Arguments x, Arguments y) { return (y - x).array().cosh().sum(); };
  std::ostringstream log;
  const bilevel::Result result = bilevel::solve(
      bilevel::Problem{bilevel::minimize(parts, F).within(-3, 3), bilevel::minimize(parts, f).within(-4, 4)},
      {.global = true, .log = &log});
  CHECK(result.optimal());
  CHECK_THAT(result.F, WithinAbs(0, 1e-6));
  CHECK(result.F_bound <= 0);
  CHECK_THAT(log.str(), ContainsSubstring("bound"));
}

TEST_CASE("A large search that is cancelled returns the point that it has shown") {
  using namespace large;
  const Data training(1), validation(2);
  const Pairs pairs(300);
  const Function f = [&](Arguments x, Arguments y) { return training.squares(y) + exp(x[0]) * y.cwiseAbs().sum(); };
  for (const bilevel::Problem& problem : {tuning(validation, bilevel::minimize(features, f)), pairs.problem(true)}) {
    int calls = 0;
    double shown = 0;
    const bilevel::Result result = bilevel::solve(problem, {.callback = [&](const bilevel::Result& so_far) {
                                                    shown = so_far.F;
                                                    return ++calls == 0;
                                                  }});
    CHECK(calls == 1);
    CHECK(result.status == bilevel::Status::stopped);
    CHECK(result.F == shown);
    CHECK(bilevel::check(problem, result.x, result.y).feasible());
  }
}

TEST_CASE("Where a large follower is indifferent, the leader still gets its choice") {
  using namespace large;
  // f ignores the last y, and the central path would leave it at 1/2.
  const Function F = [](Arguments x, Arguments y) { return pow(x[0] - 1, 2) + (y.array() - 1).square().sum(); };
  const Function f = [](Arguments x, Arguments y) { return (y.head(99).array() - x[0]).cosh().sum(); };
  const bilevel::Result result =
      bilevel::solve(bilevel::Problem{bilevel::minimize(1, F), bilevel::minimize(100, f).within(-1, 2)});
  REQUIRE(result.feasible());
  CHECK(result.F < 1e-8);
}
