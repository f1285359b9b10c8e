// The algebra, its derivatives and its linear relaxation, against random expressions in long double.
#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include <bilevel/bounding/exact_gradients.hpp>
#include <bilevel/bounding/identities.hpp>
#include <bilevel/bounding/linear_relaxation.hpp>
#include <bilevel/global/spatial/graph_reader.hpp>
#include <bilevel/global/spatial/model.hpp>
#include <bilevel/interval/ranges.hpp>

#include "support/catch.hpp"
#include "support/random_graph.hpp"

namespace {

using namespace bilevel::detail;
using namespace bilevel::detail::verified;
using random_graph::Draws, random_graph::Real;

/// A random function of two variables, as a graph and as lines.
struct Rewritten {
  explicit Rewritten(Draws& draws) {
    Builder builder(2);
    root = draws.expression(builder, 2, 4);
    graph = builder.graph();
    // As rows, the variables have further uses, and so keep their units.
    const Compiled compiled(Recording{{.x = 1, .y = 1, .G = 2}, graph, [&] {
                                        Table<NodeId> functions;
                                        functions.assign({root, root, 0, 1});
                                        return functions;
                                      }()});
    line = algebra.line_of(spatial::GraphReader(compiled, algebra).value(compiled.value_node(0)));
  }

  [[nodiscard]] Program program(const Sum& objective) const {
    Program result = Factorable(algebra).finish(objective);
    spatial::require_roots(result);
    spatial::require_operands(result);
    return result;
  }

  Real at(Real a, Real b) {
    values.assign({a, b});
    random_graph::evaluate(graph, root, values);
    return values[root];
  }

  Graph graph;
  NodeId root;
  Factorable algebra{Table<int>(2, 0)};
  int line;
  Table<Real> values;
};

Box point_of(double a, double b) {
  Box point;
  point.assign({a, b});
  return point;
}

bool is_smooth_at(const Ranges& ranges, int last) {
  const auto is_smooth_line = [&](int i) {
    const Line& line = ranges.program().lines[i];
    const auto around = [&](int k) { return ranges.operand(line, k) + Interval(-1e-2, 1e-2); };
    return line.op == Op::add || (!ranges[i].is_empty() && is_smooth(line.op, around(0), around(1)) &&
                                  regularity(line.op, around(0), ranges.operand(line, 1)).defined);
  };
  return std::ranges::all_of(Range{2, std::max(2, last + 1)}, is_smooth_line);
}

double bound_of(std::initializer_list<std::array<double, 3>> rows, std::array<double, 2> cost) {
  const Box ranges(2, reals);
  const Table<Scale> scales(2);
  IntervalLp lp;
  lp.reset(ranges, scales);
  for (const int j : {0, 1}) lp.add_column(j);
  for (const auto& [a, b, least] : rows) lp.add_row(std::array{Term{0, a}, Term{1, b}}, {least, infinity});
  return lp.minimise(std::array{Term{0, cost[0]}, Term{1, cost[1]}});
}

}  // namespace

TEST_CASE("Rewriting keeps values and domains") {
  int defined = 0, undefined = 0;
  for (int seed = 0; seed < 3000; ++seed) {
    Draws draws(seed);
    Rewritten function(draws);
    const Program program = function.program(Sum::of(function.line));
    Ranges ranges;
    ranges.attach(program);
    const double a = draws.uniform(-2, 2), b = draws.uniform(-2, 2);
    const Real value = function.at(a, b), noise = random_graph::noise_in(function.values);
    const bool has_value = ranges.evaluate(point_of(a, b));
    INFO("seed " << seed);
    if (noise > 1e-6L || (has_value && !(ranges.objective().width() < 1e-9))) continue;
    CHECK(has_value == !std::isnan(value));
    ++(has_value ? defined : undefined);
    if (has_value) CHECK(std::abs(ranges.objective().middle() - value) <= 1e-9L + noise);
  }
  CHECK(defined > 2000);
  CHECK(undefined > 100);
}

TEST_CASE("A term that cancels still confines the domain") {
  Factorable algebra(Table<int>(2, 0));
  const Sum log = algebra.function(Op::log, Sum::of(0));
  const Sum ratio = algebra.product(Sum::of(1), algebra.whole_power(Sum::of(1), -1));
  Program program = std::move(algebra).finish(log + -1 * log + ratio);
  spatial::require_roots(program);
  spatial::require_operands(program);
  Ranges ranges;
  ranges.attach(program);
  CHECK(ranges.evaluate(point_of(1, 1)));
  CHECK_FALSE(ranges.evaluate(point_of(-1, 1)));
  CHECK_FALSE(ranges.evaluate(point_of(1, 0)));
}

TEST_CASE("Exact gradients agree with differences wherever the lines are called smooth") {
  int compared = 0;
  for (int seed = 0; seed < 3000; ++seed) {
    Draws draws(seed);
    Rewritten function(draws);
    ExactGradients gradients(function.algebra, {0, 2});
    for (int i = 2; i <= function.line; ++i) gradients.differentiate(i);
    if (!gradients[function.line].contains(0)) continue;
    const Program program = function.program(gradients[function.line].at(0) + Sum::of(function.line, 0));
    Ranges ranges;
    ranges.attach(program);
    const double a = draws.uniform(-2, 2), b = draws.uniform(-2, 2);
    if (std::isnan(function.at(a, b)) || random_graph::noise_in(function.values) > 1e-10L) continue;
    Program all = program;
    for (Line& line : all.lines) line.required = false;
    Ranges operands;
    operands.attach(all);
    if (!operands.evaluate(point_of(a, b)) || !is_smooth_at(operands, function.line)) continue;
    INFO("seed " << seed);
    REQUIRE(ranges.evaluate(point_of(a, b)));
    constexpr Real step = 1e-8L;
    const Real slope = (function.at(a + step, b) - function.at(a - step, b)) / (2 * step);
    CHECK(std::abs(ranges.objective().middle() - slope) <= 1e-5L * (1 + std::abs(slope)));
    ++compared;
  }
  CHECK(compared > 1500);
}

