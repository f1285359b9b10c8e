// Mistakes with names, prices, integers and several followers.
#include <bilevel/bilevel.hpp>
#include <vector>

#include "support/catch.hpp"
#include "support/tracing.hpp"

namespace choice_mistakes {
namespace {

using bilevel::Level, bilevel::minimize, bilevel::Prices, bilevel::Problem;
using Variables = const bilevel::Vector&;

bilevel::Expr first_y(Variables /*x*/, Variables y) { return y[0]; }

Level plain() { return minimize(2, &first_y); }
Level named() { return plain().subject_to("supply", &first_y).subject_to("demand", &first_y); }

Level using_price(const char* name, int row = 0) {
  return minimize(2, [=](Variables, Variables, const Prices& price) { return price[name][row]; });
}

}  // namespace

TEST_CASE("An unknown or repeated name is refused, with those that are known") {
  CHECK_REFUSED(Problem(using_price("suply"), named()),
                R"(no block of rows named "suply": it has "supply", "demand" (in F))");
  CHECK_REFUSED(Problem(using_price("supply"), plain()), "name one with subject_to(name, rows)");
  CHECK_REFUSED(Problem(using_price("own").subject_to("own", &first_y), named()), R"(no block of rows named "own")");
  CHECK_REFUSED(Problem(using_price("supply", 1), named()), "index 1 is outside a block of prices, which has 1 entry");
  CHECK_REFUSED(Problem(plain(), named().subject_to("supply", &first_y)),
                R"(two blocks of rows are named "supply"; the names are "supply", "demand")");
  CHECK_REFUSED(plain().subject_to("", &first_y), "must not be empty");
  CHECK_REFUSED(bilevel::solve(Problem(plain(), named()), {.time_limit = 0}).prices("x"),
                R"(it has "supply", "demand")");
}

TEST_CASE("Only the leader gets prices") {
  CHECK_REFUSED(Problem(plain(), using_price("supply")), "only the leader's get prices");
}

TEST_CASE("An integer must be in its level, and have a whole number in its bounds") {
  CHECK_REFUSED(plain().integer({2}), "integer: index 2 is outside the level, which has 2 entries");
  CHECK_REFUSED(plain().binary({-1}), "binary: index -1 is outside");
  CHECK_REFUSED(Problem(plain().integer({1}).within(0.2, 0.8), plain()),
                "x[1] is an integer, but no whole number is at least 0.2 and at most 0.8");
  CHECK_REFUSED(Problem(plain(), {plain(), plain().within(2, 3).binary({0})}), "y[2] is an integer");
}

TEST_CASE("A problem needs a follower, and a mistake in one names it") {
  CHECK_REFUSED(Problem(plain(), std::vector<Level>{}), "there are no followers");
  CHECK_REFUSED(Problem(plain(), {plain(), minimize(1, [](Variables, Variables y) { return y[3]; })}),
                "(in the objective of follower 1)");
}

TEST_CASE("The paper's method refuses what its system cannot express") {
  const auto run = [](const Problem& problem) { return bilevel::find_stationary(problem, bilevel::GaussNewton{}); };
  CHECK_REFUSED(run({plain().integer({1}), plain()}), "find_stationary cannot express integer variables, such as x[1]");
  CHECK_REFUSED(run({using_price("supply"), named()}), "cannot express prices");
  CHECK_REFUSED(run({plain(), {plain(), plain()}}), "cannot express followers that depend on each other");
  const Level other = minimize(1, [](Variables, Variables y) { return y[2] * y[2]; });
  CHECK(run({plain(), {plain(), other}}).y.size() == 3);
}

}  // namespace choice_mistakes
