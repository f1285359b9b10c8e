#include <algorithm>
#include <array>
#include <cmath>

#include <bilevel/interval/curvature.hpp>
#include <bilevel/interval/expansion.hpp>
#include <bilevel/interval/growth.hpp>
#include <bilevel/interval/hessian_range.hpp>
#include <bilevel/interval/program_writer.hpp>

#include "support/catch.hpp"
#include "support/random_graph.hpp"

namespace {

namespace iv = bilevel::detail::verified;
using bilevel::detail::Table;
using random_graph::Real;

/// A random function of one parameter and two variables, as a program over a random box.
struct RandomProgram {
  using Point = std::array<Real, 2>;

  RandomProgram(int seed, double chance_of_open_side, int products = 0)
      : draws(seed), root(draws.expression(builder, 3, 1 + seed % 4)) {
    for (int k = 0; k < products; ++k) {
      const auto factor = draws.expression(builder, 3, 2);
      const auto product = builder.make(random_graph::Op::multiply, factor, draws.expression(builder, 3, 1));
      root = builder.make(k % 2 == 0 ? random_graph::Op::subtract : random_graph::Op::add, root, product);
    }
    iv::ProgramWriter(builder.graph(), 1, 2, root, {}).write(std::array{iv::Interval(parameter)}, program);
    for (iv::Interval& range : program.bounds) range = draws.modest_range(chance_of_open_side);
    over.attach(program);
    has_values = over.evaluate(program.bounds);
    if (has_values) over.differentiate();
  }

  Point sample() { return {draws.member(program.bounds[0]), draws.member(program.bounds[1])}; }

  Real at(const Point& y) {
    values.clear();
    for (const Real variable : std::array<Real, 3>{parameter, y[0], y[1]}) values.push_back(variable);
    random_graph::evaluate(builder.graph(), root, values);
    return values[root];
  }

  [[nodiscard]] Real noise() const { return random_graph::noise_in(values); }

  random_graph::Draws draws;
  random_graph::Builder builder{3};
  random_graph::NodeId root;
  double parameter = draws.chance(0.1) ? 0 : draws.coefficient();
  iv::Program program;
  iv::Expansion over;
  bool has_values = false;
  Table<Real> values;
};

constexpr int program_seeds = 4000;

}  // namespace

TEST_CASE("Ranges and propagation keep every sample of a random program") {
  int samples = 0, contractions = 0;
  for (int seed = 0; seed < program_seeds; ++seed) {
    RandomProgram random(seed, 0.3);
    const iv::Interval range = random.has_values ? random.over.objective() : iv::nothing;

    for (int k = 0; k < 10; ++k) {
      const auto y = random.sample();
      const Real value = random.at(y), noise = random.noise();
      if (std::isnan(value)) continue;
      ++samples;
      iv::Box box = random.program.bounds;
      const bool kept = random.over.contract(box, iv::above(static_cast<double>(value + noise)), 3) &&
                        box[0].contains(static_cast<double>(y[0])) && box[1].contains(static_cast<double>(y[1]));
      contractions += box != random.program.bounds ? 1 : 0;
      if (!kept || value + noise < range.lo || value - noise > range.hi) FAIL_CHECK("seed " << seed);
    }
  }
  CHECK(samples > 5 * program_seeds);
  CHECK(contractions > program_seeds);
}

TEST_CASE("Orders of growth bound every sample of a far and unbounded box") {
  int gains = 0;
  for (int seed = 0; seed < 3 * program_seeds; ++seed) {
    RandomProgram random(seed, 0.4, 2);
    const double start = random.draws.uniform(1, 9);
    random.program.bounds[seed % 2] = random.draws.coefficient() * iv::Interval(start, iv::infinity);
    if (!random.over.evaluate(random.program.bounds)) continue;
    const double bound = iv::Growth().lower_bound(random.over);
    if (bound <= random.over.objective().lo) continue;
    ++gains;
    for (int k = 0; k < 100; ++k) {
      const Real value = random.at(random.sample());
      if (value + random.noise() < bound) FAIL_CHECK("seed " << seed);
    }
  }
  CHECK(gains > program_seeds / 20);
}

TEST_CASE("The gradient's range bounds differences, even across jumps, poles and holes") {
  int bounded = 0;
  for (int seed = 0; seed < program_seeds; ++seed) {
    RandomProgram random(seed, 0.05);
    for (int k = 0; k < 10 && random.has_values; ++k) {
      const std::array ends{random.sample(), random.sample()};
      const Real first = random.at(ends[0]), noise = random.noise();
      const Real difference = random.at(ends[1]) - first;
      iv::Interval change = 0;
      for (const auto& [j, rate] : random.over.gradient(random.program.objective()))
        change += rate * (iv::Interval(static_cast<double>(ends[1][j != 0 ? 1 : 0])) -
                          static_cast<double>(ends[0][j != 0 ? 1 : 0]));
      bounded += change.is_bounded() && !std::isnan(difference) ? 1 : 0;
      if (std::max(change.lo - difference, difference - change.hi) > noise + random.noise())
        FAIL_CHECK("seed " << seed);
    }
  }
  CHECK(bounded > 4 * program_seeds);
}

TEST_CASE("The rules and the Hessian's range bound second differences") {
  int curved = 0, bounded = 0;
  for (int seed = 0; seed < program_seeds; ++seed) {
    RandomProgram random(seed, 0.05);
    if (!random.has_values) continue;
    iv::CurvatureRules rules;
    const bool convex_domain = rules.apply_to(random.over);
    const iv::Curvature shape = convex_domain ? rules[random.program.objective()] : iv::Curvature{};
    curved += shape.convex != shape.concave ? 1 : 0;
    iv::HessianRange hessian;
    hessian.assemble(random.over, std::array{iv::Term{random.program.objective()}},
                     convex_domain && seed % 3 == 0 ? &rules : nullptr);
    for (int k = 0; k < 10; ++k) {
      const auto a = random.sample(), b = random.sample();
      const Real first = random.at(a), first_noise = random.noise();
      const Real ends = first + random.at(b), noise = first_noise + random.noise();
      if (std::isnan(ends)) continue;
      const Real bend = ends - 2 * random.at({(a[0] + b[0]) / 2, (a[1] + b[1]) / 2});
      const auto step = [&](int place) {
        return static_cast<double>(hessian.variables()[place] == 0 ? b[0] - a[0] : b[1] - a[1]) / 2;
      };
      iv::Interval least = 0;
      for (int i = 0; i < hessian.variables().count(); ++i) least += hessian.diagonal()[i] * step(i) * step(i);
      for (const auto& [i, j, range] : hessian.entries()) least += 2 * range * step(i) * step(j);
      bounded += std::isfinite(least.lo) && least.lo != 0 ? 1 : 0;
      if ((convex_domain && std::isnan(bend)) || (shape.convex && bend < -noise) || (shape.concave && bend > noise) ||
          bend < least.lo - noise)
        FAIL_CHECK("seed " << seed);
    }
  }
  CHECK(curved > program_seeds / 10);
  CHECK(bounded > program_seeds);
}
