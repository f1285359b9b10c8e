#include <cstdint>
#include <random>
#include <utility>
#include <vector>

#include <bilevel/expression/derivative_size.hpp>

#include "support/tracing.hpp"

namespace {

struct Sized {
  bilevel::detail::DerivativeSize foreseen;
  std::int64_t entries, nodes;
};

Sized derivative_sizes(tracing::Function function, int size) {
  const auto snapshot = snapshot_of(tracing::with_objective(std::move(function), 0, size));
  const bilevel::detail::Compiled& compiled = snapshot->compiled();
  const bilevel::detail::FunctionPattern& F = compiled.pattern().functions[0];
  return {bilevel::detail::DerivativeForecast(compiled.graph()).of(compiled.value_node(0)),
          F.gradient.size() + F.hessian.size(), compiled.graph().count()};
}

}  // namespace

TEST_CASE("The forecast never exceeds the true number of entries, so nothing is refused in error") {
  constexpr unsigned size = 60;
  int beyond_gradient = 0;
  for (unsigned seed = 0; seed < 200; ++seed) {
    const auto function = [seed](const tracing::Vector&, const tracing::Vector& y) {
      std::mt19937 random(seed);
      std::vector<tracing::Expr> parts;
      for (int k = 0; k < 6; ++k) {
        tracing::Expr sum = 0;
        for (auto terms = 1 + random() % size; terms > 0; --terms) sum += y[random() % size];
        parts.push_back(sum);
      }
      for (int k = 0; k < 8; ++k) {
        const tracing::Expr a = parts[random() % parts.size()], b = parts[random() % parts.size()];
        const std::vector<tracing::Expr> choices{a + b,     a * b,  a / (b + 1),   sin(a),
                                                 pow(a, b), abs(a), max(a, b + 1), select(a <= 1, b, y[0])};
        parts.push_back(choices[random() % choices.size()]);
      }
      return parts.back() + parts[parts.size() - 2];
    };
    const Sized sized = derivative_sizes(function, size);
    CAPTURE(seed);
    CHECK(sized.foreseen.entries <= sized.entries);
    if (sized.foreseen.entries > size) ++beyond_gradient;
  }
  CHECK(beyond_gradient > 100);
}

TEST_CASE("The forecast sees each block of a Hessian, and each observation of a fit") {
  const auto blocks = [](const tracing::Vector&, const tracing::Vector& y) {
    return y.squaredNorm() + exp(y.head(40).sum()) + pow(y.tail(20).sum(), 2);
  };
  CHECK(derivative_sizes(blocks, 60).foreseen.entries == 60 + 40 * 40 / 2 + 20 * 20 / 2);

  const Eigen::MatrixXd data = Eigen::MatrixXd::Random(30, 20);
  const Sized fit = derivative_sizes(
      [&](const tracing::Vector&, const tracing::Vector& y) { return (data * y).array().exp().sum(); }, 20);
  CHECK(fit.foreseen.entries == 20 + 20 * 20 / 2);
  CHECK(fit.foreseen.terms == 30 * 20 * 20 / 2);
  CHECK(fit.foreseen.terms <= fit.nodes);
}

TEST_CASE("A long chain of choices has derivatives of its own size") {
  constexpr int size = 2000;
  const auto largest = [](const tracing::Vector&, const tracing::Vector& y) {
    tracing::Expr value = y[0];
    for (int i = 1; i < size; ++i) value = max(value, y[i]);
    return value;
  };
  const Sized sized = derivative_sizes(largest, size);
  CHECK(sized.entries == size);
  CHECK(sized.nodes < 20 * size);
}
