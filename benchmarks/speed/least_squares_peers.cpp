#include "speed/least_squares_peers.hpp"

#include <ceres/tiny_solver.h>
#include <cminpack.h>

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <limits>

#include <bilevel/problem/evaluator.hpp>
#include <bilevel/stationarity/upsilon.hpp>

namespace bench {
namespace {

using bilevel::detail::Order;

/// Upsilon as TinySolver asks for it, with a dense Jacobian stored by columns.
class DenseSystem {
 public:
  using Scalar = double;
  enum { NUM_RESIDUALS = Eigen::Dynamic, NUM_PARAMETERS = Eigen::Dynamic };  // NOLINT(performance-enum-size)

  DenseSystem(const bilevel::Problem& problem, const bilevel::StationaryOptions& options)
      : evaluator_(problem), upsilon_(evaluator_), options_(&options), room_(2 * NumParameters()), z(NumParameters()) {
    z.head(problem.start().size()) = problem.start();
    evaluator_.evaluate(z.data(), Order::gradients);
    upsilon_.start_multipliers(z.data());
  }

  // NOLINTBEGIN(readability-identifier-naming): TinySolver's names.
  [[nodiscard]] int NumResiduals() const { return upsilon_.unknowns().rows(); }
  [[nodiscard]] int NumParameters() const { return upsilon_.unknowns().count(); }
  // NOLINTEND(readability-identifier-naming)

  /// Either output may be null. As in the library, the problem is evaluated once at each point.
  bool operator()(const double* point, double* residual, double* jacobian) const {
    if (!std::equal(point, point + upsilon_.unknowns().variables(), evaluator_.point()))
      evaluator_.evaluate(point, Order::gradients);
    if (residual != nullptr) upsilon_.residual(point, options_->lambda, 0, residual);
    if (jacobian != nullptr) {
      const int rows = NumResiduals();
      evaluator_.extend(Order::hessians);
      std::fill_n(jacobian, rows * NumParameters(), 0.0);
      upsilon_.jacobian(point, options_->lambda, options_->mu, room_.data(),
                        [&](int row, int column, double entry) { jacobian[column * rows + row] += entry; });
    }
    return true;
  }

 private:
  mutable bilevel::detail::Evaluator<double> evaluator_;
  bilevel::detail::Upsilon<double> upsilon_;
  const bilevel::StationaryOptions* options_;
  mutable Eigen::VectorXd room_;

 public:
  Eigen::VectorXd z;
};

struct MinpackCall {
  DenseSystem system;
  double tolerance;
  double least_residual = std::numeric_limits<double>::infinity();
};

/// lmder has no test on the residual itself, so this ends the run as its manual says: by a negative return.
int evaluate_for_minpack(void* data, int rows, int, const double* z, double* residual, double* jacobian, int,
                         int wanted) {
  constexpr int jacobian_wanted = 2;
  MinpackCall& call = *static_cast<MinpackCall*>(data);
  if (wanted == jacobian_wanted) return call.system(z, nullptr, jacobian) ? 0 : -1;
  call.system(z, residual, nullptr);
  call.least_residual = std::min(call.least_residual, Eigen::Map<const Eigen::VectorXd>(residual, rows).norm());
  return call.least_residual < call.tolerance ? -1 : 0;
}

}  // namespace

double run_tiny_solver(const bilevel::Problem& problem, const bilevel::StationaryOptions& options) {
  DenseSystem system(problem, options);
  ceres::TinySolver<DenseSystem> solver;
  solver.options.max_num_iterations = options.max_iterations;
  solver.options.cost_threshold = options.tolerance * options.tolerance / 2;
  solver.options.parameter_tolerance = options.step_tolerance;
  solver.options.function_tolerance = 0;  // it is absolute, and its default would end runs above the tolerance
  return std::sqrt(2 * solver.Solve(system, &system.z).final_cost);
}

double run_minpack(const bilevel::Problem& problem, const bilevel::StationaryOptions& options) {
  // The settings of the driver lmder1, and the tolerance of its documented example.
  constexpr int scale_internally = 1;
  constexpr double first_radius = 100;
  const double relative_tolerance = std::sqrt(std::numeric_limits<double>::epsilon());

  MinpackCall call{{problem, options}, options.tolerance};
  const int m = call.system.NumResiduals();
  const int n = call.system.NumParameters();
  Eigen::MatrixXd memory(m, n + 7);  // the Jacobian, then the residual and six work vectors
  Eigen::VectorXi pivots(n);
  const auto work = [&](int i) { return memory.col(n + i).data(); };
  int residuals = 0, jacobians = 0;
  lmder(evaluate_for_minpack, &call, m, n, call.system.z.data(), work(0), memory.data(), m, relative_tolerance,
        relative_tolerance, 0, options.max_iterations + 1, work(1), scale_internally, first_radius, 0, &residuals,
        &jacobians, pivots.data(), work(2), work(3), work(4), work(5), work(6));
  return call.least_residual;
}

}  // namespace bench
