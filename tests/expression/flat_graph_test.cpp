// The sweeps over a flat graph, beside the symbolic derivatives of the graph that it came from.
#include <cmath>

#include <bilevel/expression/hessian_terms.hpp>
#include <bilevel/problem/evaluator.hpp>

#include "support/random_graph.hpp"
#include "support/tracing.hpp"

namespace {

namespace flat {

using namespace bilevel::detail;

FlatGraph of_F(const bilevel::Problem& problem) {
  const auto snapshot = snapshot_of(problem);
  const Recording& recording = snapshot->recording;
  return Flattener::flatten(recording.graph, recording.sizes.x, recording.sizes.x + recording.sizes.y,
                            Table<NodeId>(1, recording.functions[0]));
}

/// By x and y, with the block for x alone left at 0.
struct Derivatives {
  Derivatives(const FlatGraph& graph, const Eigen::VectorXd& point) : sweeps(graph) {
    const int n = graph.x_size, m = graph.variables - n;
    std::copy(point.begin(), point.end(), sweeps.variables());
    sweeps.evaluate();
    sweeps.clear_adjoints();
    sweeps.seed(graph.roots[0], 1);
    sweeps.reverse();
    HessianTerms terms(graph, {}, {});
    terms.update(sweeps);
    hessian.setZero(n + m, n + m);
    for (int t = 0; t < terms.terms().count(); ++t) {
      const auto [left, right] = terms.terms()[t];
      for (const int a : terms.entries(left))
        for (const int b : terms.entries(right)) {
          const double entry = Sweeps::product(terms.weights()[t], terms.values()[a] * terms.values()[b]);
          hessian(n + terms.column(a), n + terms.column(b)) += entry;
          if (left != right) hessian(n + terms.column(b), n + terms.column(a)) += entry;
        }
    }
    for (int j = 0; j < m; ++j) {
      const Eigen::VectorXd step = Eigen::VectorXd::Unit(m, j);
      const double* const mixed = sweeps.mixed_derivative(step.data(), {}, {});
      for (int i = 0; i < n; ++i) hessian(n + j, i) = mixed[i];
    }
  }

  Sweeps sweeps;
  Eigen::MatrixXd hessian;
};

}  // namespace flat

}  // namespace

TEST_CASE("Sweeps give the values, gradients and Hessians of random formulas") {
  using namespace bilevel::detail;
  constexpr int n = 1, m = 3;
  int compared = 0;
  for (int seed = 0; seed < 3000; ++seed) {
    INFO("seed " << seed);
    random_graph::Draws draws(seed);
    Builder builder(n + m);
    const Table<NodeId> roots(2, draws.expression(builder, n + m, 4));
    const Recording recording{{.x = n, .y = m}, builder.take_graph(), roots};
    Evaluator<double> exact(std::make_shared<const Snapshot>(recording, bilevel::Senses{}, Eigen::VectorXd()));
    const Eigen::VectorXd point = Eigen::VectorXd::NullaryExpr(n + m, [&] { return draws.uniform(0.1, 0.9); });
    exact.evaluate(point.data(), Order::hessians);
    const Table<double> values = values_of(recording.graph, point.data(), roots[0]);
    const auto is_modest = [](double value) { return value == 0 || (std::abs(value) < 1e3 && std::abs(value) > 1e-3); };
    if (!exact.non_finite(Order::hessians).empty() || !std::ranges::all_of(values, is_modest)) continue;

    const FlatGraph graph = Flattener::flatten(recording.graph, n, n + m, roots);
    const flat::Derivatives found(graph, point);
    if (!found.hessian.allFinite() || !all_finite(found.sweeps.adjoints(), n + m)) continue;  // as of sqrt(y - y)
    ++compared;
    const Pattern& pattern = exact.pattern();
    Eigen::VectorXd gradient = Eigen::VectorXd::Zero(n + m);
    Eigen::MatrixXd hessian = Eigen::MatrixXd::Zero(n + m, n + m);
    for (const int k : pattern.functions[0].gradient) gradient[pattern.gradient_variables[k]] = exact.gradients()[k];
    for (const int k : pattern.functions[0].hessian) {
      const auto [i, j] = pattern.hessian_entries[k];
      hessian(i, j) = hessian(j, i) = exact.hessians()[k];
    }
    const double error = (found.hessian - hessian).bottomRows(m).norm() +
                         (Eigen::Map<const Eigen::VectorXd>(found.sweeps.adjoints(), n + m) - gradient).norm() +
                         std::abs(found.sweeps.value(graph.roots[0]) - exact.values()[0]);
    REQUIRE(error <= 1e-8 * (1 + hessian.norm() + gradient.norm()));
  }
  CHECK(compared > 1500);
}

TEST_CASE("A row of data is one line and its loss one term, from a product or from loops") {
  constexpr int samples = 20, features = 12;
  const Eigen::MatrixXd A = Eigen::MatrixXd::NullaryExpr(samples, features, [](Eigen::Index i, Eigen::Index j) {
    return std::sin(static_cast<double>(1 + i * (i + j) + j));
  });
  const auto by_product = [&](const bilevel::Vector&, const bilevel::Vector& y) {
    return ((A * y).array() - 2).square().sum();
  };
  const auto by_loops = [&](const bilevel::Vector&, const bilevel::Vector& y) {
    const auto residual = [&](int i) {
      bilevel::Expr sum = -2;
      for (int j = features - 1; j >= 0; --j) sum += y[j] * A(i, j);
      return sum;
    };
    bilevel::Expr sum = 0;
    for (int i = 0; i < samples; ++i) sum += residual(i) * residual(i);
    return sum;
  };
  for (const tracing::Function& function : {tracing::Function(by_product), tracing::Function(by_loops)}) {
    const bilevel::detail::FlatGraph graph = flat::of_F(tracing::with_objective(function, 1, features));
    CHECK(graph.operations().size() == 2 * samples + 1);
    CHECK(bilevel::detail::HessianTerms(graph, {}, {}).terms().count() == samples);
    const Eigen::MatrixXd hessian = flat::Derivatives(graph, Eigen::VectorXd::Ones(1 + features)).hessian;
    CHECK((hessian.bottomRightCorner(features, features) - 2 * A.transpose().lazyProduct(A)).norm() < 1e-12);
  }
}
