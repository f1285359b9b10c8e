// The follower's exact answer, where it is a linear or a convex quadratic program.
#include <cmath>
#include <cstddef>
#include <vector>

#include <bilevel/bilevel.hpp>
#include <bilevel/follower/follower.hpp>
#include <bilevel/reformulation/formulation.hpp>

#include "support/catch.hpp"

namespace quadratic_follower_test {

namespace detail = bilevel::detail;
using bilevel::Constraint;
using bilevel::Expr;
using bilevel::minimize;
using detail::infinity;
using detail::Table;

class Answerer {
 public:
  explicit Answerer(const bilevel::Level& follower, int leaders = 1)
      : model_(bilevel::Problem{minimize(leaders, [](const auto& x, const auto&) { return x[0]; }), follower}),
        scaling_(model_.evaluator, model_.start, detail::VariableLimits(model_.start.count())),
        follower_(model_.evaluator, scaling_, deadline_) {}

  detail::Response at(const std::vector<double>& x_and_y) {
    Table<double> point;
    point.append(x_and_y.begin(), x_and_y.end());
    return follower_.respond(point);
  }

 private:
  detail::Formulation model_;
  detail::Scaling scaling_;
  detail::Deadline deadline_;
  detail::Follower follower_;
};

void check_exact(const std::vector<double>& found, const std::vector<double>& expected) {
  REQUIRE(found.size() == expected.size());
  for (std::size_t k = 0; k < found.size(); ++k) CHECK_THAT(found[k], WithinAbs(expected[k], 2e-15));
}

/// Trips between the corners of a grid, where every shortest path ties. x is a toll on the arcs of the first row.
struct GridTrips {
  static constexpr int side = 8, trips = 10, arcs = 4 * side * (side - 1);
  Table<int> from, to;

  GridTrips() {
    for (int node = 0; node < side * side; ++node)
      for (const int next : {(node + 1) % side == 0 ? side * side : node + 1, node + side}) {
        if (next >= side * side) continue;
        from.insert(from.end(), {node, next});
        to.insert(to.end(), {next, node});
      }
  }

  [[nodiscard]] bilevel::Level follower() const {
    const auto cost = [this](const auto& x, const auto& y) {
      Expr sum = 0;
      for (int k = 0; k < trips * arcs; ++k) {
        const int trip = k / arcs, arc = k % arcs;
        sum += (1 + 0.7 * trip) * (from[arc] < side && to[arc] < side ? 0.1 + x[0] : Expr(0.3)) * y[k];
      }
      return sum;
    };
    const auto balances = [this](const auto&, const auto& y) {
      std::vector<Constraint> rows;
      for (int trip = 0; trip < trips; ++trip) {
        Table<Expr> out(side * side, 0);
        for (int arc = 0; arc < arcs; ++arc) {
          out[from[arc]] += y[trip * arcs + arc];
          out[to[arc]] -= y[trip * arcs + arc];
        }
        for (int node = 0; node < out.count(); ++node)
          rows.push_back(out[node] == static_cast<int>(node == 0) - static_cast<int>(node == out.count() - 1));
      }
      return rows;
    };
    return minimize(trips * arcs, cost).subject_to(balances).within(0, infinity);
  }

