// Followers with integers, stated with lambdas. tests/io holds the linear ones against enumeration.
#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <sstream>
#include <string>
#include <thread>
#include <vector>

#include <bilevel/bilevel.hpp>
#include <bilevel/support/random.hpp>

#include "support/catch.hpp"

namespace integer_follower {
namespace {

using bilevel::Certificate, bilevel::Problem, bilevel::Result, bilevel::Status, bilevel::Vector, bilevel::Verdict;
using bilevel::maximize, bilevel::minimize;
using bilevel::detail::infinity;

Problem moore_and_bard() {
  return {minimize(1, [](const Vector& x, const Vector& y) { return -x[0] - 10 * y[0]; }).within(0, infinity).integer(),
          minimize(1, [](const Vector&, const Vector& y) { return y[0]; })
              .subject_to([](const Vector& x, const Vector& y) {
                return std::array{-25 * x[0] + 20 * y[0] <= 30, x[0] + 2 * y[0] <= 10, 2 * x[0] - y[0] <= 15,
                                  2 * x[0] + 10 * y[0] >= 15};
              })
              .integer()};
}

/// Each follower rounds up what it is asked for.
bilevel::Level rounding_up() {
  return minimize(1, [](const Vector&, const Vector& y) { return y[0]; })
      .subject_to([](const Vector& x, const Vector& y) { return y[0] >= x[0]; })
      .integer();
}

/// The leader removes items from a knapsack. Its proof takes minutes.
Problem hard_knapsack() {
  constexpr int items = 150;
  bilevel::detail::Random random(1);
  Eigen::VectorXd value(items), weight(items), cost(items);
  for (Eigen::VectorXd* vector : {&value, &weight, &cost})
    for (double& entry : *vector) entry = 1 + random.below(100);
  const auto packed = [=](const Vector&, const Vector& y) { return y.dot(value); };
  return {minimize(items, packed)
              .subject_to([=](const Vector& x, const Vector&) { return x.dot(cost) <= 10 * items; })
              .binary(),
          maximize(items, packed)
              .subject_to([=](const Vector&, const Vector& y) { return y.dot(weight) <= 20 * items; })
              .subject_to([](const Vector& x, const Vector& y) { return x + y <= 1; })
              .binary()};
}

/// F, f and a row of the follower's in one x and two y, from -3 to 3: polynomials with whole coefficients.
struct Polynomials {
  explicit Polynomials(int seed) {
    bilevel::detail::Random random(static_cast<std::uint64_t>(seed));
    for (auto& function : weights)
      for (double& weight : function) weight = random.below(2) * (random.below(11) - 5);
    if (seed % 2 == 0) std::fill(weights[2].begin() + 4, weights[2].end(), 0);  // a linear row
    if (seed % 4 == 0)
      std::fill(weights[1].begin() + (seed % 8 == 0 ? 6 : 9), weights[1].end(), 0);  // and f at most quadratic
  }

  template <class T>
  [[nodiscard]] T at(std::size_t function, const T& x, const T& u, const T& v) const {
    const std::array<T, 12> terms{1, x, u, v, x * u, x * v, u * u, v * v, u * v, x * x, u * u * u, x * u * v};
    T sum = 0;
    for (std::size_t k = 0; k < terms.size(); ++k) sum += weights[function][k] * terms[k];
    return sum;
  }

  [[nodiscard]] Problem problem(bool has_whole_x) const {
    const auto function = [&](std::size_t k) {
      return [*this, k](const Vector& x, const Vector& y) { return at(k, x[0], y[0], y[1]); };
    };
    return {minimize(1, function(0)).within(-3, 3).integer(has_whole_x ? std::vector{0} : std::vector<int>()),
            minimize(2, function(1)).subject_to(function(2)).within(-3, 3).integer()};
  }

  /// The least f at x, and the least F with that.
  [[nodiscard]] std::pair<double, double> best_at(double x) const {
    std::pair best{infinity, infinity};
    for (int u = -3; u <= 3; ++u)
      for (int v = -3; v <= 3; ++v)
        if (at<double>(2, x, u, v) <= 0) best = std::min(best, {at<double>(1, x, u, v), at<double>(0, x, u, v)});
    return best;
  }

