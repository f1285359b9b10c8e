// Random linear and convex quadratic problems, against the optimum that enumerating active sets gives.
#include <Eigen/Core>
#include <Eigen/LU>
#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <optional>
#include <vector>

#include "support/cases.hpp"

namespace {

using Eigen::MatrixXd, Eigen::VectorXd;

constexpr double box_side = 10;

/// min c't + t'Qt / 2 subject to At <= b.
struct Quadratic {
  MatrixXd Q;
  VectorXd c;
  MatrixXd A;
  VectorXd b;

  [[nodiscard]] double value(const VectorXd& t) const { return t.dot(c + Q * t / 2); }
};

/// Calls `visit` with each set of at most `most` out of `count` rows.
template <class Visit>
void for_each_subset(Eigen::Index count, Eigen::Index most, const Visit& visit) {
  for (unsigned mask = 0; mask < 1U << count; ++mask) {
    if (std::popcount(mask) > most) continue;
    std::vector<int> rows;
    for (int i = 0; i < count; ++i)
      if ((mask >> i & 1U) != 0) rows.push_back(i);
    visit(rows);
  }
}

/// Solves [Q A'; A 0] (t, w) = right side for these rows of A, if that is regular.
std::optional<MatrixXd> solve_active(const MatrixXd& Q, const MatrixXd& active, const MatrixXd& top,
                                     const MatrixXd& bottom) {
  MatrixXd system(Q.rows() + active.rows(), Q.rows() + active.rows());
  system << Q, active.transpose(), active, MatrixXd::Zero(active.rows(), active.rows());
  MatrixXd right(system.rows(), top.cols());
  right << top, bottom;
  const Eigen::FullPivLU<MatrixXd> lu = Eigen::FullPivLU<MatrixXd>(system).setThreshold(1e-10);
  if (!lu.isInvertible()) return std::nullopt;
  return lu.solve(right);
}

/// Of a convex problem on a bounded set. Infinity if the set is empty.
double least_value(const Quadratic& problem) {
  double least = std::numeric_limits<double>::infinity();
  for_each_subset(problem.b.size(), problem.c.size(), [&](const std::vector<int>& rows) {
    if (problem.Q.isZero() && std::ssize(rows) < problem.c.size()) return;
    const auto solution = solve_active(problem.Q, problem.A(rows, Eigen::indexing::all), -problem.c, problem.b(rows));
    if (!solution) return;
    const VectorXd t = solution->topRows(problem.c.size());
    if ((problem.A * t - problem.b).maxCoeff() < 1e-8) least = std::min(least, problem.value(t));
  });
  return least;
}

/// Both levels are over t = (x, y), in a box. All of `follower`'s rows are the follower's.
struct RandomBilevel {
  RandomBilevel(int seed, int most_variables) {
    bilevel::detail::Random random(static_cast<unsigned>(seed));
    n = 1 + random.below(most_variables);
    m = 1 + random.below(most_variables);
    const auto draw = [&](int rows, int columns, double lower, double upper) -> MatrixXd {
      return MatrixXd::NullaryExpr(rows, columns, [&] { return random.uniform(lower, upper); });
    };
    for (Quadratic* level : {&leader, &follower}) {
      const MatrixXd root = draw(n + m, n + m, -1, 1);
      const double curvature = seed % 2;  // every other problem is linear
      level->Q = curvature * (root.transpose() * root + 0.1 * MatrixXd::Identity(n + m, n + m));
      level->c = draw(n + m, 1, -5, 5);
      level->c -= level->Q * draw(n + m, 1, 0, box_side);
    }
    const int general = 2 + random.below(2);
    const MatrixXd rows = draw(general, n + m, -9, 9);
    const MatrixXd picks_y = MatrixXd::Identity(n + m, n + m).bottomRows(m);
    const VectorXd inside = draw(n + m, 1, 1, box_side - 1);
    follower.A.resize(general + 2 * m, n + m);
    follower.A << rows, picks_y, -picks_y;
    follower.b.resize(follower.A.rows());
    follower.b << rows * inside + draw(general, 1, 1, 15), VectorXd::Constant(m, box_side), VectorXd::Zero(m);
  }

