// What solve proves and finds on problems outside the linear and quadratic class.
#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <iostream>
#include <limits>
#include <numbers>
#include <sstream>
#include <string>

#include "support/cases.hpp"
#include "support/other_units.hpp"

namespace spatial_solve {
namespace {

using bilevel::Expr, bilevel::Problem, bilevel::Result, bilevel::Status;
constexpr double endless = std::numeric_limits<double>::infinity();

bool says(const Result& result, const std::string& words) { return result.message.find(words) != std::string::npos; }

void check_proof(const Problem& problem, double optimum) {
  const Result result = bilevel::solve(problem, {.time_limit = 60, .global = true});
  INFO(result);
  CHECK(result.optimal());
  CHECK(result.F_bound <= optimum);
  CHECK_THAT(result.F, WithinAbs(optimum, 1e-4 * (1 + std::abs(optimum))));
}

/// The agent chooses an effort y, the output is normal round it, and x is the wage at each output. The principal asks
/// for y = 80, at the least expected wage. The agent's utility has a second maximum near y = 0.
struct Contract {
  explicit Contract(int wages) : outputs(Eigen::VectorXd::LinSpaced(wages, -30, 210)) {}

  template <class T>
  [[nodiscard]] T chance(int i, const T& effort) const {
    using std::exp, std::pow;
    return (outputs[1] - outputs[0]) / std::sqrt(200 * std::numbers::pi) * exp(-pow(effort - outputs[i], 2) / 200);
  }

  template <class Wages, class T>
  [[nodiscard]] T utility(const Wages& x, const T& effort) const {
    using std::log;
    T sum = -effort * effort / 30000;
    for (int i = 0; i < outputs.size(); ++i) sum += chance(i, effort) * log(50 + x[i]);
    return sum;
  }

  [[nodiscard]] Problem problem() const {
    const auto cost = [this](const auto& x, const auto&) {
      Expr sum = 0;
      for (int i = 0; i < outputs.size(); ++i) sum += chance(i, 80.0) * x[i];
      return sum;
    };
    return {bilevel::minimize(static_cast<int>(outputs.size()), cost)
                .subject_to([](const auto&, const auto& y) { return y[0] == 80; })
                .within(0, endless),
            bilevel::maximize(1, [this](const auto& x, const auto& y) { return utility(x, y[0]); }).within(0, 100)};
  }

  /// A lower bound on the cost, by duality. For multipliers a of "80 is stationary" and b >= 0 of "80 beats z", each
  /// wage minimises p x - c log(50 + x) by itself.
  [[nodiscard]] double dual_value(double a, double b, double z) const {
    double value = a * 160 / 30000 + b * (6400 - z * z) / 30000;
    for (int i = 0; i < outputs.size(); ++i) {
      const double p = chance(i, 80.0), c = a * p * (outputs[i] - 80) / 100 + b * (p - chance(i, z));
      const double wage = std::max(0.0, c / p - 50);
      value += p * wage - c * std::log(50 + wage);
    }
    return value;
  }

  [[nodiscard]] double least_cost() const {
    const auto highest = [](double lower, double upper, const auto& function) {
      for (int k = 0; k < 30; ++k) {
        const double third = (upper - lower) / 3;
        if (function(lower + third) < function(upper - third))
          lower += third;
        else
          upper -= third;
      }
      return function(lower);
    };
    double best = 0;
    for (const double z : {0.0, 1.5, 4.0, 4.5})
      best = std::max(best, highest(0, 200, [&](double a) {
                        return highest(0, 200, [&](double b) { return dual_value(a, b, z); });
                      }));
    return best;
  }

