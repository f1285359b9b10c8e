#include <bilevel/linalg/dense_ldlt.hpp>

#include "support/catch.hpp"

TEST_CASE("A definite system of any size is solved, and an indefinite one is not") {
  bilevel::detail::Table<double> memory;
  for (int size = 1; size <= 9; ++size) {
    Eigen::MatrixXd matrix = Eigen::MatrixXd::Random(size, size);
    matrix = (matrix + matrix.transpose() + 2 * size * Eigen::MatrixXd::Identity(size, size)).eval();
    const Eigen::VectorXd solution = Eigen::VectorXd::Random(size);
    const auto load = [&] {
      const auto system = bilevel::detail::zero_system(size, memory);
      for (int i = 0; i < size; ++i) {
        system.vector()[i] = -matrix.col(i).dot(solution);
        for (int j = i; j < size; ++j) system.row(i)[j] = matrix(i, j);
      }
      return system;
    };
    const auto system = load();
    REQUIRE(system.solve_definite(size));
    for (int i = 0; i < size; ++i) CHECK_THAT(system.vector()[i], WithinAbs(solution[i], 1e-13));

    matrix(size - 1, size - 1) = 0;
    CHECK_FALSE(load().solve_definite(size));
  }
}

TEST_CASE("A dense system beyond the limit is refused") {
  bilevel::detail::Table<double> memory;
  CHECK_THROWS_WITH(bilevel::detail::zero_system(100'000, memory), ContainsSubstring("a dense matrix would need"));
}
