// A generator's bids over a day. Each hour the market buys from the cheapest bids that the lines of a small network
// allow, and the generator earns the price at its own bus.
#include <Eigen/Dense>
#include <algorithm>
#include <array>
#include <bilevel/bilevel.hpp>
#include <cmath>
#include <cstdlib>
#include <iostream>
#include <limits>
#include <numbers>
#include <vector>

namespace {

// Three buses in a triangle of equal lines. Ours has bus 0, and the town is at bus 2.
constexpr int hours = 24, buses = 3;
constexpr double own_cost = 10, highest_bid = 40, line_limit = 60, unlimited = std::numeric_limits<double>::infinity();
constexpr std::array<double, buses> capacity{80, 70, 200}, rival_bid{0, 18, 32};

double demand(int hour) { return std::round(90 - 55 * std::cos(2 * std::numbers::pi * (hour - 3) / hours)) + 0.5; }

/// What flows from one bus to the next, by Kirchhoff's laws.
template <class Number>
Number flow(const std::array<Number, buses>& fed_in, std::size_t from) {
  return (fed_in[from] - fed_in[(from + 1) % buses]) / 3;
}

// y has each hour's outputs, and then what each bus feeds into the network.
bilevel::Expr output(const bilevel::Vector& y, int hour, int bus) { return y[2 * buses * hour + bus]; }
bilevel::Expr fed_in(const bilevel::Vector& y, int hour, int bus) { return y[2 * buses * hour + buses + bus]; }

bilevel::Level market_clearing() {
  const auto payments = [](const bilevel::Vector& bids, const bilevel::Vector& y) {
    bilevel::Expr sum = 0;
    for (int t = 0; t < hours; ++t)
      sum += bids[t] * output(y, t, 0) + rival_bid[1] * output(y, t, 1) + rival_bid[2] * output(y, t, 2);
    return sum;
  };
  // With what is taken on the left, each multiplier is the price of taking one more unit.
  const auto balances = [](const bilevel::Vector&, const bilevel::Vector& y) {
    std::vector<bilevel::Constraint> rows;
    for (int t = 0; t < hours; ++t)
      for (int bus = 0; bus < buses; ++bus)
        rows.push_back((bus == 2 ? demand(t) : 0) + fed_in(y, t, bus) == output(y, t, bus));
    return rows;
  };
  const auto limits = [](const bilevel::Vector&, const bilevel::Vector& y) {
    std::vector<bilevel::Constraint> rows;
    for (int t = 0; t < hours; ++t) {
      const std::array fed{fed_in(y, t, 0), fed_in(y, t, 1), fed_in(y, t, 2)};
      rows.push_back(fed[0] + fed[1] + fed[2] == 0);
      for (std::size_t bus = 0; bus < buses; ++bus) {
        const bilevel::Expr made = output(y, t, static_cast<int>(bus));
        for (const auto& row :
             {made >= 0, made <= capacity[bus], flow(fed, bus) <= line_limit, flow(fed, bus) >= -line_limit})
          rows.push_back(row);
      }
    }
    return rows;
  };
  return bilevel::minimize(2 * buses * hours, payments).subject_to("balance", balances).subject_to(limits);
}

struct Dispatch {
  double payment = unlimited, own_output = 0;
};

/// Without the library: tries each corner of the first two outputs. `extra` is a demand at our bus.
Dispatch dispatch(int hour, double bid, double extra) {
  const auto slacks = [&](const Eigen::Vector2d& made) {
    const std::array<double, buses> all{made[0], made[1], demand(hour) + extra - made.sum()};
    const std::array<double, buses> fed{all[0] - extra, all[1], all[2] - demand(hour)};
    Eigen::Matrix<double, 4, buses> slack;
    for (std::size_t bus = 0; bus < buses; ++bus)
      slack.col(static_cast<int>(bus)) << all[bus], capacity[bus] - all[bus], line_limit - flow(fed, bus),
          line_limit + flow(fed, bus);
    return slack;
  };
  const auto base = slacks({0, 0}), by_first = (slacks({1, 0}) - base).eval(),
             by_second = (slacks({0, 1}) - base).eval();
  Dispatch best;
  for (int i = 0; i < base.size(); ++i)
    for (int j = 0; j < i; ++j) {
      const double determinant = by_first(i) * by_second(j) - by_first(j) * by_second(i);
      if (std::abs(determinant) < 1e-9) continue;
      const double own = (base(j) * by_second(i) - base(i) * by_second(j)) / determinant;
      const double rival = (base(i) * by_first(j) - base(j) * by_first(i)) / determinant;
      const double payment = bid * own + rival_bid[1] * rival + rival_bid[2] * (demand(hour) + extra - own - rival);
      if (payment < best.payment && slacks({own, rival}).minCoeff() > -1e-9) best = {payment, own};
    }
  return best;
}

/// The best of all whole bids, each shaded to win its ties. The price is what a little more demand would cost.
double profit_by_enumeration() {
  constexpr double shade = 1e-6, little = 1e-3;
  double total = 0;
  for (int t = 0; t < hours; ++t) {
    double best = 0;
    for (int bid = 0; bid <= highest_bid; ++bid) {
      const Dispatch cleared = dispatch(t, bid - shade, 0);
      const double price = (dispatch(t, bid - shade, little).payment - cleared.payment) / little;
      best = std::max(best, (price - own_cost) * cleared.own_output);
    }
    total += best;
  }
  return total;
}

}  // namespace

int main() {
  const auto profit = [](const auto&, const auto& y, const auto& price) {
    bilevel::Expr sum = 0;
    for (int t = 0; t < hours; ++t) sum += (price["balance"][buses * t] - own_cost) * output(y, t, 0);
    return sum;
  };
  const bilevel::Result result =
      bilevel::solve(bilevel::Problem{bilevel::maximize(hours, profit).within(0, highest_bid), market_clearing()});
  std::cout << result << "The prices at the three buses at noon are "
            << result.prices("balance").segment(buses * 12, buses).transpose() << ".\n";

  const double expected = profit_by_enumeration();
  std::cout << "Trying every bid gives a profit of " << expected << ".\n";
  return result.optimal() && std::abs(result.F - expected) < 1e-4 * expected ? EXIT_SUCCESS : EXIT_FAILURE;
}
