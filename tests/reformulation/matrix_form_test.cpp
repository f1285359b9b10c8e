// Reading the matrices of a problem, and what presolve makes of them.
#include <bilevel/bilevel.hpp>
#include <bilevel/reformulation/formulation.hpp>
#include <bilevel/reformulation/presolve.hpp>
#include <bilevel/reformulation/read_matrices.hpp>
#include <bilevel/scaling/equilibrate.hpp>
#include <optional>
#include <vector>

#include "support/catch.hpp"

namespace {

using bilevel::Vector;
using bilevel::detail::MatrixForm;
using Rows = std::vector<bilevel::Constraint>;

constexpr double no_limit = bilevel::detail::infinity;

std::optional<MatrixForm> form_of(const bilevel::Level& leader, const bilevel::Level& follower) {
  const bilevel::Problem problem{leader, follower};
  bilevel::detail::Formulation formulation(problem);
  return bilevel::detail::read_matrices(formulation.evaluator);
}

bilevel::Level linear_leader() {
  return bilevel::minimize(1, [](const Vector& x, const Vector& y) { return x[0] - y[0]; }).within(0, 1);
}

template <class Objective>
bool is_read_with(Objective f) {
  return form_of(linear_leader(), bilevel::minimize(2, f)).has_value();
}

}  // namespace

TEST_CASE("The class is that of convex followers whose slopes are linear") {
  CHECK(is_read_with([](const Vector& x, const Vector& y) { return pow(y[0] + y[1] - x[0], 2); }));
  CHECK(is_read_with([](const Vector& x, const Vector& y) { return exp(x[0]) + x[0] * y[0] - y[1]; }));
  CHECK(is_read_with([](const Vector& x, const Vector& y) { return abs(y[0] - x[0]) + max(y[1], 0); }));
  CHECK_FALSE(is_read_with([](const Vector&, const Vector& y) { return y[0] * y[1]; }));
  CHECK_FALSE(is_read_with([](const Vector&, const Vector& y) { return y.squaredNorm() + 2.001 * y[0] * y[1]; }));
  CHECK_FALSE(is_read_with([](const Vector& x, const Vector& y) { return x[0] * x[0] * y[0]; }));
  CHECK_FALSE(is_read_with([](const Vector& x, const Vector& y) { return x[0] * y[0] * y[0]; }));
  CHECK_FALSE(
      form_of(linear_leader(), bilevel::minimize(1, [](const Vector&, const Vector& y) {
                                 return y[0];
                               }).subject_to([](const Vector& x, const Vector& y) { return x[0] * y[0] >= 1; })));
}

TEST_CASE("Rows become bounds, ranges and blocks") {
  const auto form = form_of(linear_leader().subject_to([](const Vector&, const Vector& y) { return 2 * y[0] <= 6; }),
                            bilevel::maximize(3, [](const Vector&, const Vector& y) {
                              return y.sum();
                            }).subject_to([](const Vector& x, const Vector& y) {
                              return Rows{8 - y[0] >= 0, y[0] + 3 * y[1] <= 5 + x[0],
                                          0.1 * (y[0] + 3 * y[1] - x[0]) >= 0.5, y[2] <= x[0]};
                            }));
  REQUIRE(form);
  CHECK(form->program.upper[1] == 3);
  CHECK(form->columns[1].own_upper == 8);
  CHECK(form->columns[1].slope == -1);
  REQUIRE(form->program.row_count() == 2);
  CHECK(form->program.row_lower[0] == form->program.row_upper[0]);
  CHECK(form->block_count == 2);
  CHECK(form->row_blocks[0] != form->row_blocks[1]);
}

TEST_CASE("Presolve drops a bound only where a row implies it at every x") {
  auto form =
      form_of(linear_leader(),
              bilevel::maximize(2, [](const Vector&, const Vector& y) {
                return y.sum();
              }).subject_to([](const Vector& x, const Vector& y) {
                  return Rows{y[0] <= 1 - x[0], y[1] <= 1 + x[0]};
                }).within(0, 1));
  REQUIRE(form);
  presolve(*form);
  CHECK(form->columns[1].own_upper == no_limit);
  CHECK(form->columns[2].own_upper == 1);
}

TEST_CASE("Presolve reads a shortest path, drops its idle arcs and caps its toll") {
  // Three parallel roads: one of cost 2 plus the toll, and free ones of costs 7 and 9.
  auto form =
      form_of(bilevel::maximize(1, [](const Vector& x, const Vector& y) { return x[0] * y[0]; }).within(0, no_limit),
              bilevel::minimize(3, [](const Vector& x, const Vector& y) {
                return (2 + x[0]) * y[0] + 7 * y[1] + 9 * y[2];
              }).subject_to([](const Vector&, const Vector& y) {
                  return y.sum() == 4;
                }).within(0, no_limit));
  REQUIRE(form);
  presolve(*form);
  REQUIRE(form->columns.count() == 3);
  CHECK(form->columns[1].step == 4);
  CHECK_THAT(form->program.upper[0], WithinAbs(5, 1e-9));
}

TEST_CASE("Equilibrating undoes any units") {
  constexpr double length = 1e-7, price = 1e9;
  auto form =
      form_of(bilevel::minimize(1, [](const Vector& x, const Vector& y) { return price * (x[0] - y[0] / length); })
                  .within(0, 1e20),
              bilevel::minimize(1, [](const Vector&, const Vector& y) {
                return y[0] / price;
              }).subject_to([](const Vector& x, const Vector& y) { return price * (y[0] / length + x[0] - 1) >= 0; }));
  REQUIRE(form);
  equilibrate(*form);
  CHECK_THAT(form->columns[0].length, WithinRel(1, 0.6));
  CHECK_THAT(form->columns[1].length, WithinRel(length, 0.6));
  CHECK_THAT(form->columns[1].slope, WithinRel(1, 0.6));
  CHECK_THAT(form->F_unit, WithinRel(price, 0.6));
}

TEST_CASE("A search for shortest paths ends at its horizon, or at the time limit") {
  using namespace bilevel::detail;
  constexpr int arcs = 50'000;
  Network line{{}, Table<Table<int>>(arcs + 1), Table<Table<int>>(arcs + 1), {}};
  for (int a = 0; a < arcs; ++a) {
    line.arcs.push_back({a, a + 1});
    line.leaving[a].push_back(a);
  }
  const Table<double> costs(arcs, 1);
  CHECK(line.distances(0, costs).back() == arcs);
  const Deadline passed(0);
  CHECK_FALSE(finishes_before(passed, [&] { static_cast<void>(line.distances(0, costs)); }));
  CHECK(finishes_before(passed, [&] { CHECK(line.distances(0, costs, false, 3)[3] == 3); }));
}
