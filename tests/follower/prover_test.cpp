#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <memory>
#include <vector>

#include <bilevel/follower/prover.hpp>
#include <bilevel/problem/problem.hpp>

#include "support/catch.hpp"

namespace {

using bilevel::Expr;
using bilevel::detail::Proof;
using Variables = const Eigen::VectorX<Expr>&;
using Numbers = std::vector<double>;

constexpr double no_bound = std::numeric_limits<double>::infinity();

bilevel::Level follower_of(int size, Expr (*objective)(Variables x, Variables y)) {
  return bilevel::minimize(size, objective);
}

/// A follower under a leader with one variable, and claims about it with the usual tolerance.
class Trial {
 public:
  explicit Trial(const bilevel::Level& follower, double x = 1)
      : snapshot_(snapshot_of(bilevel::Problem(follower_of(1, [](Variables u, Variables) { return u[0]; }), follower))),
        prover_(snapshot_->compiled()),
        x_(x) {}

  bool always_convex() { return prover_.always_convex(); }
  bool is_convex() { return prover_.is_convex(&x_); }
  Proof convex(const Numbers& y, const Numbers& w = {}) { return prover_.prove_convex(claim(y, w)); }

  Proof intervals(const Numbers& y, long nodes = bilevel::detail::default_proof_nodes) {
    auto limited = claim(y, {});
    limited.max_nodes = nodes;
    return prover_.prove_by_intervals(limited);
  }

  bool proves_convex(const Numbers& y, const Numbers& w = {}) { return convex(y, w).holds; }
  bool proves(const Numbers& y) { return intervals(y).holds; }

  /// Neither proof succeeds, and a better point comes back.
  bool refutes(const Numbers& y) { return !proves_convex(y) && !proves(y) && !intervals(y).better.empty(); }

 private:
  bilevel::detail::Claim claim(const Numbers& y, const Numbers& w) {
    const auto& compiled = snapshot_->compiled();
    slots_ = compiled.slots();
    slots_[0] = x_;
    std::copy(y.begin(), y.end(), slots_.begin() + 1);
    run(compiled.tape(bilevel::detail::Scope::follower, bilevel::detail::Order::values), slots_.data());
    const double f = slots_[compiled.pattern().variables() + bilevel::detail::Pattern::f];
    multipliers_.assign(std::data(w), std::data(w) + std::size(w));
    multipliers_.resize(compiled.pattern().follower_rows().size());
    return {slots_.data(), multipliers_.data(), f - 1e-6 * (1 + std::abs(f)), 1e-9};
  }

  std::shared_ptr<const bilevel::detail::Snapshot> snapshot_;
  bilevel::detail::Prover prover_;
  double x_;
  bilevel::detail::Table<double> slots_, multipliers_;
};

bool is_convex_on(double lower, double upper, Expr (*objective)(Variables x, Variables y)) {
  return Trial(follower_of(2, objective).within(lower, upper)).is_convex();
}

}  // namespace

TEST_CASE("The usual convex functions are recognised") {
  CHECK(is_convex_on(-no_bound, no_bound,
                     [](Variables, Variables y) { return pow(y[0] + 2 * y[1] - 1, 4) + abs(y[0]); }));
  CHECK(is_convex_on(-no_bound, no_bound,
                     [](Variables, Variables y) { return y.norm() + y[0] * (y[0] + y[1]) + y[1] * y[1]; }));
  CHECK(is_convex_on(-no_bound, no_bound, [](Variables, Variables y) { return log(exp(y[0]) + exp(y[1] - y[0])); }));
  CHECK(is_convex_on(-no_bound, no_bound, [](Variables, Variables y) { return max(exp(y[0]), -log(y[1])); }));
  CHECK(is_convex_on(0, no_bound, [](Variables, Variables y) { return y[0] * log(y[0]) + 1 / y[1] + pow(y[0], 3); }));
  CHECK(is_convex_on(0, no_bound, [](Variables, Variables y) { return y[0] * y[0] / y[1] - sqrt(y[0] * y[1]); }));
  CHECK(is_convex_on(-9, 9, [](Variables, Variables y) { return y.squaredNorm() + sin(y[0]) + 0.5 * y[0] * y[1]; }));
  CHECK(is_convex_on(-no_bound, no_bound, [](Variables, Variables y) {  // singular, and not diagonally dominant
    return 0.1 * y[0] * y[0] + 0.6 * y[0] * y[1] + 0.9 * y[1] * y[1];
  }));
}