  Eigen::VectorXd outputs;
};

void check_contract(int wages, int seeds) {
  const Contract contract(wages);
  const double least = contract.least_cost();
  for (int seed = 0; seed < seeds; ++seed) {
    const Result result = bilevel::solve(contract.problem(), {.seed = seed});
    INFO(wages << " wages, seed " << seed << '\n' << result);
    REQUIRE(result.feasible());
    CHECK_THAT(result.F, WithinAbs(least, 2e-3));
    double best = -endless;
    for (int k = 0; k <= 1000; ++k) best = std::max(best, contract.utility(result.x, 0.1 * k));
    CHECK(contract.utility(result.x, 80.0) >= best - 1e-7);
  }
}

/// How many of BOLIB's scored problems are proved optimal in 5 s each.
int count_proofs(bool in_other_units) {
  bilevel::detail::Random random(7);
  int proved = 0;
  std::string open;
  for (const bolib::Example& example : bolib::all()) {
    if (!example.best_F) continue;
    const Problem problem = in_other_units ? cases::OtherUnits(example.problem, random).problem() : example.problem;
    const Result result = bilevel::solve(problem, {.time_limit = 5, .global = true});
    INFO(example.name << '\n' << result);
    CHECK(result.F_bound <= *example.best_F + 1e-3 * (1 + std::abs(*example.best_F)));
    if (result.optimal()) CHECK(cases::reaches(result, *example.best_F));
    if (result.optimal())
      ++proved;
    else
      open += ' ' + example.name;
  }
  std::cout << proved << " proved" << (in_other_units ? " in other units" : "") << "; not" << open << '\n';
  return proved;
}

}  // namespace

TEST_CASE("The problems of Mitsos and Barton are proved optimal") {
  int proved = 0;
  for (const bolib::Example& example : bolib::all()) {
    if (!example.name.starts_with("MitsosBarton") || !example.best_F) continue;
    const Result result = bilevel::solve(example.problem, {.global = true});
    INFO(example.name << '\n' << result);
    CHECK(result.optimal());
    CHECK(says(result, "global optimum"));
    CHECK(cases::reaches(result, *example.best_F));
    ++proved;
  }
  CHECK(proved == 26);
}

TEST_CASE("Most of BOLIB is proved optimal, in any units", "[.][spatial]") {
  const int proved = count_proofs(false);
  CHECK(proved >= 158);
  CHECK(count_proofs(true) >= proved - 5);
}

TEST_CASE("A contract that must rule out a far effort is found with the defaults") { check_contract(25, 1); }

TEST_CASE("Contracts are found on five seeds, and with 200 wages", "[.][spatial]") {
  check_contract(25, 5);
  check_contract(200, 5);
}

TEST_CASE("The tree finds the one x at which the follower is indifferent") {
  const Problem problem{
      bilevel::minimize(1, [](const auto& x, const auto& y) { return pow(x[0] + 1, 2) + pow(y[0] - 1, 2); }),
      bilevel::minimize(1, [](const auto& x, const auto& y) { return x[0] * abs(y[0]); })};
  const Result result = bilevel::solve(problem, {.global = true});
  CHECK(result.optimal());
  CHECK_THAT(result.F, WithinAbs(1, 2e-4));
}

TEST_CASE("A leader that asks for the shallower well is proved infeasible, also with the defaults") {
  const Problem problem{
      bilevel::maximize(1, [](const auto& x, const auto&) { return x[0]; })
          .subject_to([](const auto&, const auto& y) { return y[0] >= 0; })
          .within(0.1, 1),
      bilevel::minimize(1, [](const auto& x, const auto& y) { return pow(y[0] * y[0] - 1, 2) + x[0] * y[0]; })};
  const Result result = bilevel::solve(problem);
  CHECK(result.status == Status::no_feasible_point);
  CHECK(result.F_bound == -endless);
  CHECK(says(result, "proved that no point is feasible"));
}

TEST_CASE("A fit in the maximum norm is proved, although its coefficients have no bounds") {
  // The least maximum of a monic quartic on [-1, 1] is 1/8.
  const auto error = [](const auto& x, const auto& y) {
    return pow((((y[0] + x[0]) * y[0] + x[1]) * y[0] + x[2]) * y[0] + x[3], 2);
  };
  check_proof({bilevel::minimize(4, error), bilevel::maximize(1, error).within(-1, 1)}, 1.0 / 64);
}

TEST_CASE("A linear semi-infinite program in free variables is proved") {
  // The line above exp on [0, 1] with the least integral is the chord.
  const auto excess = [](const auto& x, const auto& y) { return exp(y[0]) - x[0] - x[1] * y[0]; };
  check_proof({bilevel::minimize(2, [](const auto& x, const auto&) { return x[0] + x[1] / 2; })
                   .subject_to([=](const auto& x, const auto& y) { return excess(x, y) <= 0; }),
               bilevel::maximize(1, excess).within(0, 1)},
              (1 + std::numbers::e) / 2);
}

TEST_CASE("Free variables are bounded by a convex form, or by the growth of a polynomial") {
  // The follower answers y = x[0].
  const auto f = [](const auto& x, const auto& y) { return cosh(y[0] - x[0]); };
  const auto form = [](const auto& x, const auto& y) {
    return x[1] * x[1] - 1.5 * x[1] * y[0] + y[0] * y[0] - 0.875 * x[0];
  };
  check_proof({bilevel::minimize(2, form), bilevel::minimize(1, f)}, -0.4375);
  const auto quartic = [](const auto& x, const auto& y) { return pow(x[0], 4) - 3 * x[0] * y[0] + y[0] * y[0]; };
  check_proof({bilevel::minimize(1, quartic), bilevel::minimize(1, f)}, -1);
}

TEST_CASE("Capacities without limits are proved, with optima at poles and multipliers that grow with x") {
  check_proof(cases::example("NetworkDesignP1").problem, 120 * std::sqrt(10.0) - 80);
  check_proof(cases::example("Outrata1990Ex2c").problem, 1.860462);
}

TEST_CASE("A well that is too narrow for random starts still makes cuts") {
  const auto f = [](const auto& x, const auto& y) {
    return pow(y[0] - 0.8, 2) - 2 * exp(-pow(200 * (y[0] + 0.2 * x[0]), 2));
  };
  const auto F = [](const auto& x, const auto& y) { return pow(x[0] - 0.5, 2) + pow(y[0] - 1, 2); };
  check_proof({bilevel::minimize(1, F).within(0, 1), bilevel::minimize(1, f).within(-1, 1)}, 1.21 / 1.04);
}

TEST_CASE("The tree ends where the follower falls into a pole at every x") {
  const Problem problem{
      bilevel::minimize(1, [](const auto& x, const auto& y) { return pow(x[0] - 1, 2) + pow(y[0] - 2, 2); }),
      bilevel::minimize(1, [](const auto& x, const auto& y) {
        return pow(y[0] - x[0], 2) + 0.01 * log(y[0]);
      }).within(0, endless)};
  CHECK(bilevel::solve(problem, {.time_limit = 60, .global = true}).status == Status::no_feasible_point);
}

TEST_CASE("Without global, a bound costs one propagation") {
  const Result tight = bilevel::solve(cases::example("MitsosBarton2006Ex328").problem);
  CHECK(tight.optimal());
  const Result loose = bilevel::solve(cases::example("MitsosBarton2006Ex314").problem);
  CHECK(loose.F_bound == 0);
  CHECK_FALSE(loose.optimal());
}

TEST_CASE("The message names a variable whose range cannot be searched") {
  // F is least at x = 0, but far out only the cancellation of two huge terms keeps it up.
  const auto F = [](const auto& x, const auto& y) {
    return sqrt(1 + x[0] * x[0]) * (2 + sin(y[0])) - abs(x[0]) * (2 + sin(y[0])) - 4 * exp(-x[0] * x[0]);
  };
  const Problem problem{bilevel::minimize(1, F),
                        bilevel::minimize(1, [](const auto& x, const auto& y) { return cosh(y[0] - atan(x[0])); })};
  int calls = 0;
  const Result result =
      bilevel::solve(problem, {.callback = [&](const Result&) { return ++calls < 40; }, .global = true});
  INFO(result);
  CHECK(result.feasible());
  CHECK_FALSE(result.optimal());
  CHECK(says(result, "may need bounds on x[0]"));
}

TEST_CASE("The spatial tree reports its progress, and keeps its bound when it is stopped") {
  const Problem& problem = cases::example("NieWangYe2017Ex58").problem;
  std::ostringstream log;
  const auto until_bounded = [](const Result& shown) { return !std::isfinite(shown.F_bound); };
  const Result result =
      bilevel::solve(problem, {.callback = until_bounded, .global = true, .gap_tolerance = 1e-9, .log = &log});
  CHECK(result.status == Status::stopped);
  CHECK(result.feasible());
  CHECK(std::isfinite(result.F_bound));
  CHECK(result.F_bound < result.F);
  CHECK(says(result, "Stopped by the callback"));
  CHECK(log.str().find("nodes") != std::string::npos);
}

TEST_CASE("A spatial proof does not depend on the threads", "[threads]") {
  const Problem& problem = cases::example("MitsosBarton2006Ex324").problem;
  const Result one = bilevel::solve(problem, {.starts = 0, .global = true});
  const Result two = bilevel::solve(problem, {.starts = 0, .threads = 2, .global = true});
  CHECK(one.optimal());
  CHECK(one.x == two.x);
  CHECK(one.F_bound == two.F_bound);
}

}  // namespace spatial_solve
