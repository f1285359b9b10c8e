#include <Eigen/Core>
#include <cstddef>
#include <vector>

#include "support/random_formula.hpp"
#include "support/tracing.hpp"

TEST_CASE("The derivatives of random graphs agree with finite differences") {
  using Point = std::vector<long double>;
  constexpr int size = 4;
  constexpr long double step = 1e-6L;  // in long double, second differences then keep about six digits

  for (int seed = 0; seed < 400; ++seed) {
    INFO("seed " << seed);
    random_formula::Source source(seed);
    const random_formula::Formula formula(source, size, 3 + source.below(20), true);
    const Eigen::VectorXd z = Eigen::VectorXd::NullaryExpr(size, [&] { return source.uniform(-2, 2); });
    const auto traced = tracing::derivatives(
        [&](const auto& x, const auto& y) { return formula(std::vector<bilevel::Expr>{x[0], x[1], y[0], y[1]}); },
        z.head(2), z.tail(2));

    const auto moved = [&](int i, long double by_i, int j, long double by_j) {
      Point point(z.begin(), z.end());
      point[static_cast<std::size_t>(i)] += by_i;
      point[static_cast<std::size_t>(j)] += by_j;
      return formula(point);
    };
    const auto close_to = [](long double expected, double tolerance) {
      return Approx(static_cast<double>(expected)).epsilon(tolerance).scale(1);
    };
    REQUIRE(traced.value == close_to(moved(0, 0, 0, 0), 1e-12));
    for (int i = 0; i < size; ++i) {
      const auto slope = [&](int j, long double by_j) {
        return (moved(i, step, j, by_j) - moved(i, -step, j, by_j)) / (2 * step);
      };
      REQUIRE(traced.gradient[i] == close_to(slope(0, 0), 1e-8));
      for (int j = 0; j <= i; ++j)
        REQUIRE(traced.hessian(i, j) == close_to((slope(j, 10 * step) - slope(j, -10 * step)) / (20 * step), 1e-6));
    }
  }
}