TEST_CASE("No point of a box is below its linear relaxation") {
  int sharper = 0;
  for (int seed = 0; seed < 2000; ++seed) {
    Draws draws(seed);
    Rewritten function(draws);
    const std::array tilt{draws.coefficient(), draws.coefficient()};
    const Program program = function.program(Sum::of(function.line) + Sum::of(0, tilt[0]) + Sum::of(1, tilt[1]));
    const std::array box{draws.modest_range(0.1), draws.modest_range(0.1)};
    Box known(program.lines.count(), reals);
    std::ranges::copy(box, known.begin());
    Ranges ranges;
    ranges.attach(program);
    double bound = infinity;
    if (ranges.refine(known)) {
      const Table<Scale> scales(known.count());
      LinearRelaxation relaxation(program, scales);
      relaxation.build(known);
      bound = relaxation.minimise(program.objective());
      if (relaxation.lp().has_point() && relaxation.add_tangents() > 0)
        bound = relaxation.minimise(program.objective());
      if (bound > known.back().lo + 1e-3) ++sharper;
    }
    Real least = infinity;
    for (int k = 0; k < 100; ++k) {
      const Real a = draws.member(box[0]), b = draws.member(box[1]);
      const Real value = function.at(a, b) + tilt[0] * a + tilt[1] * b;
      least = std::fmin(least, value + random_graph::noise_in(function.values));
    }
    INFO("seed " << seed);
    CHECK(bound <= least);
  }
  CHECK(sharper > 500);
}

TEST_CASE("An identity is 0 everywhere") {
  int found = 0;
  for (int seed = 0; seed < 500; ++seed) {
    Draws draws(seed);
    Factorable algebra(Table<int>(3, 0));
    const auto any = [&] { return Sum::of(static_cast<int>(draws.uniform(0, 2.99)), draws.coefficient()); };
    Sum sum = algebra.product(any(), any() + any() + Sum::constant(draws.coefficient()));
    for (const int j : {0, 1, 2})
      sum.add(algebra.whole_power(Sum::of(j, draws.uniform(1, 3)), 2) + algebra.product(any(), any()));
    const auto shifted = [&] { return any() + Sum::constant(draws.coefficient()); };
    sum.add(algebra.product(shifted(), shifted()) + algebra.whole_power(shifted(), 2));
    for (const Sum& zero : Identities(algebra).of(sum)) {
      const Program program = Factorable(algebra).finish(zero);
      Ranges ranges;
      ranges.attach(program);
      Box point = point_of(draws.uniform(-2, 2), draws.uniform(-2, 2));
      point.push_back(draws.uniform(-2, 2));
      INFO("seed " << seed);
      REQUIRE(ranges.evaluate(point));
      CHECK(ranges.objective().contains(0));
      CHECK(ranges.objective().width() < 1e-6);
      ++found;
    }
  }
  CHECK(found > 200);
}

TEST_CASE("Tangents close in on a flow's delay over its capacity") {
  for (const int p : {2, 3, 5}) {
    // With y = a u it is u (a^p - p a + p), which is least at a = 1 and u = 1/2.
    Factorable algebra(Table<int>(2, 0));
    const Sum delay = algebra.product(algebra.whole_power(Sum::of(0), p), algebra.whole_power(Sum::of(1), 1 - p));
    Program program = std::move(algebra).finish(delay + Sum::of(0, -p) + Sum::of(1, p));
    Box known(program.lines.count(), reals);
    known[0] = {0, 4};
    known[1] = {0.5, 3};
    Ranges ranges;
    ranges.attach(program);
    REQUIRE(ranges.refine(known));
    const Table<Scale> scales(known.count());
    LinearRelaxation relaxation(program, scales);
    relaxation.build(known);
    double bound = relaxation.minimise(program.objective());
    for (int round = 0; round < 50 && relaxation.add_tangents() > 0; ++round)
      bound = relaxation.minimise(program.objective());
    CHECK(bound <= 0.5);
    CHECK(bound > 0.499);
  }
}

TEST_CASE("Free columns leave no tolerance in a bound") {
  const double bound = bound_of({{0.1, 0.3, 1}, {0.3, 0.1, 1}}, {1, 1});
  CHECK(bound <= 2 / (static_cast<Real>(0.1) + static_cast<Real>(0.3)));
  CHECK_THAT(bound, WithinAbs(5, 1e-12));
  // Within any tolerance the costs are parallel to the row, and yet they fall without limit along it.
  CHECK(bound_of({{1, 1, 1}}, {1, 1 + 1e-13}) == -infinity);
  CHECK_THAT(bound_of({{0.1, 0.3, 1}}, {0.2, 0.6}), WithinAbs(2, 1e-12));
  // These rows meet only very far out.
  CHECK(bound_of({{1, 1, 1}, {-1, -1 - 1e-13, 0}}, {0, 0}) < infinity);
  CHECK(bound_of({{1, 2, 1}, {-1, -2, 0}}, {0, 0}) == infinity);
}

TEST_CASE("A power has its exponent, even where the values of the lines are unknown") {
  Program program;
  program.reset(1);
  const int cube = program.append({.op = Op::integer_power}, 0, program.append({.op = Op::add, .offset = 3}));
  Table<double> values(program.lines.count(), std::nan(""));
  CHECK(std::isnan(value_of(program, program.lines[cube], values)));
  values[0] = 2;
  CHECK(value_of(program, program.lines[cube], values) == 8);
}
