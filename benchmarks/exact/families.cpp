#include "exact/families.hpp"

#include <array>
#include <cmath>
#include <cstdint>
#include <utility>

#include <bilevel/support/random.hpp>

namespace bench {
namespace {

using bilevel::detail::infinity, bilevel::detail::Random, bilevel::detail::Table;
namespace lp = bilevel::detail::lp;

double whole(Random& random, int least, int most) { return least + random.below(most - least + 1); }

int add_column(Instance& instance, double in_F, double in_f, double top) {
  instance.leader.add_column(in_F, 0, top);
  return instance.follower.add_column(in_f, 0, top);
}

/// About eight entries a row, of either sign.
void sparse(Instance& instance, Random& random) {
  const int n = instance.x_count = instance.size;
  for (int j = 0; j < 2 * n; ++j) {
    const double in_F = whole(random, -20, 20);
    add_column(instance, in_F, j < n ? 0 : whole(random, -20, 10), 10);
  }
  for (int i = 0; i < n; ++i) {
    Table<lp::Entry> row;
    double weight = 0;
    for (int j = 0; j < 2 * n; ++j) {
      if (random.below(n) >= 4) continue;
      row.push_back({j, whole(random, -15, 45)});
      weight += std::abs(row.back().value);
    }
    instance.follower.add_row(row, -infinity, 1 + std::round(weight * random.uniform(1, 3)));
  }
  instance.largest_y = 10;
  instance.largest_multiplier = 1e4;
}

/// The same, with a strictly convex follower whose costs the leader shifts.
void quadratic(Instance& instance, Random& random) {
  sparse(instance, random);
  const int n = instance.size;
  for (int j = 0; j < n; ++j) {
    instance.follower.products.push_back({j, n + j, whole(random, -3, 3)});
    instance.follower.products.push_back({n + j, n + j, whole(random, 1, 4)});
    if (j > 0) instance.follower.products.push_back({n + j - 1, n + j, whole(random, -1, 1)});
  }
}

/// Full rows at both levels, after Xu and Wang (2014), without their whole numbers.
void dense(Instance& instance, Random& random) {
  const int n = instance.x_count = instance.size;
  for (int j = 0; j < 2 * n; ++j) {
    const double in_F = whole(random, -50, 50);
    add_column(instance, in_F, j < n ? 0 : whole(random, -50, 50), j < n ? 10 : infinity);
  }
  for (lp::Program* level : {&instance.leader, &instance.follower})
    for (int i = 0; i < 2 * n / 5; ++i) {
      Table<lp::Entry> row;
      for (int j = 0; j < 2 * n; ++j) row.push_back({j, whole(random, 0, 10)});
      level->add_row(row, -infinity, whole(random, 10, 110) + (level == &instance.leader ? 20 : 0));
    }
  instance.largest_y = 110;
  instance.largest_multiplier = 1e4;
}

/// The leader removes parts of items, to spoil a knapsack with two limits.
void interdiction(Instance& instance, Random& random) {
  const int n = instance.x_count = instance.size;
  for (int j = 0; j < 2 * n; ++j) {
    const double profit = j < n ? 0 : whole(random, 1, 100);
    add_column(instance, profit, -profit, j < n ? 1 : infinity);
  }
  const auto add_limit = [&](lp::Program& level, int first, double each) {
    Table<lp::Entry> row;
    for (int j = 0; j < n; ++j) row.push_back({first + j, whole(random, 1, 100)});
    level.add_row(row, -infinity, each * n);
  };
  add_limit(instance.leader, 0, 12);
  for (int limit = 0; limit < 2; ++limit) add_limit(instance.follower, n, 17);
  for (int j = 0; j < n; ++j) instance.follower.add_row({{j, 1}, {n + j, 1}}, -infinity, 1);
  instance.largest_y = 1;
  instance.largest_multiplier = 1e3;
}

/// Tolls on a fifth of the arcs of a square grid, which as many trips cross as it has nodes on a side.
void tolls(Instance& instance, Random& random) {
  struct Arc {
    int from, to, toll;
    double cost;
  };
  const int side = instance.size, nodes = side * side;
  Table<Arc> arcs;
  for (int node = 0; node < nodes; ++node)
    for (const int next : {node + 1, node + side}) {
      if (next >= nodes || (next == node + 1 && next % side == 0)) continue;
      for (const auto& [from, to] : {std::pair(node, next), std::pair(next, node)}) {
        const int toll = random.below(5) == 0 ? add_column(instance, 0, 0, 60) : -1;
        arcs.push_back({from, to, toll, toll < 0 ? whole(random, 5, 35) : whole(random, 1, 11)});
      }
    }
  instance.x_count = instance.leader.column_count();
  for (int trip = 0; trip < side; ++trip) {
    const double demand = whole(random, 1, 10);
    const int origin = random.below(side), destination = nodes - 1 - random.below(side);
    Table<Table<lp::Entry>> balances(nodes);
    for (const Arc& arc : arcs) {
      const int flow = add_column(instance, 0, demand * arc.cost, infinity);
      if (arc.toll >= 0) instance.follower.products.push_back({arc.toll, flow, demand});
      balances[arc.from].push_back({flow, 1});
      balances[arc.to].push_back({flow, -1});
    }
    for (int node = 0; node < nodes; ++node)
      if (const double supply = node == origin ? 1 : 0; node != destination)
        instance.follower.add_row(balances[node], supply, supply);
  }
  instance.earns_prices = true;
  instance.largest_y = 1;
  instance.largest_multiplier = 4e3;
}

/// A retailer prices each hour, under a cap on the mean. Half as many households each spread a load over the hours.
void tariffs(Instance& instance, Random& random) {
  const int hours = instance.x_count = instance.size;
  Table<lp::Entry> prices;
  Table<double> supply_costs;
  for (int hour = 0; hour < hours; ++hour) {
    prices.push_back({add_column(instance, 0, 0, 15), 1});
    supply_costs.push_back(random.uniform(2, 8));
  }
  instance.leader.add_row(prices, -infinity, 8 * hours);
  for (int household = 0; household < hours / 2; ++household) {
    Table<lp::Entry> load;
    for (int hour = 0; hour < hours; ++hour) {
      const double discomfort = random.uniform(0, 6);
      load.push_back({add_column(instance, supply_costs[hour], discomfort, whole(random, 2, 4)), 1});
      instance.follower.products.push_back({hour, load.back().index, 1});
    }
    const double total = std::round(hours * random.uniform(0.6, 1.8));
    instance.follower.add_row(load, total, total);
  }
  instance.earns_prices = true;
  instance.largest_y = 4;
  instance.largest_multiplier = 50;
}

}  // namespace

std::vector<Instance> instances(int seeds) {
  struct Family {
    const char* name;
    void (*draw)(Instance&, Random&);
    std::array<int, 3> sizes;
  };
  constexpr std::array families{
      Family{"sparse", sparse, {20, 40, 80}}, Family{"quadratic", quadratic, {15, 25, 50}},
      Family{"dense", dense, {40, 80, 160}},  Family{"interdiction", interdiction, {10, 20, 60}},
      Family{"tolls", tolls, {3, 4, 7}},      Family{"tariffs", tariffs, {6, 8, 14}}};
  std::vector<Instance> all;
  for (const Family& family : families)
    for (const int size : family.sizes)
      for (int seed = 0; seed < seeds; ++seed) {
        Random random(static_cast<std::uint64_t>(seed), static_cast<std::uint64_t>(size));
        family.draw(all.emplace_back(Instance{family.name, size, seed}), random);
      }
  return all;
}

bilevel::Problem problem_of(const Instance& instance) {
  using bilevel::Expr, bilevel::Vector;
  const int n = instance.x_count, m = instance.follower.column_count() - n;
  const auto at = [n](const Vector& x, const Vector& y, int j) { return j < n ? x[j] : y[j - n]; };
  const auto objective = [&instance, at](const lp::Program& level, double weight_of_products) {
    return [&instance, &level, at, weight_of_products](const Vector& x, const Vector& y) {
      Expr sum = 0;
      for (int j = 0; j < level.column_count(); ++j) sum += level.cost[j] * at(x, y, j);
      if (weight_of_products == 0) return sum;
      for (const auto [i, j, value] : instance.follower.products)
        sum += weight_of_products * value * at(x, y, i) * at(x, y, j);
      return sum;
    };
  };
  const auto rows = [at](const lp::Program& level) {
    return [&level, at](const Vector& x, const Vector& y) {
      std::vector<bilevel::Constraint> all;
      for (int i = 0; i < level.row_count(); ++i) {
        Expr sum = -level.row_upper[i];
        for (const auto [j, value] : level.rows[i]) sum += value * at(x, y, j);
        all.push_back(level.row_lower[i] == level.row_upper[i] ? sum == 0 : sum <= 0);
      }
      return all;
    };
  };
  const Eigen::Map<const Eigen::VectorXd> tops(instance.follower.upper.data(), n + m);
  return {bilevel::minimize(n, objective(instance.leader, instance.earns_prices ? -1 : 0))
              .subject_to(rows(instance.leader))
              .within(0, tops.head(n)),
          bilevel::minimize(m, objective(instance.follower, 1))
              .subject_to(rows(instance.follower))
              .within(0, tops.tail(m))};
}

}  // namespace bench
