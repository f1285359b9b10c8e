// Small problems of the kinds that bilevel solvers get wrong, each with its right outcome.
#include <array>
#include <cmath>
#include <limits>

#include "support/cases.hpp"

namespace {

using bilevel::Certificate, bilevel::maximize, bilevel::minimize, bilevel::Problem, bilevel::Result, bilevel::Status;

constexpr double no_bound = std::numeric_limits<double>::infinity();

Result solved_with(const Problem& problem, double best_F, const bilevel::SolveOptions& options = {}) {
  Result result = bilevel::solve(problem, options);
  INFO(result);
  CHECK(result.status == Status::solved);
  CHECK(result.feasible());
  CHECK_THAT(result.F, WithinAbs(best_F, 1e-6));
  return result;
}

void check_obstacle(const Problem& problem, const char* obstacle) {
  const Result result = bilevel::solve(problem);
  INFO(result);
  CHECK(result.status == Status::no_feasible_point);
  CHECK_FALSE(result.feasible());
  CHECK_THAT(result.message, ContainsSubstring(obstacle));
}

/// Two households buy (y0, y1), sell to a pool (y2, y3) or buy from it (y4, y5). The pool's price is x.
Problem market(double highest_price) {
  const auto sold = [](const auto& y) { return y[2] + y[3]; };
  const auto bought = [](const auto& y) { return y[4] + y[5]; };
  return {minimize(1, [=](const auto&, const auto& y) { return -0.01 * bought(y) - 0.003 * sold(y); })
              .within(0, highest_price)
              .subject_to([=](const auto&, const auto& y) { return sold(y) == bought(y); }),
          minimize(6,
                   [=](const auto& x, const auto& y) {
                     return 0.1 * (y[0] + y[1]) + (x[0] + 0.01) * bought(y) - (x[0] - 0.003) * sold(y);
                   })
              .within(0, 10)
              .subject_to([](const auto&, const auto& y) {
                return std::array{y[0] + y[4] == y[2] + 3, y[1] + y[5] == y[3] + 6};
              })};
}

bilevel::Level climbs_up_to_x_plus_three() {
  return maximize(1, [](const auto& x, const auto& y) { return x[0] + y[0]; })
      .subject_to([](const auto& x, const auto& y) { return y[0] <= x[0] + 3; });
}

}  // namespace

TEST_CASE("One local solve ends at a checked point, although the follower has more wells than rivals can list") {
  const auto f = [](const auto& x, const auto& y) {
    bilevel::Expr sum = 0;
    for (const bilevel::Expr& entry : y) sum += pow(entry - x[0], 2) - 10 * cos(6.28 * entry);
    return sum;
  };
  const bilevel::Problem problem{
      bilevel::minimize(1, [](const auto& x, const auto& y) { return x[0] * x[0] - y.squaredNorm(); }).within(-1, 1),
      bilevel::minimize(10, f).within(-5, 10).starting_at(Eigen::VectorXd::Constant(10, 8))};
  CHECK(bilevel::solve(problem, {.starts = 0}).feasible());
}

TEST_CASE("A market with balance rows") { solved_with(market(0.1), 0); }

TEST_CASE("A market whose leader cuts off the follower's answers") { check_obstacle(market(0.05), "cut off"); }

TEST_CASE("A follower with a slack bound") {
  const Problem problem{minimize(1, [](const auto& x, const auto& y) { return x[0] + y[0]; }).within(2, no_bound),
                        climbs_up_to_x_plus_three().within(0, 10)};
  const Result result = solved_with(problem, 7);
  CHECK(result.x[0] == 2);
  CHECK_THAT(result.f, WithinAbs(7, 1e-9));
  CHECK_THAT(result.f_bound, WithinAbs(7, 1e-6));
  CHECK(result.f_bound >= result.f);
  CHECK(result.multipliers.isApprox(Eigen::Vector3d(1, 0, 0)));
}

TEST_CASE("A bilinear follower") {
  solved_with({minimize(1, [](const auto& x, const auto& y) { return x[0] - 4 * y[0]; }).within(0, no_bound),
               minimize(1, [](const auto& x, const auto& y) { return x[0] * y[0]; })
                   .subject_to([](const auto& x, const auto& y) {
                     return std::array{y[0] >= 0, x[0] + y[0] >= 3, y[0] <= 2 * x[0], 2 * x[0] + y[0] <= 12,
                                       2 * y[0] + 4 <= 3 * x[0]};
                   })},
              -2);
}

TEST_CASE("A follower in a flat valley") {
  solved_with({minimize(1, [](const auto&, const auto& y) { return -y[0]; }),
               minimize(1, [](const auto& x, const auto& y) { return pow(x[0] * x[0] + y[0], 2); })},
              0);
}

TEST_CASE("Logarithms on a simplex") {
  const auto utility = [](const auto& x, const auto& y) {
    return (log(y[0]) + 4.0 / 3 * x[0] * log(y[1])) / (2 * (0.75 + x[0]));
  };
  for (const double least : {1e-6, 0.0})
    solved_with({minimize(1, utility).within(0, no_bound),
                 maximize(2, utility).within(least, no_bound).subject_to([](const auto&, const auto& y) {
                   return y.sum() == 1;
                 })},
                -0.462098120373);
}

TEST_CASE("An unbounded leader is reported, with a checked point") {
  const Problem problem{maximize(1, [](const auto& x, const auto& y) { return x[0] + y[0]; }).within(2, no_bound),
                        climbs_up_to_x_plus_three().within(0, no_bound)};
  const Result result = bilevel::solve(problem);
  CHECK(result.status == Status::unbounded);
  CHECK_THAT(result.message, ContainsSubstring("leader is unbounded"));
  CHECK_THAT(result.y[0], WithinRel(result.x[0] + 3, 1e-9));
}

