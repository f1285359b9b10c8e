// Tolls on small random networks, against the best of all choices of paths.
#include <algorithm>
#include <bilevel/bilevel.hpp>
#include <bilevel/support/random.hpp>
#include <cmath>
#include <cstdint>
#include <vector>

#include "support/catch.hpp"
#include "support/enumeration.hpp"

namespace {

using bilevel::detail::Table;
using Eigen::MatrixXd, Eigen::VectorXd;

/// The first arcs are tolled. Each seed also states its network in another way.
class RandomTolls {
 public:
  explicit RandomTolls(int seed) {
    bilevel::detail::Random random(static_cast<std::uint64_t>(seed));
    for (int a = 0; a < arc_count; ++a) {
      const int tail = a < arc_count - nodes ? random.below(nodes) : a % nodes;  // the last ones form a ring
      const int head = (tail + (a < arc_count - nodes ? 1 + random.below(nodes - 1) : 1)) % nodes;
      arcs_.push_back({tail, head, 1.0 * (a < tolls ? random.below(4) : 1 + random.below(9))});
    }
    for (int k = 0; k < trip_count; ++k) {
      const int origin = random.below(nodes);
      trips_.push_back({origin, (origin + 1 + random.below(nodes - 1)) % nodes, 1.0 + random.below(4)});
    }
    highest_toll_ = random.below(2) == 0 ? enumeration::infinity : 2.0 + random.below(8);
    has_budget_ = random.below(4) == 0;
    flows_are_shares_ = random.below(2) == 0;
    has_capacities_ = random.below(2) == 0;
    first_stated_node_ = random.below(2);
    for (int node = 0; node < nodes; ++node) row_factors_.push_back(random.below(2) == 0 ? -2 : 0.1);
  }

  [[nodiscard]] bilevel::Problem problem() const {
    using bilevel::Vector;
    const auto spent = [this](const Vector& x, const Vector& y, bool with_costs) {
      bilevel::Expr sum = 0;
      for (int k = 0; k < trip_count; ++k)
        for (int a = 0; a < arc_count; ++a)
          sum += trips_[k].cost / flow(k) * ((a < tolls ? x[a] : 0) + (with_costs ? arcs_[a].cost : 0)) *
                 y[k * arc_count + a];
      return sum;
    };
    const auto balances = [this](const Vector&, const Vector& y) {
      std::vector<bilevel::Constraint> rows;
      for (int k = 0; k < trip_count; ++k) {
        for (int node = first_stated_node_; node < nodes; ++node) {
          bilevel::Expr excess = -flow(k) * trips_[k].sign_at(node);
          for (int a = 0; a < arc_count; ++a) excess += arcs_[a].sign_at(node) * y[k * arc_count + a];
          rows.push_back(row_factors_[node] * excess == 0);
        }
        if (has_capacities_) rows.push_back(y.segment(k * arc_count, arc_count) <= flow(k));
      }
      return rows;
    };
    const auto revenue = [=](const Vector& x, const Vector& y) { return spent(x, y, false); };
    const auto cost = [=](const Vector& x, const Vector& y) { return spent(x, y, true); };
    bilevel::Level leader = bilevel::maximize(tolls, revenue).within(0, highest_toll_);
    if (has_budget_) leader.subject_to([](const Vector& x, const Vector&) { return x.sum() <= budget; });
    return {leader,
            bilevel::minimize(trip_count * arc_count, cost).subject_to(balances).within(0, enumeration::infinity)};
  }

  /// For each choice of paths, the tolls that keep them cheapest form a polytope.
  [[nodiscard]] double best_revenue() const {
    constexpr double beyond_all_costs = 100;
    MatrixXd limits = MatrixXd::Zero(2 * tolls + 1, tolls + 1);
    limits.topLeftCorner(2 * tolls, tolls) << -MatrixXd::Identity(tolls, tolls), MatrixXd::Identity(tolls, tolls);
    limits.col(tolls).segment(tolls, tolls).setConstant(-std::min(highest_toll_, beyond_all_costs));
    if (has_budget_) limits.bottomRows(1) << VectorXd::Ones(tolls).transpose(), -budget;

    const MatrixXd first = paths(trips_[0]), second = paths(trips_[1]);
    double best = 0;
    for (int i = 0; i < first.rows(); ++i)
      for (int j = 0; j < second.rows(); ++j) {
        const MatrixXd cheapest =
            enumeration::stacked((-first).rowwise() + first.row(i), (-second).rowwise() + second.row(j));
        const VectorXd paid = (trips_[0].cost * first.row(i) + trips_[1].cost * second.row(j)).head(tolls);
        const enumeration::Level loss{MatrixXd::Zero(tolls, tolls), -paid, enumeration::stacked(limits, cheapest)};
        best = std::max(best, -enumeration::least_value(loss, MatrixXd(0, tolls + 1)));
      }
    return best;
  }

 private:
  static constexpr int nodes = 5, arc_count = 11, tolls = 3, trip_count = 2;
  static constexpr double budget = 7;

  /// An arc and its cost, or a trip and its demand.
  struct Link {
    int from, to;
    double cost;

    [[nodiscard]] int sign_at(int node) const { return (node == from ? 1 : 0) - (node == to ? 1 : 0); }
  };

  [[nodiscard]] double flow(int trip) const { return flows_are_shares_ ? 1 : trips_[trip].cost; }

  /// The cheapest path for each set of tolled arcs: which those are, and its cost.
  [[nodiscard]] MatrixXd paths(const Link& trip) const {
    Table<double> cheapest(1 << tolls, enumeration::infinity);
    const auto extend = [&](const auto& self, int node, unsigned visited, unsigned tolled, double cost) -> void {
      if (node == trip.to) cheapest[tolled] = std::min(cheapest[tolled], cost);
      for (int a = 0; a < arc_count; ++a)
        if (arcs_[a].from == node && (visited & 1U << arcs_[a].to) == 0)
          self(self, arcs_[a].to, visited | 1U << arcs_[a].to, a < tolls ? tolled | 1U << a : tolled,
               cost + arcs_[a].cost);
    };
    extend(extend, trip.from, 1U << trip.from, 0, 0);
    MatrixXd all(0, tolls + 1);
    for (unsigned set = 0; set < 1U << tolls; ++set)
      if (cheapest[set] < enumeration::infinity)
        all = enumeration::stacked(all, Eigen::RowVector4d(set & 1U, set >> 1U & 1U, set >> 2U, cheapest[set]));
    return all;
  }

  Table<Link> arcs_, trips_;
  Table<double> row_factors_;
  double highest_toll_;
  bool has_budget_, flows_are_shares_, has_capacities_;
  int first_stated_node_;
};

void check_networks(int first, int count) {
  int with_revenue = 0;
  for (int seed = first; seed < first + count; ++seed) {
    const RandomTolls network(seed);
    const bilevel::Result result = bilevel::solve(network.problem(), {.gap_tolerance = 1e-6});
    const double best = network.best_revenue();
    INFO("seed " << seed << ", best " << best << '\n' << result);
    CHECK(result.optimal());
    CHECK(result.F_bound >= best - 1e-9);
    CHECK_THAT(result.F, WithinAbs(best, 1e-6 * (1 + best)));
    if (best > 0) ++with_revenue;
  }
  CHECK(with_revenue > count / 2);
}

}  // namespace

TEST_CASE("The best tolls are proved, however the network is stated") { check_networks(0, 25); }

TEST_CASE("An unlimited toll on a flow that is 0 to within rounding costs no proof") { check_networks(1760, 11); }

TEST_CASE("The best tolls are proved on five thousand networks", "[.]") { check_networks(0, 5000); }
