// The check of large problems, on small ones, where sampling can refute a false proof.
#include <array>
#include <cmath>
#include <functional>

#include <bilevel/certificate/flat_check.hpp>

#include "support/random_graph.hpp"
#include "support/tracing.hpp"

namespace {

namespace flat_check {

using namespace bilevel::detail;
using bilevel::Expr;
using Loss = std::function<Expr(const Expr&)>;

Recording recording_of(const Loss& loss) {
  const auto f = [&](const bilevel::Vector&, const bilevel::Vector& y) { return loss(y[0] + 2 * y[1] - 0.3); };
  return snapshot_of(bilevel::Problem{bilevel::minimize(0, &tracing::squares), bilevel::minimize(2, f)})->recording;
}

bool is_shown_convex(const Loss& loss) {
  const LargeProblem problem(recording_of(loss));
  return FlatCheck(problem, {}).is_convex(nullptr);
}

/// Whether no midpoint on a grid lies above its chord. The loss is called with numbers.
bool looks_convex(const Loss& loss) {
  const auto at = [&](double t) { return Trace::value_of(loss(t)); };
  for (int k = -96; k <= 96; ++k)
    for (const double step : {1.0 / 32, 0.7}) {
      const double t = k / 32.0, chord = (at(t - step) + at(t + step)) / 2;
      if (at(t) > chord + 1e-9 * (1 + std::abs(chord))) return false;
    }
  return true;
}

/// A sum of terms that are mostly convex, in one x and three y, under limits and up to two rows.
Recording random_follower(random_graph::Draws& draws) {
  constexpr int variables = 4;
  Builder builder(variables);
  const auto times = [&](double factor, NodeId node) {
    return builder.make(Op::multiply, builder.constant(factor), node);
  };
  const auto affine = [&] {
    NodeId sum = builder.constant(draws.coefficient());
    for (int j = 0; j < variables; ++j)
      if (draws.chance(0.6)) sum = builder.make(Op::add, sum, times(draws.coefficient(), j));
    return sum;
  };
  const auto term = [&] {
    if (draws.chance(0.1)) return draws.expression(builder, variables, 2);
    const Op op = draws.pick(std::array{Op::square, Op::square, Op::abs, Op::abs, Op::max, Op::cosh, Op::exp});
    const NodeId a = draws.chance(0.2) ? 1 + draws.below(variables - 1) : affine(),
                 inner = builder.make(op, a, op == Op::max ? affine() : no_node);
    return draws.chance(0.15) ? builder.make(draws.pick(std::array{Op::square, Op::exp, Op::log1p}), inner) : inner;
  };
  NodeId f = affine();
  for (int k = 0; k < 4; ++k) f = builder.make(Op::add, f, times(draws.uniform(-0.1, 2), term()));
  Table<NodeId> functions(2, f);
  for (int j = 1; j < variables; ++j)
    for (const double side : {-1, 1})
      if (draws.chance(0.6))
        functions.push_back(builder.make(Op::subtract, times(side, j), builder.constant(draws.uniform(0, 3))));
  for (int k = draws.below(3); k > 0; --k)
    functions.push_back(builder.make(Op::subtract, draws.chance(0.6) ? affine() : term(), builder.constant(2)));
  return {{.x = 1, .y = variables - 1, .g = functions.count() - 2}, builder.take_graph(), functions};
}

}  // namespace flat_check

}  // namespace

