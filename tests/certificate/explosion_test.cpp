// An objective that explodes within a length gets no tolerance from that, in either check.
#include <cmath>
#include <cstdint>

#include <bilevel/bilevel.hpp>
#include <bilevel/certificate/flat_check.hpp>

#include "support/catch.hpp"

namespace {

namespace explosion {

using bilevel::Expr, Eigen::MatrixXd, Eigen::VectorXd;
using Arguments = const bilevel::Vector&;

constexpr int variables = 2, terms = 4;

/// Convex, and least at 0, where it is 0.
template <class Scalar>
Scalar loss(int kind, const Scalar& t) {
  using std::cosh, std::exp;
  switch (kind) {
    case 0: return cosh(t) - 1;
    case 1: return exp(t) - t - 1;
    case 2: return exp(t * t) - 1;
    default: return exp(cosh(t) - 1) - 1;
  }
}

/// A fit whose features are up to 10,000 in size. Its minimum is 0, at `best`.
struct Fit {
  Fit(int loss_kind, bilevel::detail::Random& random) : kind(loss_kind) {
    for (int j = 0; j < variables; ++j) {
      sizes[j] = std::pow(10, random.uniform(0, 4));
      best[j] = random.uniform(-2, 2);
      for (int i = 0; i < terms; ++i) A(i, j) = sizes[j] * random.uniform(-1, 1);
    }
  }

  template <class Vector>
  [[nodiscard]] typename Vector::Scalar f(const Vector& y) const {
    typename Vector::Scalar sum = 0;
    for (int i = 0; i < terms; ++i) sum += loss(kind, A(i, 0) * (y[0] - best[0]) + A(i, 1) * (y[1] - best[1]));
    return sum;
  }

  int kind;
  MatrixXd A = MatrixXd(terms, variables);
  VectorXd sizes = VectorXd(variables), best = VectorXd(variables);
};

void check_fits(int seeds) {
  using namespace bilevel::detail;
  int wrong_points = 0, passed_flat = 0;
  for (int seed = 0; seed < seeds; ++seed) {
    INFO("seed " << seed);
    Random random(static_cast<std::uint64_t>(seed));
    const Fit fit(seed % 4, random);
    const auto f = [&](Arguments, Arguments y) { return fit.f(y); };
    const bilevel::Problem problem{bilevel::minimize(0, f), bilevel::minimize(variables, f).starting_at(fit.best)};
    // Without bounds or a penalty, the flat check would seldom get as far as its tolerance.
    const bilevel::Problem bounded{bilevel::minimize(0, f), bilevel::minimize(variables, f).within(-3, 3)};
    const LargeProblem flat(snapshot_of(bounded)->recording);
    const auto passes = [&](const VectorXd& y) { return bilevel::check(problem, VectorXd(), y).feasible(); };
    const auto passes_flat = [&](const VectorXd& y) {
      Table<double> point;
      point.append(y.begin(), y.end());
      return FlatCheck(flat, {}).verify(point).passes();
    };
    REQUIRE(passes(fit.best));
    passed_flat += passes_flat(fit.best) ? 1 : 0;
    for (const double way : {0.3, 3.0, 30.0}) {
      VectorXd y = fit.best;
      for (int j = 0; j < variables; ++j) y[j] += way * random.uniform(-1, 1) / fit.sizes[j];
      if (!(fit.f(y) > 1e-2)) continue;
      INFO("f is " << fit.f(y));
      REQUIRE_FALSE(passes(y));
      REQUIRE_FALSE(passes_flat(y));
      ++wrong_points;
    }
  }
  CHECK(passed_flat >= 0.99 * seeds);
  CHECK(wrong_points > 2 * seeds);
}

}  // namespace explosion

}  // namespace

TEST_CASE("Only the minimum of an exploding fit passes") { explosion::check_fits(200); }
TEST_CASE("Only the minimum of an exploding fit passes, on 10,000 fits", "[.][flat]") { explosion::check_fits(10'000); }