TEST_CASE("A far optimum, or an objective that levels off, is not unbounded") {
  const auto copies = minimize(1, [](const auto& x, const auto& y) { return pow(y[0] - x[0], 2); });
  const Result distant =
      bilevel::solve(Problem{minimize(1, [](const auto&, const auto& y) { return max(-y[0], y[0] - 2e4); }), copies});
  CHECK(distant.status == Status::solved);
  CHECK_THAT(distant.F, WithinRel(-1e4, 1e-3));
  const Result level = bilevel::solve(
      Problem{minimize(1, [](const auto&, const auto& y) { return 1 / y[0]; }).within(1, no_bound), copies});
  CHECK(level.status == Status::solved);
  CHECK(level.F < 1e-3);
}

TEST_CASE("A badly scaled flexibility index") {
  const auto shortfall = [](const auto& x, const auto& y, double head) {
    const auto loss = 0.000009101 * pow(x[1], 1.84) / std::pow(0.0762, 5.16);
    return (head - loss - x[0]) * 1000 * y[0] * y[0] - x[1] * x[1];
  };
  const Problem problem{minimize(3, [](const auto& x, const auto&) { return x[2]; })
                            .within({2.5, 2.75, 0}, {1090, 12.9, 1.45})
                            .subject_to([](const auto& x, const auto& y) {
                              return std::array{x[0] >= 800 - 550 * x[2], x[0] <= 800 + 200 * x[2],
                                                x[1] >= 10 - 5 * x[2], x[1] <= 10 + 2 * x[2], y[1] == 0};
                            }),
                        minimize(2, [](const auto&, const auto& y) { return y[1]; })
                            .within({0.002885, -100}, {0.0577, 1000})
                            .subject_to([=](const auto& x, const auto& y) {
                              return std::array{shortfall(x, y, 1380) <= y[1], -shortfall(x, y, 1420) <= y[1],
                                                1.3 * x[1] - 15.6 <= y[1], y[0] - 0.0577 <= y[1],
                                                0.002885 - y[0] <= y[1]};
                            })};
  for (const unsigned seed : {0U, 1U, 2U}) solved_with(problem, 0.617979850673, {.seed = seed});
}

TEST_CASE("An unbounded follower has no answer") {
  check_obstacle({minimize(1, [](const auto& x, const auto& y) { return y[0] * y[0] + x[0]; })
                      .subject_to([](const auto& x, const auto& y) { return std::array{x[0] + y[0] >= 0, y[0] >= 0}; }),
                  minimize(1, [](const auto&, const auto& y) { return y[0]; })},
                 "follower is unbounded");
}

TEST_CASE("A rippled follower, with a graph and without") {
  solved_with(cases::rippled_follower(), 0);
  const Result result = bilevel::solve(cases::Opaque{cases::rippled_follower().frozen()}, {.starts = 0});
  CHECK(result.certificate == Certificate::searched);
  CHECK(result.y.head(2).norm() < 1e-6);
}

TEST_CASE("The infeasible BOLIB problems name their obstacle") {
  check_obstacle(cases::example("MitsosBarton2006Ex32").problem, "cut off");
  check_obstacle(cases::example("LuDebSinha2016d").problem, "follower is unbounded");
  check_obstacle(cases::example("LuDebSinha2016e").problem, "follower is unbounded");
}

TEST_CASE("The follower's narrow well is found, in one to three dimensions") {
  for (const int size : {1, 2, 3}) {
    const Problem problem{
        minimize(1, [](const auto& x, const auto& y) { return pow(x[0] - 1, 2) + y.squaredNorm(); }).within(-2, 2),
        minimize(size, [](const auto& x, const auto& y) {
          return (y.array() - x[0]).square().sum() / 100 - exp(-((y.array() - 3.7) / 0.001).square().sum());
        }).within(-5, 5)};
    const Result result = bilevel::solve(problem);
    INFO(result);
    CHECK(result.certificate == Certificate::interval);
    CHECK_THAT(result.x[0], WithinAbs(1, 1e-4));
    CHECK((result.y.array() - 3.7).abs().maxCoeff() < 1e-6);
  }
}

TEST_CASE("Bounds hold exactly, however they are written") {
  const auto rows = [](const auto& x, const auto& y) { return std::array{3 * x[0] <= 1, 0.7 - 0.1 * y[0] <= 0}; };
  const Problem problem{maximize(1, [](const auto& x, const auto& y) { return x[0] - y[0]; }),
                        minimize(1, [](const auto& x, const auto& y) { return pow(y[0] - x[0], 2); }).subject_to(rows)};
  for (const Result& result : {bilevel::solve(problem), bilevel::solve(cases::Opaque{problem})}) {
    CHECK(3 * result.x[0] <= 1);
    CHECK(0.7 - 0.1 * result.y[0] <= 0);
    CHECK_THAT(result.F, WithinAbs(1.0 / 3 - 7, 1e-14));
  }
  const Result at_pole = bilevel::solve(cases::example("NetworkDesignP1").problem);
  CHECK(at_pole.x.minCoeff() > -1);
}

TEST_CASE("An answer does not hang on a row that has all but vanished") {
  // The rows x y <= 0 and -x y <= 0 hold y at 0 for any x > 0, and the leader wants x small.
  const Result result = bilevel::solve(cases::example("Zlobec2001b").problem);
  CHECK(result.feasible());
  constexpr double firm_hold = 1e-4;  // the rows' tolerance then lets y move by at most 1%
  CHECK((result.x[0] > firm_hold || result.y[0] == 1));
}
