#include <algorithm>
#include <cmath>
#include <utility>

#include <bilevel/follower/prover.hpp>

#include "support/catch.hpp"
#include "support/random_graph.hpp"

namespace {

using bilevel::detail::Table;
using random_graph::Real;

/// A random follower with one x, up to three y, up to three rows, and bounds that may be missing.
class RandomFollower {
 public:
  explicit RandomFollower(int seed) : draws(seed), compiled(record(1 + seed % 3)) {}

  /// NaN unless the point is feasible, with `slack` to spare in the rows other than bounds.
  Real value_at(const Table<double>& point, Real slack) {
    values_.assign(point.begin(), point.end());
    random_graph::evaluate(compiled.graph(), last_node(), values_);
    for (int k = 0; k < rows_; ++k)
      if (!(values_[compiled.value_node(2 + k)] <= -slack)) return random_graph::undefined;
    return values_[compiled.value_node(1)];
  }

  [[nodiscard]] Real noise() const { return random_graph::noise_in(values_); }

  /// Feasible points, each with an upper bound on its value, from the lowest up.
  Table<std::pair<Real, Table<double>>> samples(int tries) {
    Table<std::pair<Real, Table<double>>> found;
    Table<double> point(1 + box_.count(), x);
    for (int k = 0; k < tries; ++k) {
      for (int j = 0; j < box_.count(); ++j) point[1 + j] = draws.member(box_[j]);
      const Real value = value_at(point, 1e-9L);
      if (!std::isnan(value) && noise() < 1e-3L) found.push_back({value + noise(), point});
    }
    std::sort(found.begin(), found.end(), [](const auto& a, const auto& b) { return a.first < b.first; });
    return found;
  }

  random_graph::Draws draws;
  double x = draws.chance(0.1) ? 0 : draws.coefficient();

 private:
  using Op = bilevel::detail::Op;

  [[nodiscard]] int last_node() const {
    int last = 0;
    for (int k = 1; k < 2 + rows_; ++k) last = std::max(last, compiled.value_node(k));
    return last;
  }

  bilevel::detail::Recording record(int size) {
    random_graph::Builder builder(1 + size);
    Table<int> functions(1, builder.constant(0));
    const auto sum = [&](int terms, int depth) {
      int total = builder.constant(draws.coefficient());
      for (int k = 0; k < terms; ++k) {
        const int weight = builder.constant(draws.coefficient());
        total = builder.make(Op::add, total,
                             builder.make(Op::multiply, weight, draws.expression(builder, 1 + size, depth)));
      }
      return total;
    };
    const int terms = 1 + draws.below(4);
    functions.push_back(sum(terms, 1 + draws.below(3)));
    rows_ = draws.below(4);
    for (int k = 0; k < rows_; ++k) functions.push_back(sum(3, draws.below(3)));
    for (int j = 1; j <= size; ++j) {
      box_.push_back(draws.modest_range(0.15));
      const auto [lo, hi] = box_.back();
      if (std::isfinite(lo)) functions.push_back(builder.make(Op::subtract, builder.constant(lo), j));
      if (std::isfinite(hi)) functions.push_back(builder.make(Op::subtract, j, builder.constant(hi)));
    }
    return {{.x = 1, .y = size, .g = functions.count() - 2}, builder.take_graph(), functions};
  }

  int rows_ = 0;
  Table<random_graph::Interval> box_;
  Table<Real> values_;

 public:
  bilevel::detail::Compiled compiled;
};

constexpr int follower_seeds = 1200;

}  // namespace

TEST_CASE("No proved bound is beaten by dense sampling") {
  int refuted = 0, by_convexity = 0, by_intervals = 0;
  for (int seed = 0; seed < follower_seeds; ++seed) {
    RandomFollower follower(seed);
    const auto samples = follower.samples(400);
    if (samples.count() < 4) continue;
    bilevel::detail::Prover prover(follower.compiled);

    // From a point that is nearly the best, so that a small region must not be lost, down along the better points.
    Table<double> point = samples[follower.draws.below(4)].second;
    Table<double> multipliers(follower.compiled.pattern().sizes.g);
    for (int round = 0; round < 4; ++round) {
      for (double& multiplier : multipliers) multiplier = follower.draws.chance(0.6) ? 0 : follower.draws.coefficient();
      const auto f = static_cast<double>(follower.value_at(point, -1));
      const double tolerance = (round == 3 ? 1e-2 : 1e-6) * (1 + std::abs(f));
      const bilevel::detail::Claim claim{point.data(), multipliers.data(), f - tolerance, 1e-9, 200};
      const auto convex = prover.prove_convex(claim), interval = prover.prove_by_intervals(claim);
      if (!(convex.lower_bound <= samples[0].first && interval.lower_bound <= samples[0].first))
        FAIL_CHECK("seed " << seed << ": " << convex.lower_bound << ", " << interval.lower_bound << " > "
                           << samples[0].first);
      by_convexity += convex.holds ? 1 : 0;
      by_intervals += interval.holds ? 1 : 0;
      if (interval.better.empty()) break;
      ++refuted;
      std::copy(interval.better.begin(), interval.better.end(), point.begin() + 1);
    }
  }
  CHECK(refuted > follower_seeds / 5);
  CHECK(by_convexity > follower_seeds / 20);
  CHECK(by_intervals > follower_seeds / 5);
}

TEST_CASE("Nothing called convex fails a midpoint test") {
  int convex = 0;
  for (int seed = 0; seed < follower_seeds; ++seed) {
    RandomFollower follower(seed);
    if (!bilevel::detail::Prover(follower.compiled).is_convex(&follower.x)) continue;
    const auto samples = follower.samples(100);
    convex += samples.count() > 1 ? 1 : 0;
    for (const auto& [first_value, first] : samples) {
      auto [second_value, middle] = samples[follower.draws.below(samples.count())];
      for (int j = 0; j < middle.count(); ++j) middle[j] = (first[j] + middle[j]) / 2;
      if (!(follower.value_at(middle, 0) <= (first_value + second_value) / 2)) FAIL_CHECK("seed " << seed);
    }
  }
  CHECK(convex > follower_seeds / 10);
}
