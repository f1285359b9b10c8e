#include <cmath>
#include <sstream>
#include <string>
#include <vector>

#include <bilevel/bilevel.hpp>

#include "io/samples.hpp"

TEST_CASE("Written files keep names, both levels' aims, constants, every digit, and whose bound is whose") {
  using bilevel::Vector;
  const bilevel::Problem problem{
      bilevel::maximize(1, [](const Vector& x, const Vector& y) { return x[0] / 3 - y[0] + 5; })
          .subject_to([](const Vector&, const Vector& y) { return y[0] <= 2; })
          .within(0, 4),
      bilevel::maximize(1, [](const Vector& x, const Vector& y) {
        return y[0] + x[0] * x[0];
      }).subject_to([](const Vector& x, const Vector& y) {
          return y[0] <= 4 - x[0] / 2 - 0.5;
        }).integer()};
  std::stringstream mps, aux;
  bilevel::write_mps({problem, {"my price"}, {"量"}}, mps, aux);
  CHECK_THAT(aux.str(), !ContainsSubstring("SENSE"));  // which MibS would ignore
  const bilevel::NamedProblem named = bilevel::read_mps(mps, aux);
  const bilevel::Problem copy = named.problem();
  CHECK(named.x_names()[0] == "my_price");
  CHECK(named.y_names()[0] == "量");
  CHECK(bilevel::check(copy, {4}, {1}).F == bilevel::check(problem, {4}, {1}).F);
  CHECK(bilevel::check(copy, {0}, {2}).better_y[0] == 3);
  CHECK_THAT(bilevel::solve(copy).F, WithinAbs(4.0 / 3 - 1 + 5, 1e-9));
}

TEST_CASE("Named rows keep their names and their prices, and awkward names are mended") {
  using bilevel::Vector;
  using Names = std::vector<std::string>;
  const bilevel::Problem problem{
      bilevel::minimize(2, [](const Vector& x, const Vector&) { return x.sum(); })
          .subject_to("@least", [](const Vector& x, const Vector&) { return x[0] >= 1; })
          .within(0, 4),
      bilevel::maximize(2, [](const Vector&, const Vector& y) { return -2 * y[0] - 5 * y[1]; })
          .subject_to("the demand", [](const Vector& x, const Vector& y) { return 6 + x[0] == y.sum(); })
          .subject_to("cap", [](const Vector&, const Vector& y) { return y <= 4; })
          .within(0, 10)};
  std::stringstream mps, aux;
  bilevel::write_mps({problem, {"", "@a"}, {"b", "b"}}, mps, aux);
  const bilevel::NamedProblem named = bilevel::read_mps(mps, aux);
  CHECK(named.x_names() == Names{"x", "x@a"});
  CHECK(named.y_names() == Names{"b", "b_"});
  CHECK(named.leader_row_names() == Names{"r@least"});
  CHECK(named.follower_row_names() == Names{"cap[0]", "cap[1]", "the_demand"});
  const bilevel::Result stated = bilevel::solve(problem), copied = bilevel::solve(named.problem());
  CHECK_THAT(std::abs(copied.prices("the_demand")[0]), WithinAbs(5, 1e-6));
  CHECK_THAT(copied.prices("the_demand")[0], WithinAbs(stated.prices("the demand")[0], 1e-6));
  CHECK_THAT(copied.prices("cap[0]")[0], WithinAbs(stated.prices("cap")[0], 1e-6));
}

TEST_CASE("The writers refuse what their format cannot hold") {
  using bilevel::Vector;
  const auto linear = bilevel::minimize(1, [](const Vector& x, const Vector& y) { return x[0] + y[0]; });
  const auto product = bilevel::minimize(1, [](const Vector& x, const Vector& y) { return x[0] * y[0]; });
  std::ostringstream out;
  CHECK_THROWS_WITH(bilevel::write_mps(bilevel::Problem(product, linear), out, out),
                    ContainsSubstring("F is not linear"));
  CHECK_THROWS_WITH(bilevel::write_mps(bilevel::Problem(linear, product), out, out),
                    ContainsSubstring("f is not linear"));
  CHECK_THROWS_WITH(bilevel::write_mps({{linear, linear}, {"a", "b"}}, out, out),
                    ContainsSubstring("x_names has 2 entries"));
  CHECK_THROWS_WITH(bilevel::write_kkt_mps(mps_samples::read(mps_samples::mps, mps_samples::by_index), out),
                    ContainsSubstring("integer"));
  CHECK(out.str().empty());
  CHECK_THROWS_WITH(bilevel::write_kkt_mps(bilevel::Problem(linear, product), "no such folder/kkt.mps"),
                    ContainsSubstring("kkt.mps: it cannot be written"));
}
