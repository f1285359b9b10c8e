// The families that come in any size. Each is traced in a time proportional to the size of its data.

#include <cmath>
#include <cstddef>
#include <limits>
#include <random>
#include <utility>
#include <vector>

#include <bolib/statement.hpp>

namespace bolib::detail {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

/// The leader holds the weights of N assets and then a return t, which it must earn at the worst yields y that the
/// follower can find in an ellipsoid. The ellipsoid's radius may depend on the weights.
Example robust_portfolio(const char* name, int assets, Expr (*radius)(Vec weights)) {
  const double N = assets;
  const auto surplus = [assets](Vec x, Vec y) { return y.dot(x.head(assets)) - x[assets]; };
  const auto affordable = [assets, surplus](Vec x, Vec y) {
    const Vector weights = x.head(assets);
    const Expr total = weights.sum();
    Rows rows{surplus(x, y) >= 0};
    for (const Expr& weight : weights) rows.push_back(weight >= 0);
    rows.insert(rows.end(), {total <= 1, total >= 1});
    return rows;
  };
  const auto plausible = [assets, N, radius](Vec x, Vec y) {
    Expr deviation = 0;
    for (int i = 1; i <= assets; ++i) {
      const double mean = 1.15 + 0.05 * i / N;
      const double variance = std::pow(0.05 / (3 * N), 2) * 2 * N * (N + 1) * i;
      deviation += pow(y[i - 1] - mean, 2) / variance;
    }
    return deviation <= pow(radius(x.head(assets)), 2);
  };

  // Equal weights are best at every N. The return and all the worst yields are then 1.15.
  std::vector<double> best(static_cast<std::size_t>(assets), 1 / N);
  best.resize(2 * best.size() + 1, 1.15);
  return make_example(
      name, Group::nonlinear,
      bilevel::minimize(assets + 1, [assets](Vec x, Vec) { return -x[assets]; }).subject_to(affordable),
      bilevel::minimize(assets, surplus).subject_to(plausible).subject_to(y_at_least(0)),
      {.published = {1.15, 0}, .best = {-1.15, std::move(best)}, .note = "BOLIB lists the return t, while F is -t."});
}

/// The interior points of a regular grid on [-1, 1]^2, numbered row by row.
struct Grid {
  int side;

  [[nodiscard]] int points() const { return side * side; }
  [[nodiscard]] double spacing() const { return 2.0 / (side + 1); }
  [[nodiscard]] double cell_area() const { return spacing() * spacing(); }

  /// The values of 10 exp(-sharpness |s - (a, b)|^2).
  [[nodiscard]] VectorXd bump(double sharpness, double a, double b) const {
    const auto coordinate = [this](int i) { return -1 + (i + 1) * spacing(); };
    VectorXd values(points());
    for (int k = 0; k < points(); ++k)
      values[k] =
          10 * std::exp(-sharpness * (std::pow(coordinate(k % side) - a, 2) + std::pow(coordinate(k / side) - b, 2)));
    return values;
  }

  /// The five-point stencil of -Laplace at point k, times the cell's area. The boundary values are zero.
  [[nodiscard]] Expr stencil(Vec state, int k) const {
    Expr sum = 4 * state[k];
    if (k % side > 0) sum -= state[k - 1];
    if (k % side < side - 1) sum -= state[k + 1];
    if (k >= side) sum -= state[k - side];
    if (k + side < points()) sum -= state[k + side];
    return sum;
  }
};

/// The standard fixes an engine's output but not a distribution's, so these two are written out.
class Draws {
 public:
  /// In (0, 1).
  double uniform() { return (static_cast<double>(engine_() >> 12) + 0.5) * 0x1p-52; }

  /// By the transform of Box and Muller.
  double gaussian() {
    const double radius = std::sqrt(-2 * std::log(uniform()));
    return radius * std::cos(2 * pi * uniform());
  }

