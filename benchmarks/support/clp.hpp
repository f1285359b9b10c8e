// Clp on the engine's linear programs: the peer in a benchmark, and the oracle in the tests.

#pragma once

#include <ClpSimplex.hpp>
#include <CoinPackedMatrix.hpp>
#include <algorithm>
#include <vector>

#include <bilevel/lp/program.hpp>

namespace bench {

/// Clp writes an infinite bound as the largest double.
inline double clp_bound(double bound) { return std::clamp(bound, -COIN_DBL_MAX, COIN_DBL_MAX); }

/// Without the program's products.
inline void load_into(ClpSimplex& clp, const bilevel::detail::lp::Program& program) {
  std::vector<CoinBigIndex> starts{0};
  std::vector<int> columns;
  std::vector<double> values;
  for (int i = 0; i < program.row_count(); ++i) {
    for (const auto [j, value] : program.rows[i]) {
      columns.push_back(j);
      values.push_back(value);
    }
    starts.push_back(static_cast<CoinBigIndex>(columns.size()));
  }
  const CoinPackedMatrix matrix(false, program.column_count(), program.row_count(), starts.back(), values.data(),
                                columns.data(), starts.data(), nullptr);
  clp.setLogLevel(0);
  clp.loadProblem(matrix, program.lower.data(), program.upper.data(), program.cost.data(), program.row_lower.data(),
                  program.row_upper.data());
  clp.setObjectiveOffset(-program.offset);
}

}  // namespace bench
