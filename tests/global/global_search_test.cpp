// The tree on complementarity, step by step.
#include <algorithm>
#include <bilevel/global/global_search.hpp>
#include <bilevel/reformulation/formulation.hpp>
#include <bilevel/reformulation/read_matrices.hpp>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "support/catch.hpp"
#include "support/sparse_bilevel.hpp"

namespace {

using bilevel::detail::Table;
using bilevel::detail::global::GlobalSearch, bilevel::detail::global::Settings;

struct History {
  Table<double> values, bounds;
  long nodes = 0;
  std::size_t most_bytes = 0;
};

History history_of(const bilevel::Problem& problem, const Settings& settings) {
  constexpr std::int64_t plenty = 1'000'000'000;
  bilevel::detail::Formulation formulation(problem);
  auto form = bilevel::detail::read_matrices(formulation.evaluator);
  REQUIRE(form);
  GlobalSearch search(std::move(*form), settings);
  History history;
  while (!search.is_finished()) {
    search.step(plenty);
    history.values.push_back(search.best().value());
    history.bounds.push_back(search.lower_bound());
    history.most_bytes = std::max(history.most_bytes, search.open_bytes());
  }
  history.nodes = search.nodes();
  return history;
}

}  // namespace

TEST_CASE("Every step's bound holds, and no step depends on the threads", "[threads]") {
  const bilevel::Problem problem = cases::sparse_bilevel(60, 2);
  const History alone = history_of(problem, {.gap_tolerance = 1e-8});
  REQUIRE(alone.nodes > 100);
  CHECK(std::ranges::max(alone.bounds) <= alone.values.back());
  CHECK_THAT(alone.bounds.back(), WithinRel(alone.values.back(), 1e-7));

  const History shared = history_of(problem, {.gap_tolerance = 1e-8, .threads = 3});
  CHECK(shared.nodes == alone.nodes);
  CHECK(shared.values == alone.values);
  CHECK(shared.bounds == alone.bounds);
}

TEST_CASE("With little memory the tree goes depth first, to the same optimum") {
  const bilevel::Problem problem = cases::sparse_bilevel(60, 2);
  const History roomy = history_of(problem, {.gap_tolerance = 1e-8});
  const History cramped = history_of(problem, {.gap_tolerance = 1e-8, .memory = 0});
  CHECK(cramped.most_bytes < roomy.most_bytes / 2);
  CHECK_THAT(cramped.values.back(), WithinRel(roomy.values.back(), 1e-7));
}
