// Markets of many hours under one budget, against dynamic programming.
#include <algorithm>
#include <bilevel/bilevel.hpp>
#include <bilevel/global/decomposition.hpp>
#include <bilevel/reformulation/read_matrices.hpp>
#include <bilevel/support/random.hpp>
#include <vector>

#include "support/catch.hpp"

namespace hourly {
namespace {

using namespace bilevel::detail;
using Variables = const bilevel::Vector&;

/// A firm offers a quantity each hour, beside rivals in their merit order, and earns the price. All data are whole
/// numbers, and so are some best offers.
struct Markets {
  static constexpr int rivals = 4, capacity = 12, cost = 2;

  Markets(int seed, int count) : hours(count) {
    Random random(static_cast<std::uint64_t>(seed));
    budget = seed % 5 == 0 ? capacity * hours : random.below(capacity * hours / 2);
    for (int t = 0; t < hours; ++t) {
      int offered = 0;
      for (int k = 0; k < rivals; ++k) {
        bids.push_back((k == 0 ? 0 : bids.back()) + 1 + random.below(9));
        supplies.push_back(1 + random.below(8));
        offered += supplies.back();
      }
      demands.push_back(1 + random.below(offered - 1));
    }
  }

  /// The price is the bid of the first rival that has anything left.
  [[nodiscard]] int profit(int t, int offer) const {
    int k = rivals * t;
    for (int rest = demands[t] - offer; rest >= supplies[k]; ++k) rest -= supplies[k];
    return offer > demands[t] ? 0 : (bids[k] - cost) * offer;
  }

  [[nodiscard]] int optimum() const {
    Table<int> best(budget + 1);  // by what may be used
    for (int t = 0; t < hours; ++t)
      for (int left = budget; left >= 0; --left)
        for (int offer = 1; offer <= std::min(capacity, left); ++offer)
          best[left] = std::max(best[left], best[left - offer] + profit(t, offer));
    return best.back();
  }

  /// y has the firm's sales, and then the rivals'.
  [[nodiscard]] bilevel::Problem problem() const {
    const auto earnings = [this](Variables, Variables y, const bilevel::Prices& price) {
      return y.head(hours).dot(price["balance"]) - cost * y.head(hours).sum();
    };
    const auto payments = [this](Variables, Variables y) {
      bilevel::Expr sum = 0;
      for (int k = 0; k < bids.count(); ++k) sum += bids[k] * y[hours + k];
      return sum;
    };
    const auto balances = [this](Variables, Variables y) {
      std::vector<bilevel::Constraint> rows;
      rows.reserve(demands.size());
      for (int t = 0; t < hours; ++t) rows.push_back(demands[t] == y[t] + y.segment(hours + rivals * t, rivals).sum());
      return rows;
    };
    Table<int> tops(hours, capacity);
    tops.append(supplies.begin(), supplies.end());
    bilevel::Level firm = bilevel::maximize(hours, earnings).within(0, capacity);
    if (budget < capacity * hours) firm.subject_to([this](Variables x, Variables) { return x.sum() <= budget; });
    return {firm, bilevel::minimize(tops.count(), payments)
                      .subject_to("balance", balances)
                      .subject_to([this](Variables x, Variables y) { return y.head(hours) <= x; })
                      .within(0, tops)};
  }

  int hours, budget = 0;
  Table<int> bids, supplies, demands;
};

void check_bounds(int seeds) {
  for (int seed = 0; seed < seeds; ++seed) {
    const Markets markets(seed, 3 + seed % 6);
    Evaluator<double> evaluator(markets.problem());
    const MatrixForm form = *read_matrices(evaluator);
    const global::Settings settings{.gap_tolerance = 1e-6};
    global::GlobalSearch whole(form, settings);
    whole.start_from(form.origin, 1'000'000'000);
    Components parts = components_of(form);
    REQUIRE(parts.forms.count() == markets.hours);
    global::Decomposition master(form, parts, form.values_of(whole.form().point_of(whole.best().point())), settings);
    while (!master.is_finished()) master.step(1'000'000'000);

    // Only the hour in which the budget ends can mix two offers.
    const double bound = -form.F_of(master.lower_bound());
    INFO("seed " << seed);
    CHECK(bound >= markets.optimum() - 1e-9);
    CHECK(bound <= markets.optimum() +
                       (parts.linking_rows.empty() ? 1e-3 : Markets::capacity * std::ranges::max(markets.bids) / 2.0));
  }
}

}  // namespace

TEST_CASE("The components' bound holds, and is tight") { check_bounds(10); }

TEST_CASE("It holds for three thousand markets", "[.]") { check_bounds(3000); }

TEST_CASE("A long day is proved optimal, with any number of threads", "[threads]") {
  const Markets markets(5, 60);
  const bilevel::Result result = bilevel::solve(markets.problem(), {.threads = 2});
  CHECK(result.optimal());
  CHECK_THAT(result.F, WithinRel(markets.optimum(), 1e-4));
  CHECK(result.F_bound >= markets.optimum() - 1e-9);
  CHECK(bilevel::solve(markets.problem()).x == result.x);
}

}  // namespace hourly
