// The descent's programs have the derivatives of their values, and its step minimises its model.
#include <algorithm>
#include <cmath>
#include <cstdint>

#include <bilevel/leader/leader_program.hpp>
#include <bilevel/nlp/bounded_newton.hpp>
#include <bilevel/reformulation/formulation.hpp>

#include "support/cases.hpp"

namespace {

namespace detail = bilevel::detail;
using detail::Random, detail::Table;

Table<double> random_table(int count, double lower, double upper, Random& random) {
  Table<double> table(count);
  for (double& entry : table) entry = random.uniform(lower, upper);
  return table;
}

/// The Lagrangian's value at z, and its gradient.
double lagrangian(detail::SmoothProgram& program, const Table<double>& z, const Table<double>& multipliers,
                  Table<double>& gradient) {
  program.evaluate(z.data());
  REQUIRE(program.differentiate());
  gradient = program.gradient;
  double value = program.objective;
  for (int i = 0; i < multipliers.count(); ++i) {
    value += multipliers[i] * program.rows[i];
    for (const int entry : program.shape.rows[i])
      gradient[program.shape.columns[entry]] += multipliers[i] * program.jacobian[entry];
  }
  return value;
}

void check_along_random_direction(detail::SmoothProgram& program, Random& random) {
  constexpr double step = 1e-5;
  const int size = program.shape.variables;
  const Table<double> z = random_table(size, 0.3, 0.9, random);
  const Table<double> direction = random_table(size, -1, 1, random);
  const Table<double> multipliers = random_table(program.rows.count(), -1, 1, random);
  const auto moved = [&](double length) {
    Table<double> point = z;
    for (int j = 0; j < size; ++j) point[j] += length * direction[j];
    return point;
  };
  Table<double> above;
  Table<double> below;
  Table<double> gradient;
  const double rise =
      lagrangian(program, moved(step), multipliers, above) - lagrangian(program, moved(-step), multipliers, below);
  lagrangian(program, z, multipliers, gradient);

  detail::PenaltyModel model;
  model.shape = &program.shape;
  model.H.resize(program.shape.hessian.count());
  program.curve(multipliers, model.H);
  Table<double> turn(size);
  model.add_hessian_times(direction.data(), turn.data());
  double slope = 0;
  for (int j = 0; j < size; ++j) {
    slope += gradient[j] * direction[j];
    CHECK_THAT(turn[j], WithinAbs((above[j] - below[j]) / (2 * step), 1e-4 * (1 + std::abs(turn[j]))));
  }
  CHECK_THAT(slope, WithinAbs(rise / (2 * step), 1e-6 * (1 + std::abs(slope))));
}

/// A convex model with short rows and one long one.
detail::PenaltyModel random_model(int size, detail::Shape& shape, Random& random) {
  shape.variables = size;
  for (int j = 0; j < size; ++j) {
    shape.hessian.push_back({j, j});
    const int first = shape.columns.count();
    for (int column = j; column < (j == 0 ? size : std::min(j + 3, size)); ++column) shape.columns.push_back(column);
    shape.rows.push_back({first, shape.columns.count()});
    shape.equality.push_back(static_cast<char>(j % 3 == 0));
  }
  return {&shape,
          random_table(size, -1, 1, random),
          random_table(size, 0.5, 2, random),
          random_table(size, -1, 1, random),
          random_table(shape.columns.count(), -1, 1, random),
          random_table(size, -0.5, 0, random),
          random_table(size, 0, 0.5, random),
          10};
}

}  // namespace

TEST_CASE("The leader's program has the right derivatives, with any number of rivals") {
  Random random(3);
  for (const char* name : {"Colson2002BIPA5", "NieWangYe2017Ex58", "MitsosBarton2006Ex327", "Bard1988Ex2"}) {
    detail::Formulation model(cases::example(name).problem);
    const detail::Scaling scaling(model.evaluator, model.start, detail::VariableLimits(model.start.count()));
    for (const int copies : {0, 1, 3})
      for (const detail::Pairing pairing : {detail::Pairing::product, detail::Pairing::smaller}) {
        INFO(name << " with " << copies << " copies");
        detail::LeaderProgram program(model.evaluator, scaling, copies);
        Table<double> z;
        program.prepare(scaling.center, {}, {pairing}, 100, z);
        check_along_random_direction(program, random);
      }
  }
}

TEST_CASE("The bounded Newton step meets its model's optimality conditions, dense or sparse") {
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    Random random(seed);
    detail::Shape shape;
    const int size = seed % 2 == 0 ? 8 : 400;
    const detail::PenaltyModel model = random_model(size, shape, random);
    Eigen::VectorXd d(size);
    REQUIRE(detail::BoundedNewton(20).compute(model, d));

    Table<double> gradient = model.g;
    model.add_hessian_times(d.data(), gradient.data());
    for (int i = 0; i < size; ++i)
      if (const double r = model.r[i] + model.row_times(i, d.data()); model.counts(i, r))
        model.add_row(i, r, gradient.data());
    double worst = 0;
    for (int j = 0; j < size; ++j)
      worst = std::max(worst, std::abs(std::clamp(d[j] - gradient[j], model.lower[j], model.upper[j]) - d[j]));
    INFO("seed " << seed);
    CHECK(worst < 1e-6);
  }
}

TEST_CASE("Lifting keeps the square of a long sum sparse") {
  const auto entries = [](int size) {
    const bilevel::Problem problem{
        bilevel::minimize(
            size, [](const auto& x, const auto& y) { return pow(x.sum() - y[0], 2) + exp(x.squaredNorm() / 1e4); }),
        bilevel::minimize(1, [](const auto& x, const auto& y) { return pow(y[0] - x[0], 2); })};
    detail::Formulation model(problem);
    model.evaluator.evaluate(model.start.data(), detail::Order::values);
    CHECK_THAT(model.evaluator.values()[detail::Pattern::F],
               WithinRel(std::pow(size - 1, 2) + std::exp(size / 1e4), 1e-12));
    return model.evaluator.pattern().hessian_entries.count();
  };
  CHECK(entries(1000) < 1100);
}