 private:
  std::mt19937_64 engine_{2019};
};

/// Symmetric with a dominant diagonal, and so positive definite.
MatrixXd random_positive_definite(int size, Draws& draws) {
  MatrixXd Q(size, size);
  for (int i = 0; i < size; ++i) {
    Q(i, i) = 1 + draws.uniform();
    for (int j = 0; j < i; ++j) Q(i, j) = Q(j, i) = (2 * draws.uniform() - 1) / size;
  }
  return Q;
}

}  // namespace

Example robust_portfolio_p1(int assets) {
  return robust_portfolio("RobustPortfolioP1", assets, [](Vec) { return Expr(1.5); });
}

Example robust_portfolio_p2(int assets) {
  return robust_portfolio("RobustPortfolioP2", assets, [](Vec weights) {
    return 1.5 * (1 + squared_distance(weights, 1 / static_cast<double>(weights.size())));
  });
}

/// y is a state and then a control, each with one value a grid point. The follower steers the state towards the
/// leader's mix x of two bumps. The leader wants the mix (0.2, 0.3), and pays for x.
Example optimal_control(int side) {
  const Grid grid{side};
  const int n = grid.points();
  const auto miss = [grid, n, first = grid.bump(5, 0.7, 0.3), second = grid.bump(10, -0.4, 0.5)](Vec y, const Expr& a,
                                                                                                 const Expr& b) {
    Expr sum = 0;
    for (int k = 0; k < n; ++k) sum += pow(y[k] - a * first[k] - b * second[k], 2);
    return 0.5 * grid.cell_area() * sum;
  };
  const auto leader_cost = [miss](Vec x, Vec y) { return miss(y, 0.2, 0.3) + 0.1 * x[0] + 0.3 * x[1]; };
  const auto follower_cost = [miss, grid, n](Vec x, Vec y) {
    return miss(y, x[0], x[1]) + 0.005 * grid.cell_area() * squared_distance(y.tail(n), 0);
  };
  const auto poisson = [grid, n](Vec, Vec y) {
    Rows rows;
    for (int k = 0; k < n; ++k) rows.push_back(grid.stencil(y, k) == grid.cell_area() * y[n + k]);
    return rows;
  };

  VectorXd limit = VectorXd::Constant(2 * n, 10);
  limit.head(n).setConstant(infinity);
  return make_example(
      "OptimalControl", Group::nonlinear,
      bilevel::minimize(2, leader_cost).subject_to(+[](Vec x, Vec) { return x[0] + x[1] <= 1; }).within(0, infinity),
      bilevel::minimize(2 * n, follower_cost).subject_to(poisson).within(-limit, limit),
      {.note = "On a regular grid, where BOLIB has a triangular mesh."});
}

/// Among the signals that solve a lasso problem, the one that is smallest in the norm of Q.
/// y holds the signal's positive parts and then its negative parts, which makes the 1-norm smooth.
Example sparse_recovery(int unknowns) {
  constexpr int spike_spacing = 8;  // of the non-zeros in the signal that is measured
  Draws draws;
  const MatrixXd Q = random_positive_definite(unknowns, draws);
  MatrixXd A(unknowns / 2, unknowns);
  VectorXd b(A.rows());
  for (double& entry : A.reshaped()) entry = draws.gaussian();
  for (double& noise : b) noise = 0.01 * draws.gaussian();
  for (int j = 0; j < unknowns; j += spike_spacing) b += draws.gaussian() * A.col(j);

  const auto signal = [unknowns](Vec y) { return y.head(unknowns) - y.tail(unknowns); };
  const auto norm = [Q, signal](Vec, Vec y) {
    const Vector s = signal(y);
    return 0.5 * s.dot(Q * s);
  };
  const auto lasso = [A, b, signal](Vec, Vec y) {
    return 0.5 * squared_distance(A * signal(y) - b, 0) + 0.001 * y.sum();
  };
  return make_example("ShehuEtal2019Ex42", Group::simple, bilevel::minimize(1, norm),
                      bilevel::minimize(2 * unknowns, lasso).within(0, infinity),
                      {.note = "The data are random, from a fixed seed, and differ from BOLIB's."});
}

}  // namespace bolib::detail