TEST_CASE("The usual losses are shown to be convex, however they are spelt") {
  using bilevel::Expr;
  const std::array<flat_check::Loss, 13> losses{
      [](const Expr& t) { return log1p(exp(t)); },
      [](const Expr& t) { return -log(1 / (1 + exp(-t))); },
      [](const Expr& t) { return -0.3 * log(1 / (1 + exp(-t))) - 0.7 * log(1 - 1 / (1 + exp(-t))); },
      [](const Expr& t) { return -log(1 - exp(t) / (1 + exp(t))); },
      [](const Expr& t) { return max(t, 0) + log1p(exp(-abs(t))); },
      [](const Expr& t) { return -log(0.5 * erfc(t)); },
      [](const Expr& t) { return -log(0.5 * (1 + erf(t))); },
      [](const Expr& t) { return log(cosh(t)); },
      [](const Expr& t) { return sqrt(1 + 0.3 * t * t); },
      [](const Expr& t) { return select(abs(t) <= 1.345, 0.5 * t * t, 1.345 * (abs(t) - 1.345 / 2)); },
      [](const Expr& t) { return min(abs(t), 0.7) * (abs(t) - min(abs(t), 0.7) / 2); },
      [](const Expr& t) { return clamp(t, -0.7, 0.7) * (t - clamp(t, -0.7, 0.7) / 2); },
      [](const Expr& t) { return t * t - pow(max(abs(t) - 0.1, 0), 2); }};
  for (const flat_check::Loss& loss : losses) {
    INFO("loss " << &loss - losses.data());
    CHECK(flat_check::is_shown_convex(loss));
  }
}

TEST_CASE("No loss that differs from those in its constants is wrongly called convex") {
  using bilevel::Expr;
  int shown = 0, refused = 0;
  for (int seed = 0; seed < 3000; ++seed) {
    INFO("seed " << seed);
    random_graph::Draws draws(seed);
    std::array<double, 4> constants{};
    for (double& constant : constants) constant = draws.chance(0.6) ? 1 : draws.pick(std::array{-1.0, 0.5, 2.0, 1.001});
    const auto loss = [&](const Expr& t) -> Expr {
      const auto [a, b, c, d] = constants;
      switch (seed % 9) {
        case 0: return -a * log(b - c / (d + exp(t)));
        case 1: return -log(a / (b + c * exp(d * t)));
        case 2: return -log(a + b * tanh(c * t)) - log(d + erf(t));
        case 3: return a * log(b * cosh(t) + c - d);
        case 4: return select(abs(t) <= a, b * t * t, 2 * c * abs(t) - d);
        case 5: return a * min(abs(t), b) * (2 * c * abs(t) - min(abs(t), d));
        case 6: return a * max(t, 0) + b * log1p(c * exp(-d * abs(t)));
        case 7: return select(t == a - 1, b - 1, c * t * t + d - 1);
        default: return a * t * t - b * pow(max(abs(t) - c, d - 1), 2);
      }
    };
    const bool is_shown = flat_check::is_shown_convex(loss);
    ++(is_shown ? shown : refused);
    if (is_shown) REQUIRE(flat_check::looks_convex(loss));
  }
  CHECK(shown > 800);
  CHECK(refused > 800);
}

TEST_CASE("A tiny violation across a pole of either objective does not pass") {
  using namespace bilevel::detail;
  using Arguments = const bilevel::Vector&;
  const auto passes = [](tracing::Function F, tracing::Function f, double y) {
    const bilevel::Problem stated{bilevel::minimize(0, std::move(F)), bilevel::minimize(1, std::move(f)).within(0, 2)};
    const LargeProblem problem(snapshot_of(stated)->recording);
    return FlatCheck(problem, {}).verify(Table<double>(1, y)).passes();
  };
  const auto itself = [](Arguments, Arguments y) { return y[0]; };
  const auto with_pole = [](Arguments, Arguments y) { return y[0] + 1 / y[0]; };
  CHECK(passes(itself, itself, -1e-10));
  CHECK(passes(itself, with_pole, 1));
  CHECK_FALSE(passes(with_pole, itself, -1e-10));
  CHECK_FALSE(passes(itself, with_pole, -1e-10));
}