  [[nodiscard]] bilevel::Problem problem() const {
    const auto both = [](const bilevel::Vector& x, const bilevel::Vector& y) {
      bilevel::Vector t(x.size() + y.size());
      t << x, y;
      return t;
    };
    const auto objective = [=](const Quadratic& level) {
      return [=](const bilevel::Vector& x, const bilevel::Vector& y) {
        return both(x, y).dot(level.c + level.Q * both(x, y) * 0.5);
      };
    };
    return {bilevel::minimize(n, objective(leader)).within(0, box_side),
            bilevel::minimize(m, objective(follower))
                .subject_to([=, rows = follower](const bilevel::Vector& x, const bilevel::Vector& y) {
                  return rows.A * both(x, y) <= rows.b;
                })};
  }

  [[nodiscard]] double follower_optimum(const VectorXd& x) const {
    VectorXd t = VectorXd::Zero(n + m);
    t.head(n) = x;
    const VectorXd slack = (follower.b - follower.A * t).array() + 1e-9;
    return follower.value(t) + least_value({follower.Q.bottomRightCorner(m, m), (follower.c + follower.Q * t).tail(m),
                                            follower.A.rightCols(m), slack});
  }

  /// On each active set of the follower, y and its multipliers are affine in x, and the leader's problem is convex.
  [[nodiscard]] double optimum() const {
    double least = std::numeric_limits<double>::infinity();
    for_each_subset(follower.b.size(), m, [&](const std::vector<int>& rows) {
      const MatrixXd active = follower.A(rows, Eigen::indexing::all);
      MatrixXd top(m, n + 1);
      MatrixXd bottom(active.rows(), n + 1);
      top << -follower.Q.bottomLeftCorner(m, n), -follower.c.tail(m);
      bottom.leftCols(n) = -active.leftCols(n);
      bottom.col(n) = follower.b(rows);
      const auto answer = solve_active(follower.Q.bottomRightCorner(m, m), active.rightCols(m), top, bottom);
      if (!answer) return;

      MatrixXd t(n + m, n + 1);  // times (x, 1)
      t << MatrixXd::Identity(n, n + 1), answer->topRows(m);
      MatrixXd limits(follower.b.size() + 2 * n, n + 1);  // times (x, 1), at most 0
      limits << follower.A * t, t.topRows(n), -t.topRows(n);
      limits.col(n).head(follower.b.size()) -= follower.b;
      limits.col(n).segment(follower.b.size(), n).array() -= box_side;
      limits(rows, Eigen::indexing::all) = -answer->bottomRows(active.rows());
      if ((limits.col(n) + box_side * limits.leftCols(n).cwiseMin(0).rowwise().sum()).maxCoeff() > 1e-8) return;
      const MatrixXd slope = t.leftCols(n);
      least =
          std::min(least, leader.value(t.col(n)) + least_value({slope.transpose() * leader.Q * slope,
                                                                slope.transpose() * (leader.c + leader.Q * t.col(n)),
                                                                limits.leftCols(n), -limits.col(n)}));
    });
    return least;
  }

  int n, m;
  Quadratic leader, follower;
};

}  // namespace

TEST_CASE("Random linear and quadratic problems reach their true optimum") {
  constexpr int problems = 100;
  int solved = 0;
  for (int seed = 0; seed < problems; ++seed) {
    const RandomBilevel random(seed, seed < 24 ? 4 : 3);  // few large ones, as enumerating them is slow
    const bilevel::Result result = bilevel::solve(random.problem());
    const double optimum = random.optimum();
    INFO("seed " << seed << ", optimum " << optimum << '\n' << result);
    REQUIRE(result.feasible());
    CHECK(result.f <= random.follower_optimum(result.x) + 1e-6 * (1 + std::abs(result.f)));
    CHECK(result.F >= optimum - 1e-6 * (1 + std::abs(optimum)));
    if (cases::reaches(result, optimum, 1e-6)) ++solved;
  }
  CHECK(solved >= 97);
}
