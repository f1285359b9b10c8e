#include <Eigen/LU>
#include <array>
#include <limits>
#include <random>

#include <bilevel/step/gauss_newton.hpp>
#include <bilevel/step/levenberg_marquardt.hpp>
#include <bilevel/step/pseudo_inverse.hpp>

#include "step/random_model.hpp"
#include "support/catch.hpp"
#include "support/plain_steps.hpp"

namespace {

// The unrolled shapes, one of them too long for its kernel, and others with blocks absent.
constexpr std::array<ModelShape, 9> model_shapes{
    {{3, 2, 7}, {3, 2, 0}, {3, 2, 25}, {3, 2, 26}, {5, 3, 9}, {6, 4, 12}, {2, 1, 3}, {8, 5, 14}, {31, 20, 41}}};

template <class Step>
Eigen::VectorXd direction_of(Step& step, const bilevel::LinearModel<>& model) {
  Eigen::VectorXd d;
  REQUIRE(step.compute(model, d));
  return d;
}

}  // namespace

TEST_CASE("Each policy gives the step of the plain dense form, by blocks and sparse") {
  std::mt19937 random(1);
  bilevel::GaussNewton gauss_newton;  // one object for all shapes and patterns
  bilevel::PseudoInverse pseudo_inverse;
  for (const ModelShape shape : model_shapes) {
    for (int trial = 0; trial < 10; ++trial) {
      CAPTURE(shape.top, shape.narrow, shape.diagonal, trial);
      RandomModel model(shape, random);
      const Eigen::VectorXd plain = plain_step(model.dense(), model.residual);
      const Eigen::VectorXd damped = plain_step(model.dense(), model.residual, 0.25);
      for (const auto& view : {model.by_blocks(), model.by_entries()}) {
        bilevel::LevenbergMarquardt levenberg_marquardt(0.25);
        CHECK(relative_distance(direction_of(gauss_newton, view), plain) < 1e-8);
        CHECK(relative_distance(direction_of(pseudo_inverse, view), plain) < 1e-8);
        CHECK(relative_distance(direction_of(levenberg_marquardt, view), damped) < 1e-10);
      }
    }
  }
}

TEST_CASE("A linear model gives its Jacobian dense and sparse") {
  std::mt19937 random(2);
  RandomModel model({5, 3, 9}, random);
  for (const auto& view : {model.by_blocks(), model.by_entries()}) {
    CHECK(view.jacobian() == model.dense());
    CHECK(Eigen::MatrixXd(view.sparse_jacobian()) == model.dense());
    CHECK(view.residual() == model.residual);
  }
}

TEST_CASE("The bounds on the condition number are bounds") {
  std::mt19937 random(3);
  for (const ModelShape shape : model_shapes) {
    const RandomModel model(shape, random);
    const bilevel::LinearModel<> view = model.by_blocks();
    bilevel::detail::BlockCholesky<double> cholesky;
    Eigen::VectorXd d(view.cols());
    bilevel::detail::BlockCholesky<double>::Conditioning bounds{};
    REQUIRE(cholesky.solve(parts_of(view), 0, d.data(), &bounds));
    const auto [plain, scaled] = bounds;

    const Eigen::MatrixXd J = model.dense(), normal = J.transpose().lazyProduct(J), inverse = normal.inverse();
    const double traces = normal.trace() * inverse.trace();
    const double scaled_traces = static_cast<double>(J.cols()) * normal.diagonal().dot(inverse.diagonal());
    CHECK(plain >= traces * (1 - 1e-9));
    CHECK(scaled >= scaled_traces * (1 - 1e-9));
    if (shape.diagonal == 0) CHECK(plain == Approx(traces));
  }
}

TEST_CASE("Dependent columns stop Gauss-Newton, but not the other policies") {
  std::mt19937 random(4);
  for (const ModelShape shape : {ModelShape{3, 2, 7}, {6, 4, 12}, {8, 5, 14}}) {
    for (int trial = 0; trial < 50; ++trial) {
      RandomModel model(shape, random);
      model.diagonal.head(2).setZero();
      model.top.col(shape.narrow + 1) = 3 * model.top.col(shape.narrow);
      Eigen::VectorXd d;
      CHECK_FALSE(bilevel::GaussNewton{}.compute(model.by_blocks(), d));
      CHECK(bilevel::LevenbergMarquardt(1e-30).compute(model.by_blocks(), d));
      CHECK(d.allFinite());
      REQUIRE(bilevel::PseudoInverse{}.compute(model.by_blocks(), d));
      CHECK(relative_distance(d, plain_step(model.dense(), model.residual)) < 1e-8);
    }
  }
}

TEST_CASE("Sparse Gauss-Newton refuses a zero column, and fits as well as can be with dependent ones") {
  std::mt19937 random(5);
  RandomModel model({8, 5, 14}, random);
  model.diagonal.head(2).setZero();
  model.top.col(6) = 3 * model.top.col(5);
  bilevel::GaussNewton step;
  const Eigen::MatrixXd J = model.dense();
  const Eigen::VectorXd best = J * plain_step(J, model.residual);
  CHECK(relative_distance(J * direction_of(step, model.by_entries()), best) < 1e-8);

  model.top.col(6).setZero();
  Eigen::VectorXd d;
  CHECK_FALSE(step.compute(model.by_entries(), d));
}

TEST_CASE("Levenberg-Marquardt adapts its damping, and takes a rise only below a recent point") {
  const RandomModel model(Eigen::MatrixXd::Ones(1, 1), Eigen::VectorXd::Ones(1));
  bilevel::LevenbergMarquardt step(1);
  const auto damping = [&] { return -1 / direction_of(step, model.by_blocks())[0] - 1; };
  CHECK(damping() == Approx(1));
  CHECK_FALSE(step.accept(8.0, 9.0));
  CHECK(damping() == Approx(2));
  CHECK_FALSE(step.accept(8.0, std::numeric_limits<double>::infinity()));
  CHECK(damping() == Approx(8));
  CHECK(step.accept(8.0, 1.0));
  CHECK(damping() == Approx(0.8));
  CHECK(step.accept(1.0, 7.0));
  CHECK(damping() == Approx(1.6));
  CHECK_FALSE(step.accept(7.0, 8.0));

  for (const double bad : {0.0, -1.0, std::numeric_limits<double>::quiet_NaN()})
    CHECK_THROWS_WITH(bilevel::LevenbergMarquardt(bad), ContainsSubstring("initial_damping"));
}