  /// A third of each trip goes along the first row and then down, and the rest down and along the last row.
  [[nodiscard]] std::vector<double> split_flows() const {
    std::vector<double> flows;
    for (int k = 0; k < trips * arcs; ++k) {
      const int a = from[k % arcs], b = to[k % arcs];
      const bool by_top = a < b && (b < side || (a % side == side - 1));
      const bool by_bottom = a < b && (a >= side * (side - 1) || b % side == 0);
      const double otherwise = by_bottom ? 2.0 / 3 : 0;
      flows.push_back(by_top ? 1.0 / 3 : otherwise);
    }
    return flows;
  }
};

TEST_CASE("A linear follower's answer and multipliers are exact to rounding") {
  Answerer follower(minimize(2, [](const auto& x, const auto& y) {
                      return -x[0] * y[0] - y[1];
                    }).subject_to([](const auto& x, const auto& y) {
    return std::vector<Constraint>{3 * y[0] + y[1] <= x[0], y[0] + 3 * y[1] <= sin(x[0] - 1) + 1};
  }));
  for (const double start : {0.0, -7.0, 1e9}) {
    const detail::Response response = follower.at({1, start, start / 3});
    check_exact(response.point, {1, 0.25, 0.25});
    check_exact(response.w, {0.25, 0.25});
  }
}

TEST_CASE("A quadratic follower is exact where its Hessian is singular, and where it is concave at other x") {
  Answerer follower(minimize(3, [](const auto& x, const auto& y) {
                      return x[0] * pow(y[0] - y[1], 2) + y[2] - y[0];
                    }).subject_to([](const auto&, const auto& y) {
                        return y[1] - y[2] / 2 <= 0.125;
                      }).within(0, 2));
  check_exact(follower.at({2, 1, 1, 1}).point, {2, 0.375, 0.125, 0});
  const detail::Response concave = follower.at({-2, 1, 0.1, 1});
  CHECK(concave.outcome == detail::Outcome::optimal);
  CHECK_THAT(concave.point[1] - concave.point[2], WithinAbs(2, 1e-8));
  check_exact(follower.at({2, 1, 1, 1}).point, {2, 0.375, 0.125, 0});
}

TEST_CASE("Each block of a follower is solved in its own units") {
  const auto cost = [](const auto& x, const auto& y) {
    return 1e12 * (y[0] + 2 * y[1]) + 1e-12 * (2 * y[2] + y[3]) + 1e-12 * pow(y[4] - x[0], 2);
  };
  const auto rows = [](const auto&, const auto& y) {
    return std::vector<Constraint>{y[0] + y[1] == 1, y[2] + y[3] == 1};
  };
  Answerer follower(minimize(5, cost).subject_to(rows).within(0, infinity));
  check_exact(follower.at({3, 0.5, 0.5, 0.5, 0.5, 0.5}).point, {3, 1, 0, 0, 1, 3});
}

TEST_CASE("A linear follower without an optimum is said to be unbounded or infeasible") {
  Answerer follower(minimize(2, [](const auto& x, const auto& y) { return x[0] * y[0]; })
                        .subject_to([](const auto& x, const auto& y) {
                          return std::vector<Constraint>{y[0] - y[1] >= 0, y[0] - y[1] <= 5 - x[0]};
                        })
                        .within(0, infinity));
  CHECK(follower.at({-1, 1, 1}).unbounded);
  CHECK(follower.at({6, 1, 1}).outcome == detail::Outcome::infeasible);
  CHECK(follower.at({6, 1, 1}).charged_value == infinity);
}

TEST_CASE("Among ties the given y stands, whatever was solved before") {
  const GridTrips grid;
  std::vector<double> tied = grid.split_flows(), untolled = tied;
  tied.insert(tied.begin(), 0.2);
  untolled.insert(untolled.begin(), 0);
  Answerer fresh(grid.follower()), used(grid.follower());
  CHECK(used.at(untolled).point[1] == 1);
  check_exact(used.at(tied).point, tied);
  CHECK(used.at(untolled).point == fresh.at(untolled).point);
  CHECK(used.at(untolled).w == fresh.at(untolled).w);
}

TEST_CASE("Unbounded flows with redundant balances and ties are proved optimal by convexity") {
  const GridTrips grid;
  const bilevel::Problem tolls{minimize(1, [](const auto& x, const auto& y) { return -x[0] * y[0]; }), grid.follower()};
  CHECK(bilevel::check(tolls, {0.2}, grid.split_flows()).certificate == bilevel::Certificate::convex);
  const bilevel::Verdict overpriced = bilevel::check(tolls, {0.2001}, grid.split_flows());
  CHECK(overpriced.certificate == bilevel::Certificate::none);
  CHECK(bilevel::check(tolls, {0.2001}, overpriced.better_y).certificate == bilevel::Certificate::convex);
}

}  // namespace quadratic_follower_test
