#include <cmath>
#include <limits>
#include <vector>

#include <bilevel/iteration/loop.hpp>

#include "support/catch.hpp"

namespace {

using bilevel::Stop;
using bilevel::detail::iterate;

/// atan(x) = 0, defined for |x| < 100. Newton's full steps diverge from beyond 1.39.
struct ArcTangent {
  using Scalar = double;
  struct Model {
    using Scalar = double;
    double value, derivative;
  };

  double x = 1;
  bool has_derivative = true;
  double trial = 0;
  Model model{};
  Eigen::VectorXd d = Eigen::VectorXd::Zero(1);

  static double merit_at(double point) {
    return std::abs(point) < 100 ? std::pow(std::atan(point), 2) : std::numeric_limits<double>::infinity();
  }
  [[nodiscard]] double error() const { return std::sqrt(merit()); }
  [[nodiscard]] double merit() const { return merit_at(x); }
  const Model* linearize(int) {
    model = {std::atan(x), 1 / (1 + x * x)};
    return has_derivative ? &model : nullptr;
  }
  Eigen::VectorXd& direction() { return d; }
  [[nodiscard]] double slope() const { return 2 * model.value * model.derivative * d[0]; }
  [[nodiscard]] bool is_negligible(double length) const { return std::abs(length * d[0]) < 1e-14; }
  double try_step(double length) { return merit_at(trial = x + length * d[0]); }
  void accept() { x = trial; }
};

struct ScaledNewton {
  double factor = 1;
  bool succeeds = true;

  bool compute(const ArcTangent::Model& model, Eigen::VectorXd& d) const {
    d[0] = -factor * model.value / model.derivative;
    return succeeds;
  }
};

/// Halves its steps from then on whenever one fails.
struct CautiousNewton : ScaledNewton {
  bool accept(double before, double after) {
    if (after >= before) factor /= 2;
    return after < before;
  }
};

template <class Step>
bilevel::detail::LoopEnd run_loop(ArcTangent& system, Step step, bool line_search = false, int limit = 100) {
  return iterate(system, step, {1e-10, limit, line_search}, [](int) { return true; });
}

}  // namespace

TEST_CASE("The loop takes full steps, and shows each iterate once") {
  ArcTangent system;
  ScaledNewton step;
  std::vector<double> seen;
  const auto end = iterate(system, step, {1e-10, 100, false}, [&](int k) {
    CHECK(k == std::ssize(seen));
    seen.push_back(system.x);
    return true;
  });
  CHECK(end.stop == Stop::converged);
  REQUIRE(std::ssize(seen) == end.iterations + 1);
  CHECK(seen[1] == Approx(1 - 2 * std::atan(1.0)));
}

TEST_CASE("The loop keeps the last finite point, where a line search or a cautious step goes on") {
  ArcTangent full{.x = 2}, searched{.x = 2}, cautious{.x = 2};
  CHECK(run_loop(full, ScaledNewton{}).stop == Stop::non_finite);
  CHECK(full.x == Approx(13.951).epsilon(1e-4));
  CHECK(run_loop(searched, ScaledNewton{}, true).stop == Stop::converged);
  CHECK(run_loop(cautious, CautiousNewton{}, false, 1).stop == Stop::iteration_limit);
  CHECK(cautious.x == 2);
  CHECK(run_loop(cautious, CautiousNewton{}).stop == Stop::converged);
}

TEST_CASE("The loop stays where it is if it has no usable direction") {
  ArcTangent system;
  CHECK(run_loop(system, ScaledNewton{.succeeds = false}).stop == Stop::singular);
  CHECK(run_loop(system, ScaledNewton{.factor = std::nan("")}, true).stop == Stop::singular);
  CHECK(run_loop(system, ScaledNewton{.factor = 0}).stop == Stop::stalled);
  CHECK(run_loop(system, ScaledNewton{.factor = -1}, true).stop == Stop::stalled);
  CHECK(run_loop(system, ScaledNewton{}, false, 0).stop == Stop::iteration_limit);
  system.has_derivative = false;
  CHECK(run_loop(system, ScaledNewton{}).stop == Stop::non_finite);
  CHECK(system.x == 1);
}

TEST_CASE("The caller can stop the loop, but a converged point is reported as such") {
  ScaledNewton step;
  ArcTangent away, there{.x = 0};
  const auto end = iterate(away, step, {1e-10, 100, false}, [](int k) { return k < 2; });
  CHECK(end.stop == Stop::stopped);
  CHECK(end.iterations == 2);
  CHECK(iterate(there, step, {1e-10, 100, false}, [](int) { return false; }).stop == Stop::converged);
}