TEST_CASE("Near misses are not called convex") {
  CHECK_FALSE(is_convex_on(-1, 1, [](Variables, Variables y) { return pow(y[0], -2); }));
  CHECK_FALSE(is_convex_on(-2, 2, [](Variables, Variables y) { return pow(y[0] * y[0] - 1, 1.5); }));
  CHECK_FALSE(is_convex_on(-1, 1, [](Variables, Variables y) { return 9 * y[0] * y[0] - sqrt(y[0] * y[0]); }));
  CHECK_FALSE(is_convex_on(-1, 1, [](Variables, Variables y) { return 9 * y.squaredNorm() + min(y[0], y[1]); }));
  CHECK_FALSE(is_convex_on(-1, 1, [](Variables, Variables y) { return select(y[0] <= 0, y[1], y[1] + 1); }));
  CHECK_FALSE(is_convex_on(-1, 1, [](Variables, Variables y) { return y.squaredNorm() + (2 + 1e-12) * y[0] * y[1]; }));
}

TEST_CASE("Convexity may depend on x") {
  const auto weighted = follower_of(1, [](Variables x, Variables y) { return x[0] * y[0] * y[0]; });
  CHECK(Trial(weighted, 2).is_convex());
  CHECK_FALSE(Trial(weighted, -2).is_convex());
  CHECK_FALSE(Trial(weighted).always_convex());
  CHECK(
      Trial(follower_of(1, [](Variables x, Variables y) { return exp(x[0]) * pow(y[0] - x[0], 2); })).always_convex());

  const auto holed = follower_of(1, [](Variables, Variables y) {
                       return y[0];
                     }).subject_to([](Variables x, Variables y) { return y[0] * y[0] >= x[0]; });
  CHECK(Trial(holed, -1).is_convex());
  CHECK_FALSE(Trial(holed, 1).is_convex());
}

TEST_CASE("Inexact multipliers are repaired along unbounded directions") {
  Trial ray(follower_of(3, [](Variables, Variables y) {
              return 0.1 * y[0] - 0.3 * y[1] + y[2];
            }).subject_to([](Variables, Variables y) {
    return std::array{0.7 * y[0] - 2.1 * y[1] >= 0, 0.7 * y[0] - 2.1 * y[1] <= 0, y[2] >= 0};
  }));
  CHECK(ray.proves_convex({3, 1, 0}, {5 + 1 / 7.0 + 1e-8, 5, 1}));
  CHECK(ray.proves_convex({3, 1, 0}));
  CHECK_FALSE(ray.proves_convex({3, 1, 1e-3}));

  Trial valley(
      follower_of(2, [](Variables, Variables y) { return pow(y[0] + 3 * y[1], 2) - 0.2 * (y[0] + 3 * y[1]); }));
  CHECK(valley.proves_convex({0.1 + 1e-8, 0}));
}

TEST_CASE("A follower that is unbounded by a slight slope is refuted") {
  const double slope = GENERATE(1e-7, 1e-11);
  Trial alone(follower_of(2, [](Variables x, Variables y) { return 1e3 * y[0] * y[0] + x[0] * y[1]; }), slope);
  CHECK(alone.refutes({0, 0}));

  Trial paired(follower_of(2, [](Variables x, Variables y) { return y[0] - y[1] + x[0] * y[1]; })
                   .subject_to([](Variables, Variables y) { return std::array{y[0] >= y[1], y[0] <= y[1]}; }),
               slope);
  CHECK_FALSE(paired.proves_convex({0, 0}, {1, 0}));
  CHECK_FALSE(paired.proves({0, 0}));
  if (slope > 1e-9) CHECK_FALSE(paired.proves_convex({0, 0}, {1e9 + 1, 1e9}));
}

TEST_CASE("Followers without multipliers or slopes are proved") {
  CHECK(Trial(follower_of(1, [](Variables, Variables y) { return y[0]; }).subject_to([](Variables, Variables y) {
          return y[0] * y[0] <= 0;
        })).proves_convex({0}));
  CHECK(Trial(follower_of(2, [](Variables, Variables y) {
          return abs(y[0] - 1) + abs(y[0] + y[1]) + 0.1 * y.squaredNorm();
        })).proves({1, -1}));
  CHECK(Trial(follower_of(1, [](Variables, Variables y) { return y[0] * log(y[0]) - y[0] * y[0] / 4 + y[0]; })
                  .within(0, 0.1))
            .proves({0.1}));
}

