#include <cmath>
#include <limits>

#include <bilevel/interval/preimage.hpp>
#include <bilevel/interval/slopes.hpp>

#include "support/catch.hpp"
#include "support/random_graph.hpp"

namespace {

namespace iv = bilevel::detail::verified;
using bilevel::detail::Op;
using iv::Interval;
using random_graph::Draws;
using random_graph::Real;

bool encloses(Interval range, Real value, Real slack = 0) {
  return range.lo - slack <= value && value <= range.hi + slack;
}

double awkward_member(Draws& draws, Interval range) {
  return draws.chance(0.5) ? range.nearest(draws.awkward_number()) : draws.member(range);
}

/// The narrowest interval that is sure to hold the number that a long double approximates.
Interval round_outwards(Real value) {
  const auto nearest = static_cast<double>(value);
  return {std::nextafter(nearest, -iv::infinity), std::nextafter(nearest, iv::infinity)};
}

}  // namespace

TEST_CASE("Every operation encloses its values, and its preimage keeps their operands") {
  const auto op = static_cast<Op>(GENERATE(range(static_cast<int>(Op::copy), static_cast<int>(Op::erfc) + 1)));
  Draws draws(static_cast<int>(op));
  int defined = 0;
  for (int trial = 0; trial < 3000; ++trial) {
    const Interval a = draws.awkward_range(), c = draws.awkward_range();
    const Interval b = op == Op::integer_power ? draws.below(15) - 7 : draws.awkward_range();
    const Interval z = iv::enclose(op, a, b, c);
    for (int k = 0; k < 6; ++k) {
      const double u = awkward_member(draws, a), v = awkward_member(draws, b), w = awkward_member(draws, c);
      const Real value = random_graph::reference(op, u, v, w);
      if (std::isnan(value)) continue;
      ++defined;
      Interval left = a, right = b;
      iv::narrow(op, meet(z, hull(round_outwards(value), draws.chance(0.5) ? iv::nothing : draws.awkward_range())),
                 left, right);
      if (encloses(z, value) && z.lo < iv::infinity && z.hi > -iv::infinity && left.contains(u) && right.contains(v))
        continue;
      CAPTURE(op, a.lo, a.hi, b.lo, b.hi, u, v, value, z.lo, z.hi, left.lo, left.hi, right.lo, right.hi);
      FAIL();
    }
  }
  CHECK(defined > 1000);
}

TEST_CASE("The slopes of every operation enclose its divided differences") {
  const auto op = static_cast<Op>(GENERATE(range(static_cast<int>(Op::multiply), static_cast<int>(Op::erfc) + 1)));
  Draws draws(static_cast<int>(op));
  int tested = 0;
  for (int trial = 0; trial < 3000; ++trial) {
    const double width = draws.chance(0.5) ? 0.01 : 2;
    const Interval a = draws.coefficient() + Interval(0, width);
    const Interval b = op == Op::integer_power ? draws.below(9) - 4 : draws.coefficient() + Interval(0, width);
    const Interval z = iv::enclose(op, a, b);
    if (z.is_empty() || !iv::regularity(op, a, b).continuous) continue;
    const iv::Slopes by = iv::slopes(op, a, b, z);
    const auto at = [&](Real s, Real t) {
      return random_graph::reference(op, a.lo + s * a.width(), b.lo + t * b.width());
    };
    const auto holds = [&](Interval range, Real difference, Real step) {
      if (std::isnan(difference) || step == 0) return true;
      ++tested;
      return encloses(range, difference / step, 1e-9L * (1 + std::abs(difference / step)));
    };
    const Real h = a.width() / 2, k = b.width() / 2;
    const bool first = holds(by.a, at(1, 0) - at(0.5, 0), h) && holds(by.b, at(0, 1) - at(0, 0.5), k);
    const bool second = holds(by.aa, at(0, 0) - 2 * at(0.5, 0) + at(1, 0), h * h) &&
                        holds(by.bb, at(0, 0) - 2 * at(0, 0.5) + at(0, 1), k * k) &&
                        holds(by.ab, at(1, 1) - at(1, 0) - at(0, 1) + at(0, 0), 4 * h * k);
    if (!first || !second) FAIL("operation " << static_cast<int>(op) << " from " << a.lo << ", " << b.lo);
  }
  CHECK(tested > 500);
}

TEST_CASE("Exact results stay exact, and others do not") {
  CHECK(Interval(0.1) - 0.1 == 0);
  CHECK(Interval(3) * 5 == 15);
  CHECK(Interval(0.1) * 4 == 0.4);
  CHECK(Interval(6) / 3 == 2);
  CHECK(iv::reals * 0 == 0);
  CHECK(iv::enclose(Op::sqrt, {0, 9}) == Interval(0, 3));
  CHECK(iv::enclose(Op::exp, 0) == 1);
  CHECK(iv::enclose(Op::log, 1) == 0);
  CHECK(square(Interval(1e-200)).lo == 0);
  CHECK((Interval(1) + 1e-30).hi > 1);
  CHECK((Interval(1) - 1e-30).lo < 1);
  CHECK_FALSE((Interval(1 + iv::epsilon) * (1 + iv::epsilon)).is_point());
  CHECK_FALSE((Interval(1) / 3).is_point());
}

TEST_CASE("A range outside the domain has no values, and one that ends at a pole is open on one side") {
  CHECK(iv::enclose(Op::log, {-1, 0}).is_empty());
  CHECK(iv::enclose(Op::sqrt, {-2, -1}).is_empty());
  CHECK(iv::enclose(Op::atanh, {1, 2}).is_empty());
  CHECK(iv::enclose(Op::divide, 1, 0).is_empty());
  CHECK(iv::enclose(Op::power, {-2, -1}, 1.5).is_empty());
  CHECK(iv::enclose(Op::divide, 1, {0, 2}) == Interval(0.5, iv::infinity));
  CHECK(iv::enclose(Op::divide, 1, {-1, 2}) == iv::reals);
  CHECK(iv::enclose(Op::select, {-1, 1}, iv::nothing, 5) == 5);
  CHECK(iv::entropy({0, 1}).lo == Approx(-std::exp(-1)));
}
