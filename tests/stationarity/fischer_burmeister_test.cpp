#include <cmath>
#include <limits>

#include <bilevel/stationarity/fischer_burmeister.hpp>

#include "support/catch.hpp"

namespace {

using TwoNumbers = bilevel::detail::Lanes<double>;

/// By the route that the assembler takes, in either place of a pair.
double paired_fischer_burmeister(double u, double g, double mu) {
  const double first = bilevel::detail::fischer_burmeister(TwoNumbers(u, 1), TwoNumbers(g, 1), mu)[0];
  CHECK(bilevel::detail::fischer_burmeister(TwoNumbers(1, u), TwoNumbers(1, g), mu)[1] == first);
  return first;
}

bilevel::detail::PairSlopes<double> paired_slopes(double u, double g, double mu) {
  const auto [tau, gamma] = bilevel::detail::fischer_burmeister_slopes(TwoNumbers(1, u), TwoNumbers(1, g), mu);
  return {tau[1], gamma[1]};
}

}  // namespace

TEST_CASE("Fischer-Burmeister and its slopes follow (4.1) and (4.6) at every scale") {
  for (const double scale : {1.0, 0x1p-500, 0x1p510})
    for (const double u : {-3.0, -0.5, 0.0, 0.75, 2.0})
      for (const double g : {-2.0, -0.25, 0.0, 1.5})
        for (const double mu : {0.0, 0.125}) {
          if (u == 0 && g == 0 && mu == 0) continue;
          CAPTURE(scale, u, g, mu);
          const double root = std::sqrt(u * u + g * g + 2 * mu), scaled_mu = mu * scale * scale;
          CHECK_THAT(paired_fischer_burmeister(u * scale, g * scale, scaled_mu) / scale,
                     WithinAbs(root - u + g, 1e-14));
          const auto [tau, gamma] = paired_slopes(u * scale, g * scale, scaled_mu);
          CHECK_THAT(tau, WithinAbs(g / root + 1, 1e-14));
          CHECK_THAT(gamma, WithinAbs(u / root - 1, 1e-14));
        }
}

TEST_CASE("Fischer-Burmeister keeps its digits where the plain formula cancels") {
  CHECK_THAT(paired_fischer_burmeister(1e10, 1e-12, 0), WithinRel(1e-12, 1e-15));
  CHECK_THAT(paired_fischer_burmeister(1e-12, -1e10, 0), WithinRel(-1e-12, 1e-15));
  CHECK_THAT(paired_fischer_burmeister(1e6, 0, 1e-11), WithinRel(1e-17, 1e-15));
  CHECK_THAT(paired_slopes(1e6, 0, 1e-11).gamma, WithinRel(-1e-23, 1e-15));
  CHECK_THAT(paired_slopes(0, -1e6, 1e-11).tau, WithinRel(1e-23, 1e-15));
}

TEST_CASE("Fischer-Burmeister neither overflows nor underflows") {
  const double largest = std::numeric_limits<double>::max();
  CHECK_THAT(paired_fischer_burmeister(largest, -largest, 0), WithinRel((std::sqrt(2.0) - 2) * largest, 1e-15));
  CHECK_THAT(paired_fischer_burmeister(1e300, -1e-300, 0), WithinRel(-1e-300, 1e-15));
  CHECK_THAT(paired_fischer_burmeister(3e-300, -4e-300, 0), WithinRel(-2e-300, 1e-15));
  CHECK_THAT(paired_slopes(3e300, -4e300, 1e-11).tau, WithinRel(0.2, 1e-15));
}

TEST_CASE("Fischer-Burmeister takes the limit (4.24) at the origin, and hides nothing that is not finite") {
  CHECK(paired_fischer_burmeister(0, 0, 0) == 0);
  CHECK(paired_slopes(0, 0, 0).tau == 1);
  CHECK(paired_slopes(0, 0, 0).gamma == -1);
  const double infinity = std::numeric_limits<double>::infinity();
  for (const double bad : {std::nan(""), infinity, -infinity})
    for (const double u : {0.0, 1.0})
      CHECK_FALSE(std::isfinite(bilevel::detail::fischer_burmeister(TwoNumbers(1, u), TwoNumbers(1, bad), 0.0)[1]));
}
