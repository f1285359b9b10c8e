#include <array>
#include <cstddef>
#include <vector>

#include <bilevel/linalg/sparse_ldlt.hpp>
#include <bilevel/support/random.hpp>

#include "support/catch.hpp"

TEST_CASE("A sparse LDL' shares slots, counts negative pivots, and is factorised again on one analysis") {
  bilevel::detail::SparseLdlt<double> ldlt;
  const std::array<bilevel::detail::Position, 3> positions{{{0, 2}, {1, 1}, {2, 0}}};
  const auto slots = ldlt.analyze(3, positions);
  REQUIRE(slots.count() == 3);
  CHECK(slots[0] == slots[2]);
  CHECK(slots[1] == ldlt.diagonal_slot(1));

  for (const double middle : {-2.0, 5.0}) {
    ldlt.set_zero();
    ldlt.values()[ldlt.diagonal_slot(0)] = 4;
    ldlt.values()[ldlt.diagonal_slot(2)] = 3;
    ldlt.values()[slots[0]] = 2;
    CHECK_FALSE(ldlt.factorize());

    ldlt.values()[slots[1]] = middle;
    REQUIRE(ldlt.factorize());
    CHECK(ldlt.negative_pivots() == (middle < 0 ? 1 : 0));
    Eigen::Vector3d vector(10, 2 * middle, 11);
    ldlt.solve(vector.data());
    CHECK(vector.isApprox(Eigen::Vector3d(1, 2, 3)));
  }
}

namespace {

/// The pattern of a random graph, whose factor fills in whatever the order.
std::vector<bilevel::detail::Position> random_pattern(int size) {
  bilevel::detail::Random random(0);
  std::vector<bilevel::detail::Position> positions(static_cast<std::size_t>(6 * size));
  for (auto& position : positions) position = {random.below(size), random.below(size)};
  return positions;
}

}  // namespace

TEST_CASE("A factorisation that would outlast the deadline is not begun") {
  bilevel::detail::SparseLdlt<double> ldlt;
  ldlt.analyze(6000, random_pattern(6000));  // some 5e9 multiplications
  CHECK_FALSE(finishes_before(bilevel::detail::Deadline(1), [&] { ldlt.factorize(); }));
}

TEST_CASE("A factor that would fill in beyond the limit is refused", "[.]") {
  bilevel::detail::SparseLdlt<double> ldlt;
  CHECK_THROWS_WITH(ldlt.analyze(60'000, random_pattern(60'000)), ContainsSubstring("the factor of a sparse matrix"));
}