  std::array<std::array<double, 12>, 3> weights{};
};

/// Returns the number that are proved.
int hold_polynomials_against_enumeration(int seeds, bool has_whole_x) {
  int proved = 0;
  for (int seed = 0; seed < seeds; ++seed) {
    const Polynomials polynomials(seed);
    const int parts = has_whole_x ? 1 : 16;
    double best = infinity;
    for (int k = -3 * parts; k <= 3 * parts; ++k) best = std::min(best, polynomials.best_at(1.0 * k / parts).second);
    const Result result = solve(polynomials.problem(has_whole_x));
    CAPTURE(seed, best, result, result.F_bound);
    REQUIRE(result.F_bound <= best + 1e-7);
    if (result.feasible()) REQUIRE(result.f <= polynomials.best_at(result.x[0]).first + 1e-4);
    if (has_whole_x && best < infinity) REQUIRE(result.F == best);
    proved += static_cast<int>(result.optimal() || result.F_bound == infinity);
  }
  return proved;
}

}  // namespace

TEST_CASE("The example of Moore and Bard is proved, without multipliers") {
  std::ostringstream log;
  const Result result = solve(moore_and_bard(), {.log = &log});
  CHECK(result.optimal());
  CHECK(result.F == -22);
  CHECK(result.x[0] == 2);
  CHECK(result.certificate == Certificate::interval);
  CHECK(result.multipliers.size() == 0);
  CHECK_THAT(log.str(), ContainsSubstring("-22"));
}

TEST_CASE("check solves an integer follower, and its better y is whole") {
  const Problem problem = moore_and_bard();
  CHECK(check(problem, {8}, {1}, {.require_proof = true}).feasible());
  const Verdict refuted = check(problem, {2}, {4});
  CHECK_FALSE(refuted.feasible());
  CHECK(refuted.better_y[0] == 2);  // the relaxation has 1.1
  CHECK_THAT(refuted.f_bound, WithinAbs(2, 1e-9));
  CHECK_THAT(check(problem, {2}, {1.1}).message, ContainsSubstring("y[0] is not a whole number"));

  const Problem wells{minimize(1, [](const Vector& x, const Vector&) { return x[0]; }),
                      minimize(2,
                               [](const Vector& x, const Vector& y) {
                                 return cos(2 * y[0]) + pow(y[0] - x[0], 2) / 50 + exp(y[1] - y[0]) - y[1] + y[0];
                               })
                          .within(-20, 20)
                          .integer({0})};
  const Verdict deeper = check(wells, {4}, {2, 2});
  CHECK(deeper.better_y[0] == 5);
  CHECK(check(wells, {4}, {5, 5}).certificate == Certificate::interval);
}

TEST_CASE("A whole step is not lost to the rounding of decimals") {
  const Problem problem{
      minimize(1, [](const Vector& x, const Vector&) { return x[0]; }),
      maximize(2, [](const Vector&, const Vector& y) {
        return y.sum();
      }).subject_to([](const Vector& x, const Vector& y) {
          return 0.1 * y[0] + 0.1 * y[1] + 1e7 <= x[0];
        }).integer()};
  CHECK_FALSE(check(problem, {1e7 + 0.3}, {1, 1}).feasible());
  CHECK_FALSE(check(problem, {1e7 + 0.7}, {3, 3}).feasible());
  CHECK(check(problem, {1e7 + 0.69}, {3, 3}).feasible());
}

TEST_CASE("An optimum that is not attained is approached, and the result says so") {
  // F is x - 2 ceil(x), which comes down to -4 as x comes down to 2.
  const auto leader = minimize(1, [](const Vector& x, const Vector& y) { return x[0] - 2 * y[0]; }).within(0, 3);
  const Problem problem{leader, rounding_up()};
  const Result result = solve(problem);
  CHECK(result.optimal());
  CHECK(result.x[0] > 2 + 1e-6);
  CHECK(result.y[0] == 3);
  CHECK(result.F_bound <= -4);
  CHECK(check(problem, result.x, result.y).feasible());
  CHECK_THAT(result.message, ContainsSubstring("may not be attained"));
}

TEST_CASE("Infeasible and unbounded problems with an integer follower are told apart") {
  const auto falling = minimize(1, [](const Vector& x, const Vector& y) { return -x[0] - y[0]; });
  const auto free = maximize(1, [](const Vector&, const Vector& y) { return y[0]; }).integer();

  const Result endless = solve(Problem(bilevel::Level(falling).within(0, 1), free));
  CHECK(endless.F_bound == infinity);
  CHECK_THAT(endless.message, ContainsSubstring("follower is unbounded"));
  CHECK(check(Problem(falling, free), {0}, {0}).better_y[0] >= 1);

  const auto unhappy = bilevel::Level(falling).within(0, 5).subject_to(
      [](const Vector& x, const Vector& y) { return y[0] >= x[0] + 1; });
  const Result infeasible = solve(Problem(unhappy, rounding_up()));
  CHECK(infeasible.status == Status::no_feasible_point);
  CHECK(infeasible.F_bound == infinity);

  CHECK_THAT(solve(Problem(falling, bilevel::Level(free).within(0, 3))).message,
             ContainsSubstring("proved that the leader is unbounded"));
  CHECK(solve(Problem(bilevel::Level(falling).integer(), rounding_up())).status == Status::unbounded);

  const Result finite = solve(Problem(bilevel::Level(falling).within(0, 4.5), rounding_up()));
  CHECK(finite.optimal());  // though the relaxation is unbounded
  CHECK(finite.F == -9.5);
}

TEST_CASE("A ray that leaves the domain of f proves nothing") {
  const Problem problem{minimize(1, [](const Vector& x, const Vector&) { return -x[0]; }).within(0, infinity),
                        minimize(1, [](const Vector& x, const Vector& y) { return y[0] + sqrt(5 - x[0]); }).binary()};
  CHECK(solve(problem).status != Status::unbounded);
}

TEST_CASE("A convex quadratic F, and independent followers, go to the same branch and cut") {
  const auto leader =
      minimize(1, [](const Vector& x, const Vector& y) { return pow(x[0] - 6.2, 2) + pow(y[0] - y[1], 2); });
  const auto halving = maximize(1, [](const Vector&, const Vector& y) {
                         return y[1];
                       }).subject_to([](const Vector& x, const Vector& y) {
                           return 2 * y[1] <= x[0];
                         }).integer();
  const Result result = solve(Problem(bilevel::Level(leader).within(0, 10).integer(), {rounding_up(), halving}));
  CHECK(result.optimal());
  CHECK(result.x[0] == 4);
  CHECK_THAT(result.F, WithinAbs(2.2 * 2.2 + 4, 1e-9));
}

TEST_CASE("A price for an integer buyer is proved by the spatial tree") {
  // The k-th unit is worth 9.5 - k. Revenue is k (9.5 - k), and the leader wins the tie.
  const Problem problem{
      maximize(1, [](const Vector& x, const Vector& y) { return x[0] * y[0]; }).within(0, 10),
      maximize(1, [](const Vector& x, const Vector& y) { return (9 - x[0]) * y[0] - y[0] * y[0] / 2; })
          .within(0, 20)
          .integer()};
  const Result result = solve(problem);
  CHECK(result.optimal());
  CHECK_THAT(result.F, WithinAbs(22.5, 3e-3));
  CHECK(result.F_bound >= 22.5);
}

TEST_CASE("Nonlinear integer followers match enumeration") {
  CHECK(hold_polynomials_against_enumeration(40, true) == 40);
  CHECK(hold_polynomials_against_enumeration(8, false) >= 7);
}

TEST_CASE("So do 3,500 of them", "[.][enumeration]") {
  CHECK(hold_polynomials_against_enumeration(3000, true) == 3000);
  CHECK(hold_polynomials_against_enumeration(500, false) >= 450);
}

TEST_CASE("A stopped search over integers returns a checked point and a bound") {
  const Problem problem = hard_knapsack();
  const Result result = solve(
      problem,
      {.callback = [](const Result& best) { return !best.feasible() || std::isinf(best.F_bound); }, .global = true});
  CHECK(result.status == Status::stopped);
  CHECK(check(problem, result.x, result.y).feasible());
  CHECK(std::isfinite(result.F_bound));
  CHECK(result.F_bound < result.F);
  const auto outlasts_limit = [](const Result&) {
    std::this_thread::sleep_for(std::chrono::milliseconds(60));
    return true;
  };
  CHECK(solve(problem, {.time_limit = 0.05, .callback = outlasts_limit, .global = true}).status == Status::stopped);
}

TEST_CASE("The time limit loses no point that the log has shown") {
  const Problem problem = hard_knapsack();
  for (const double seconds : {0.02, 0.05, 0.1, 0.2}) {
    std::stringstream log;
    const Result result = solve(problem, {.time_limit = seconds, .global = true, .log = &log});
    for (std::string line; std::getline(log, line);) {
      std::istringstream fields(line);
      if (double time = 0, nodes = 0, F = 0; fields >> time >> nodes >> F) CHECK((result.feasible() && result.F <= F));
    }
    CHECK(result.status == Status::stopped);
  }
}

TEST_CASE("An integer follower has no prices") {
  const auto leader = maximize(1, [](const auto&, const auto&, const auto& price) { return price["need"][0]; });
  const Problem problem{leader,
                        rounding_up().subject_to("need", [](const Vector&, const Vector& y) { return y[0] >= 1; })};
  CHECK_THROWS_WITH(solve(problem), ContainsSubstring("integer variables has no multipliers"));
  CHECK_THROWS_WITH(check(problem, {0}, {1}), ContainsSubstring("integer variables has no multipliers"));
}

}  // namespace integer_follower
