// The follower's local solve.
#include <limits>

#include <bilevel/follower/follower.hpp>
#include <bilevel/reformulation/formulation.hpp>

#include "support/catch.hpp"

TEST_CASE("Variables that are all but on their bounds do not stall the follower") {
  namespace detail = bilevel::detail;
  constexpr int size = 12;
  const auto distance = [](const auto&, const auto& y) {
    return pow(y[0] - 1, 2) + (y.tail(size - 1).array() + 1).square().sum();
  };
  detail::Formulation model(
      bilevel::Problem{bilevel::minimize(0, distance),
                       bilevel::minimize(size, distance).within(0, std::numeric_limits<double>::infinity())});
  const detail::Scaling scaling(model.evaluator, model.start, detail::VariableLimits(size));
  detail::Table<double> start(size, 0.5);
  for (int j = 1; j < size; ++j) start[j] = j * 1e-20;

  const detail::Deadline no_limit;
  const detail::Response response = detail::Follower(model.evaluator, scaling, no_limit).respond(start);
  CHECK(response.outcome == detail::Outcome::optimal);
  CHECK_THAT(response.point[0], WithinAbs(1, 1e-9));
}