TEST_CASE("A convex follower is proved at its kinks") {
  Trial lasso(follower_of(20,
                          [](Variables x, Variables y) {
                            return x[0] * y.cwiseAbs().sum() + pow(y.sum() - 0.3, 2) + y.squaredNorm() - 5 * y[0] +
                                   max(y[1], -y[2]) / 10;
                          }),
              2);
  Numbers y(20, 1e-12);
  y[0] = 0.9;
  CHECK(lasso.proves_convex(y));
  y[0] = 0.89;
  CHECK_FALSE(lasso.proves_convex(y));
}

TEST_CASE("A row that x misses by a rounding error proves nothing") {
  Trial trial(follower_of(2, [](Variables, Variables y) { return -y[0] * y[0]; })
                  .subject_to([](Variables x, Variables y) {
                    return std::array{x[0] <= 0, y[1] >= x[0], y[1] <= 0, y[1] * y[1] + x[0] <= 0};
                  })
                  .within(-1, 2),
              1e-12);
  CHECK(trial.refutes({-1, 0}));
  CHECK(trial.proves({2, 0}));
}

TEST_CASE("A narrow well is found in one, two and three dimensions") {
  const int size = GENERATE(1, 2, 3);
  Trial trial(follower_of(size,
                          [](Variables x, Variables y) {
                            const Eigen::VectorX<Expr> wide = y.array() - x[0], narrow = (y.array() - 3.7) / 0.001;
                            return wide.squaredNorm() / 100 - exp(-narrow.squaredNorm());
                          })
                  .within(-5, 5),
              0.5);
  const auto all = [&](double value) { return Numbers(static_cast<std::size_t>(size), value); };
  const Proof rival = trial.intervals(all(0.5));
  CHECK_FALSE(rival.holds);
  REQUIRE(rival.better.count() == size);
  for (const double y : rival.better) CHECK_THAT(y, WithinAbs(3.7, 0.002));
  CHECK(rival.nodes <= 20);
  CHECK(trial.proves(all(3.7 - 3.2e-8)));
}

TEST_CASE("Jumps and poles hide nothing") {
  CHECK(Trial(follower_of(1, [](Variables, Variables y) { return y[0] + select(y[0] <= 0.999, 0, -2); }).within(0, 1))
            .refutes({0}));
  CHECK(Trial(follower_of(1, [](Variables, Variables y) { return -y[0] + 1e-6 / (y[0] - 0.3); }).within(0, 1))
            .refutes({1}));
  CHECK(Trial(follower_of(1, [](Variables, Variables y) { return y[0] + log(y[0]); }).within(0, 1)).refutes({0.5}));
}

TEST_CASE("Unbounded directions are closed by growth, or by the rows together") {
  const auto cubic = [](Variables, Variables y) { return pow(y[0], 3) - 3 * y[0]; };
  CHECK(Trial(follower_of(1, cubic).within(-1.9, no_bound)).proves({1}));
  CHECK(Trial(follower_of(1, cubic).within(-2.1, no_bound)).refutes({1}));
  CHECK(Trial(follower_of(1, cubic)).refutes({1}));
  CHECK(Trial(follower_of(1, [](Variables, Variables y) { return pow(y[0], 4) - 4 * pow(y[0], 3); })).proves({3}));
  CHECK(Trial(follower_of(2, [](Variables, Variables y) {
          return pow(y[0], 4) + pow(y[1], 4) - 4 * y[0] * y[1];
        })).proves({1, 1}));

  CHECK(Trial(follower_of(2, [](Variables, Variables y) {
          return pow(y[0], 4) + y[1] * y[1] - 4 * y[0] * y[1];
        })).proves({std::sqrt(2), std::sqrt(8)}));
  CHECK(Trial(follower_of(1, [](Variables, Variables y) { return -y[0] * exp(-4 * y[0]); }).within(0, no_bound))
            .proves({0.25}));
  CHECK(
      Trial(follower_of(1, [](Variables, Variables y) { return y[0] * y[0] - 2 * log(1 + y[0] * y[0]); })).proves({1}));
  CHECK(Trial(follower_of(1, [](Variables, Variables y) { return pow(y[0], 2.5) - 2.5 * y[0] * y[0]; })).proves({4}));

  Trial diamond(follower_of(2, [](Variables, Variables y) {
                  return -y[0] * y[0] - 2 * y[1] * y[1];
                }).subject_to([](Variables, Variables y) {
    return std::array{y[0] + y[1] <= 1, y[0] - y[1] <= 1, -y[0] + y[1] <= 1, -y[0] - y[1] <= 1};
  }));
  CHECK(diamond.proves({0, 1}));
  CHECK(diamond.refutes({1, 0}));
}

