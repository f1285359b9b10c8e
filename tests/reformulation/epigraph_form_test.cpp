// Which kinks become variables, and that the functions keep their values.
#include <random>
#include <utility>

#include <bilevel/reformulation/formulation.hpp>

#include "support/tracing.hpp"

namespace {

/// How many kinks of f are replaced, for one x in [0, 5] and two y.
int replaced_kinks(tracing::Function objective) {
  const bilevel::Problem problem{bilevel::minimize(1, &tracing::squares).within(0, 5),
                                 bilevel::minimize(2, std::move(objective))};
  bilevel::detail::Formulation formulation(problem);
  std::mt19937 engine(0);
  std::uniform_real_distribution<> random(-2, 2);
  for (int k = 0; k < 20; ++k) {
    const Eigen::VectorXd x{{2 + random(engine)}}, y{{random(engine), random(engine)}};
    CHECK_THAT(formulation.whole_f(formulation.point_of(x, y)),
               WithinAbs(tracing::evaluate(problem, x, y).f.value, 1e-12));
  }
  return formulation.evaluator.pattern().sizes.y - 2;
}

}  // namespace

TEST_CASE("Kinks that can only cost their level become variables") {
  using Arguments = const bilevel::Vector&;
  CHECK(replaced_kinks([](Arguments x, Arguments y) { return x[0] * abs(y[0]) - min(y[0], y[1]); }) == 2);
  CHECK(replaced_kinks([](Arguments, Arguments y) { return exp(max(abs(y[0]), abs(y[1]) - 1)); }) == 3);
  CHECK(replaced_kinks([](Arguments x, Arguments y) { return pow(max(0, 1 - y[0]), 2) / (1 + x[0]); }) == 1);
}

TEST_CASE("Other kinks stay") {
  using Arguments = const bilevel::Vector&;
  CHECK(replaced_kinks([](Arguments, Arguments y) { return min(y[0], y[1]) - abs(y[0]); }) == 0);
  CHECK(replaced_kinks([](Arguments x, Arguments y) { return (x[0] - 1) * abs(y[0]) + y[0] * abs(y[1]); }) == 0);
  CHECK(replaced_kinks([](Arguments, Arguments y) { return pow(abs(y[0]) - 1, 2) + pow(max(y[0], y[1]), 2); }) == 0);
  CHECK(replaced_kinks([](Arguments, Arguments y) { return sin(max(0, min(y[0], 1))) + sqrt(abs(y[1])); }) == 0);
  CHECK(replaced_kinks([](Arguments x, Arguments y) { return abs(x[0] - 1) + select(y[0] <= 0, abs(y[1]), 1); }) == 0);
}
