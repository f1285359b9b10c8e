// Tuning a classifier. The follower fits a logistic regression to the training set. The leader chooses a penalty for
// each of its 30 features, so that the fit does best on the validation set.
#include <Eigen/Core>
#include <algorithm>
#include <bilevel/bilevel.hpp>
#include <cmath>
#include <cstdlib>
#include <iostream>
#include <limits>
#include <random>

namespace {

constexpr int features = 30, useful = 5;

/// Made-up data, in which only the first few features say anything. Each row is multiplied by its label, 1 or -1.
Eigen::MatrixXd draw(int count, std::mt19937& engine) {
  const auto noise = [&] { return 2.0 * static_cast<double>(engine()) / std::mt19937::max() - 1; };
  Eigen::MatrixXd A = Eigen::MatrixXd::NullaryExpr(count, features, noise);
  for (int i = 0; i < count; ++i)
    if (A.row(i).head(useful).sum() + 2 * noise() < 0) A.row(i) *= -1;
  return A;
}

/// For weights that are numbers, or variables.
template <class Weights>
auto loss(const Eigen::MatrixXd& A, const Weights& y) {
  return (-(A * y)).array().exp().log1p().sum();
}

}  // namespace

int main() {
  std::mt19937 engine(1);
  const Eigen::MatrixXd training = draw(200, engine), validation = draw(400, engine);

  // x holds the logarithms of the penalties, and y the weights.
  const auto validation_loss = [&](const auto&, const auto& y) { return loss(validation, y); };
  const auto training_loss = [&](const auto& x, const auto& y) {
    return loss(training, y) + (x.array().exp() * y.array().square()).sum();
  };
  const bilevel::Level fit = bilevel::minimize(features, training_loss);
  const bilevel::Result result =
      bilevel::solve(bilevel::Problem{bilevel::minimize(features, validation_loss).within(-5, 8), fit});
  std::cout << result;

  // Equal bounds fix x, which gives the fit for one penalty on all features.
  double best_shared = std::numeric_limits<double>::infinity();
  for (int x = -2; x <= 3; ++x)
    best_shared =
        std::min(best_shared,
                 bilevel::solve(bilevel::Problem{bilevel::minimize(features, validation_loss).within(x, x), fit}).F);
  std::cout << "With one penalty for all features, the least validation loss is " << best_shared << ".\n";

  // The gradient of the training loss, written out, must vanish.
  const Eigen::VectorXd doubts = 1 / (1 + (training * result.y).array().exp());
  const Eigen::VectorXd pull = 2 * result.x.array().exp() * result.y.array();
  const bool agrees = (training.transpose() * doubts - pull).norm() < 1e-8 &&
                      std::abs(loss(validation, result.y) - result.F) < 1e-8 && result.F < best_shared;
  return result.feasible() && agrees ? EXIT_SUCCESS : EXIT_FAILURE;
}
