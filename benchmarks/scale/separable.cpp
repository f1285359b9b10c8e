#include "scale/separable.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>

#include <bilevel/search/solve.hpp>

#include "support/child.hpp"
#include "support/target.hpp"
#include "support/timing.hpp"

namespace bench {
namespace {

struct SeparableEnd {
  double seconds = std::numeric_limits<double>::quiet_NaN();
  double error = seconds;  ///< Of F, relative to the optimum.
  bool is_convex = false, is_optimal = false;
};

/// The follower takes y = max(x, 0), and the leader wants x = a and y = b. So each pair has one minimum on either side
/// of 0, or at it.
SeparableEnd solve_separable(int size, bool is_quadratic) {
  using Arguments = const bilevel::Vector&;
  const Eigen::VectorXd a = Eigen::VectorXd::LinSpaced(size, -2, 3), b = 3 * (1000 * a).array().sin();
  const auto F = [&](Arguments x, Arguments y) { return (x - a).squaredNorm() + (y - b).squaredNorm(); };
  const auto f = [&](Arguments x, Arguments y) -> bilevel::Expr {
    return is_quadratic ? (y - x).squaredNorm() : (y - x).array().cosh().sum();
  };
  bilevel::Result result;
  const double seconds = processor_seconds([&] {
    result =
        bilevel::solve(bilevel::Problem{bilevel::minimize(size, F).within(-5, 5),
                                        bilevel::minimize(size, f).within(0, std::numeric_limits<double>::infinity())});
  });
  double best = 0;
  for (int i = 0; i < size; ++i) {
    const auto loss = [&](double x) { return std::pow(x - a[i], 2) + std::pow(std::max(x, 0.0) - b[i], 2); };
    best += std::min(loss(std::min(a[i], 0.0)), loss(std::max((a[i] + b[i]) / 2, 0.0)));
  }
  return {seconds, result.F / best - 1, result.certificate == bilevel::Certificate::convex, result.optimal()};
}

}  // namespace

void compare_separable(unsigned limit_seconds) {
  constexpr std::array sizes{50'000, 500'000};
  for (const bool is_quadratic : {true, false}) {
    fmt::print("\nSeparable, with a follower that is {}\n", is_quadratic ? "quadratic" : "not quadratic");
    std::array<double, sizes.size()> seconds{};
    double megabytes = 0;
    for (std::size_t k = 0; k < sizes.size(); ++k) {
      const auto child = in_child(limit_seconds, [&] { return solve_separable(sizes[k], is_quadratic); });
      const SeparableEnd end = child.answer.value_or(SeparableEnd{});
      seconds[k] = end.is_convex ? end.seconds : SeparableEnd{}.seconds;
      megabytes = child.megabytes;
      fmt::print("  {:>7} at each level: {:.2f} s, {:.0f} MB, F off by {:.1e}, {}, {}\n", sizes[k], end.seconds,
                 megabytes, end.error, end.is_convex ? "convex" : "no proof", end.is_optimal ? "optimal" : "no bound");
    }
    print_at_most("  solve: growth of time", seconds[1] / seconds[0], 12);
    print_at_most("  solve, largest: peak MB", megabytes, 1500);
  }
}

}  // namespace bench