TEST_CASE("The scale of a row hides no pole beside it, and a finite value no hole in the domain") {
  using namespace bilevel::detail;
  using Arguments = const bilevel::Vector&;
  const auto passes = [](tracing::Function F, double factor, double y) {
    const bilevel::Problem stated{bilevel::minimize(0, std::move(F)),
                                  bilevel::minimize(1, [](Arguments, Arguments own) {
                                    return own[0];
                                  }).subject_to([=](Arguments, Arguments own) { return factor * own[0] >= 0; })};
    const LargeProblem problem(snapshot_of(stated)->recording);
    return FlatCheck(problem, {}).verify(Table<double>(1, y)).passes();
  };
  for (const double factor : {1e-6, 1e-3, 1.0}) {
    CHECK(passes([](Arguments, Arguments y) { return y[0]; }, factor, -1e-10));
    CHECK_FALSE(passes([](Arguments, Arguments y) { return 1 / y[0]; }, factor, -1e-10));
  }
  CHECK_FALSE(passes([](Arguments, Arguments y) { return exp(-1 / y[0]); }, 1, 0));
  CHECK(passes([](Arguments, Arguments y) { return 1 / (1 + exp(y[0] + 1000)); }, 1, 0));
}

namespace {

void check_flat_bounds(int seeds) {
  using namespace bilevel::detail;
  int answered = 0, passed = 0, refuted = 0;
  for (int seed = 0; seed < seeds; ++seed) {
    INFO("seed " << seed);
    random_graph::Draws draws(seed);
    const Recording recording = flat_check::random_follower(draws);
    const LargeProblem problem(recording);
    const FlatCheck check(problem, {});
    Table<double> point(4, 1);
    point[0] = draws.uniform(-1, 1);
    InteriorPoint solver(problem.follower);
    solver.set_x(point.data());
    if (!solver.solve_from(point.data() + 1, final_level) || !solver.meets_rows()) continue;
    solver.sharpen();
    std::ranges::copy(solver.answer(), point.begin() + 1);
    const auto value_at = [&](const Table<double>& at) {
      const Table<double> values = values_of(recording.graph, at.data(), recording.graph.count() - 1);
      const auto is_met = [&](int row) { return values[recording.functions[row]] <= 0; };
      return std::ranges::all_of(problem.numbers.rows(), is_met) ? values[recording.functions[Pattern::f]] : infinity;
    };

    const FlatFinding finding = check.verify(point);
    if (!finding.assessment.is_admissible()) continue;  // by a row that has x alone
    answered += check.is_convex(point.data()) ? 1 : 0;
    passed += finding.passes() ? 1 : 0;
    Table<double> best = point, trial = point;
    const double f = finding.assessment.f, noise = 1e-12 * (1 + std::abs(f));
    double lowest = f, lowest_feasible = value_at(point);  // the point may owe a little to a violated row
    for (int k = 0; k < 150; ++k) {
      const double reach = std::pow(10, draws.uniform(-6, 1.5));
      for (int j = 1; j < 4; ++j) trial[j] = best[j] + reach * draws.uniform(-1, 1);
      const double value = value_at(trial);
      lowest_feasible = std::min(lowest_feasible, value);
      if (value < lowest) {
        lowest = value;
        best = trial;
      }
    }
    REQUIRE(lowest >= finding.lower_bound - noise);
    if (finding.passes()) REQUIRE(lowest >= f - 1e-5 * (1 + std::abs(f)));

    // A point nearby gets a bound that is as true, and fails if it is clearly worse.
    for (int j = 1; j < 4; ++j) trial[j] = point[j] + draws.uniform(-0.3, 0.3);
    const FlatFinding beside = check.verify(trial);
    if (!std::isfinite(beside.assessment.f)) continue;
    REQUIRE(lowest_feasible >= beside.lower_bound - noise - 1e-9 * (1 + std::abs(beside.assessment.f)));
    if (beside.assessment.f > lowest + 1e-3 * (1 + std::abs(lowest))) REQUIRE_FALSE(beside.passes());
    refuted += beside.better_y.empty() ? 0 : 1;
  }
  CHECK(answered > seeds / 2);
  CHECK(passed > 0.95 * answered);
  CHECK(refuted > seeds / 5);
}

}  // namespace

TEST_CASE("No feasible y beats a bound, and the follower's own answer passes") { check_flat_bounds(2000); }
TEST_CASE("No feasible y beats a bound, on 100,000 followers", "[.][flat]") { check_flat_bounds(100'000); }