TEST_CASE("A better point is found on an equality") {
  Trial circle(follower_of(2, [](Variables, Variables y) {
                 return y[0] * y[1] + 0.1 * (y[0] - y[1]);
               }).subject_to([](Variables, Variables y) { return y.squaredNorm() == 2; }));
  CHECK(circle.refutes({1, -1}));
  CHECK(circle.proves({-1, 1}));
}

TEST_CASE("Independent variables are searched one at a time") {
  Trial wells(follower_of(
      40, [](Variables, Variables y) { return (y.array().square().square() - 2 * y.array().square()).sum(); }));
  Numbers y(40, 1);
  CHECK(wells.proves(y));
  y.back() = 0;
  CHECK(wells.refutes(y));
}

TEST_CASE("A rival that gains less than the tolerance does not spoil the proof") {
  const auto tilted = follower_of(
      2, [](Variables x, Variables y) { return pow(y[0] * y[0] - 1, 2) + pow(y[1] * y[1] - 1, 2) + x[0] * y[1]; });
  CHECK(Trial(tilted, 0.25e-6).proves({1, 1}));
  CHECK(Trial(tilted, 0.6e-6).refutes({1, 1}));
}

TEST_CASE("Rows that barely overlap are not widened for a point that misses them") {
  Trial lens(follower_of(2, [](Variables, Variables y) { return y[1]; }).subject_to([](Variables x, Variables y) {
    return std::array{pow(y[0] - x[0], 2) + y[1] * y[1] <= 1, pow(y[0] + x[0], 2) + y[1] * y[1] <= 1};
  }),
             1 - 1e-14);
  CHECK(lens.proves({1e-10, 0}));
}

TEST_CASE("A proof that runs out of nodes still gives a bound") {
  Trial trial(follower_of(2, [](Variables, Variables y) {
                return sin(y[0] * y[1]) * y[0] - y[0] * sin(y[1]) * sin(y[1]);
              }).within(0, 1));
  const Proof proof = trial.intervals({1, 0}, 1);
  CHECK_FALSE(proof.holds);
  CHECK(proof.nodes == 1);
  CHECK(proof.lower_bound > -1);
}

TEST_CASE("A large sparse quadratic is proved, and an indefinite one is not") {
  const auto bending = follower_of(2000, [](Variables x, Variables y) {  // (1, -4, 6, -4, 1) + x on the diagonal
    Expr sum = 0;
    for (int i = 0; i < y.size(); ++i)
      sum += y[i] * ((6 + x[0]) * y[i] - (i > 0 ? 8 * y[i - 1] : 0) + (i > 1 ? 2 * y[i - 2] : 0));
    return sum;
  });
  CHECK(Trial(bending, 1e-3).proves_convex(Numbers(2000, 1e-9)));
  CHECK_FALSE(Trial(bending, -1e-3).is_convex());
}

TEST_CASE("The rows of both levels bound the variables") {
  const auto snapshot = snapshot_of(bilevel::Problem(
      follower_of(1, [](Variables x, Variables y) { return pow(x[0] - 9, 2) + y[0]; }).within(1, no_bound),
      follower_of(1, [](Variables, Variables y) { return y[0]; }).subject_to([](Variables x, Variables y) {
        return x[0] + y[0] * y[0] <= 5;
      })));
  bilevel::detail::Prover prover(snapshot->compiled());
  std::array lower{-no_bound, -no_bound}, upper{no_bound, no_bound};
  prover.enclose_variables(lower.data(), upper.data());
  CHECK(lower == std::array{1.0, -2.0});
  CHECK(upper == std::array{5.0, 2.0});

  lower[1] = upper[1] = 3;
  prover.enclose_variables(lower.data(), upper.data());
  CHECK(lower[0] > upper[0]);
}
