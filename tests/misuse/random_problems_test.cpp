// Whatever the problem, solve ends, and what it calls feasible survives dense sampling of the follower.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <vector>

#include <bilevel/bilevel.hpp>

#include "support/catch.hpp"
#include "support/random_formula.hpp"

namespace {

/// One x and one or two y, all within [-2, 2]. Each level may have a row.
class RandomProblem {
 public:
  using Point = std::vector<double>;

  explicit RandomProblem(int seed) : source_(seed), with_kinks_(seed % 3 == 0) {}

  [[nodiscard]] bilevel::Problem stated() const {
    const auto traced = [](const random_formula::Formula& formula) {
      return [&formula](const auto& x, const auto& y) {
        std::vector<bilevel::Expr> point{x[0]};
        point.insert(point.end(), y.begin(), y.end());
        return formula(point);
      };
    };
    auto leader = bilevel::minimize(1, traced(F_)).within(-reach, reach);
    auto follower = bilevel::minimize(static_cast<Eigen::Index>(y_size_), traced(f_)).within(-reach, reach);
    if (has_G_) leader.subject_to([row = traced(G_)](const auto& x, const auto& y) { return row(x, y) <= row_limit; });
    if (has_g_)
      follower.subject_to([row = traced(g_)](const auto& x, const auto& y) { return row(x, y) <= row_limit; });
    return {leader, follower};
  }

  [[nodiscard]] double F(const Point& point) const { return F_(point); }
  [[nodiscard]] double f(const Point& point) const { return f_(point); }

  [[nodiscard]] double violation(const Point& point) const {
    double worst = std::max(has_G_ ? G_(point) - row_limit : 0, has_g_ ? g_(point) - row_limit : 0);
    for (const double entry : point) worst = std::max(worst, std::abs(entry) - reach);
    return worst;
  }

  /// The follower's best value on a grid.
  [[nodiscard]] double sampled_optimum(double x) const {
    const int steps = y_size_ == 1 ? 2000 : 60;
    const auto at = [&](int step) { return reach * (2.0 * step / steps - 1); };
    double best = std::numeric_limits<double>::infinity();
    for (int i = 0; i <= steps; ++i)
      for (int j = 0; j <= (y_size_ == 1 ? 0 : steps); ++j) {
        Point point{x, at(i), at(j)};
        point.resize(1 + y_size_);
        if (!has_g_ || g_(point) <= row_limit) best = std::min(best, f_(point));
      }
    return best;
  }

 private:
  static constexpr double reach = 2, row_limit = 1;

  random_formula::Formula draw() { return {source_, 1 + y_size_, 2 + source_.below(7), with_kinks_}; }

  random_formula::Source source_;
  bool with_kinks_;
  std::size_t y_size_ = 1 + source_.below(2);
  bool has_G_ = source_.below(3) == 0;
  bool has_g_ = source_.below(2) == 0;
  random_formula::Formula F_ = draw(), f_ = draw(), G_ = draw(), g_ = draw();
};

}  // namespace

TEST_CASE("On random problems solve ends, and makes no false claim") {
  constexpr int problems = 120;
  constexpr double time_limit = 60;  // far more than any needs, so reaching it means a hang
  int feasible = 0;
  for (int seed = 0; seed < problems; ++seed) {
    const RandomProblem problem(seed);
    const bilevel::Result result = bilevel::solve(problem.stated(), {.time_limit = time_limit});
    INFO("seed " << seed << '\n' << result);
    CHECK((result.status == bilevel::Status::solved || result.status == bilevel::Status::no_feasible_point));
    CHECK(result.feasible() == (result.status == bilevel::Status::solved));
    if (!result.feasible()) continue;

    ++feasible;
    RandomProblem::Point point{result.x[0]};
    point.insert(point.end(), result.y.begin(), result.y.end());
    const double sampled = problem.sampled_optimum(result.x[0]);
    CHECK(result.F == Approx(problem.F(point)).epsilon(1e-9).scale(1));
    CHECK(problem.violation(point) <= 1e-6);
    CHECK(problem.f(point) <= sampled + 1e-6 * (1 + std::abs(result.f)));
    CHECK(result.f_bound <= sampled + 1e-12 * (1 + std::abs(result.f)));
  }
  CHECK(feasible > problems / 2);  // or the checks above would say little
}

TEST_CASE("With no time at all, solve stops and claims nothing false") {
  for (int seed = 0; seed < 20; ++seed) {
    const RandomProblem problem(seed);
    const bilevel::Result result = bilevel::solve(problem.stated(), {.time_limit = 0});
    INFO("seed " << seed << '\n' << result);
    CHECK(result.status == bilevel::Status::stopped);
    REQUIRE(result.x.size() == 1);
    CHECK_FALSE(result.feasible());
  }
}
