// Tuning a ridge regression. The follower fits weights to the training set. The leader chooses one penalty for each
// of two groups of features, so that those weights do best on the validation set.
#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <algorithm>
#include <bilevel/bilevel.hpp>
#include <cmath>
#include <cstdlib>
#include <iostream>
#include <limits>
#include <random>

namespace {

constexpr int group = 3, features = 2 * group;

struct Samples {
  Eigen::MatrixXd A;
  Eigen::VectorXd b;
};

/// Made-up data, in which the first group matters much and the second little.
Samples draw(int count, std::mt19937& engine) {
  const auto noise = [&] { return 2.0 * static_cast<double>(engine()) / std::mt19937::max() - 1; };
  const Eigen::VectorXd weights{{2, -1, 1.5, 0.3, -0.2, 0.2}};
  const Eigen::MatrixXd A = Eigen::MatrixXd::NullaryExpr(count, features, noise);
  const Eigen::VectorXd errors = Eigen::VectorXd::NullaryExpr(count, noise);
  return {A, A * weights + errors};
}

}  // namespace

int main() {
  std::mt19937 engine(1);
  const Samples training = draw(15, engine);
  const Samples validation = draw(40, engine);

  // x holds the logarithms of the penalties, and y the weights.
  constexpr double reach = 5;
  const auto validation_error = [&](const auto&, const auto& y) {
    return (validation.A * y - validation.b).squaredNorm();
  };
  const auto ridge = [&](const auto& x, const auto& y) {
    return (training.A * y - training.b).squaredNorm() + exp(x[0]) * y.head(group).squaredNorm() +
           exp(x[1]) * y.tail(group).squaredNorm();
  };
  const bilevel::Problem tuning{bilevel::minimize(2, validation_error).within(-reach, reach),
                                bilevel::minimize(features, ridge)};

  const bilevel::Result result = bilevel::solve(tuning);
  std::cout << result << "The penalties are " << std::exp(result.x[0]) << " and " << std::exp(result.x[1]) << ".\n";

  // The normal equations give the weights for any penalties. No point of a grid may do better.
  const auto error_at = [&](const Eigen::Vector2d& x) {
    Eigen::MatrixXd normal = training.A.transpose() * training.A;
    for (int i = 0; i < features; ++i) normal(i, i) += std::exp(x[i / group]);
    const Eigen::VectorXd weights = normal.llt().solve(training.A.transpose() * training.b);
    return validation_error(x, weights);
  };
  const Eigen::VectorXd grid = Eigen::VectorXd::LinSpaced(41, -reach, reach);
  double best = std::numeric_limits<double>::infinity();
  for (const double first : grid)
    for (const double second : grid) best = std::min(best, error_at({first, second}));
  std::cout << "The best error on a grid is " << best << ".\n";

  const bool agrees = std::abs(result.F - error_at(result.x)) < 1e-6 && result.F <= best + 1e-6;
  return result.feasible() && agrees ? EXIT_SUCCESS : EXIT_FAILURE;
}
