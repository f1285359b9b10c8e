// A step policy of one's own for the paper's method: least squares by QR, cut to a trust radius that adapts.
#include <Eigen/Core>
#include <Eigen/QR>
#include <bilevel/bilevel.hpp>
#include <cmath>
#include <cstdlib>
#include <iostream>

namespace {

struct TrustedQr {
  double radius = 1;

  /// The direction that makes |r + J d| least. False would mean that there is none.
  bool compute(const bilevel::LinearModel<>& model, Eigen::VectorXd& direction) const {
    direction = model.jacobian().householderQr().solve(-model.residual());
    if (direction.norm() > radius) direction *= radius / direction.norm();
    return direction.allFinite();
  }

  /// Optional. Hears how each trial went, and says whether to move there.
  bool accept(double merit_before, double merit_after) {
    const bool better = merit_after < merit_before;
    radius *= better ? 2 : 0.25;
    return better;
  }
};

}  // namespace

int main() {
  // The follower answers y = log x. The leader wants x = 4, and y as near to log 4 as it can get.
  const double wish = std::log(4.0);
  const bilevel::Problem problem{
      bilevel::minimize(1, [&](const auto& x, const auto& y) { return pow(x[0] - 4, 2) + pow(y[0] - wish, 2); }),
      bilevel::minimize(1, [](const auto& x, const auto& y) { return exp(y[0]) - x[0] * y[0]; }).starting_at({-3})};

  const auto run = bilevel::find_stationary(problem, TrustedQr{}, {.tolerance = 1e-10});
  std::cout << run;

  // A stationary point need not be a solution, so ask.
  const bilevel::Verdict verdict = bilevel::check(problem, run.x, run.y);
  std::cout << verdict;

  const bool agrees = std::abs(run.x[0] - 4) < 1e-8 && std::abs(run.y[0] - wish) < 1e-8;
  return run.stop == bilevel::Stop::converged && verdict.feasible() && agrees ? EXIT_SUCCESS : EXIT_FAILURE;
}
