#include <array>

#include <bilevel/linalg/sparse_ldlt.hpp>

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
