// Seeded problems of several kinds, on which no rule of `solve` was tuned.
#pragma once

#include <cstdint>

#include <bilevel/problem/problem.hpp>

namespace bench {

/// The kinds take turns. Both levels minimise, and F is bounded.
bilevel::Problem seeded_problem(std::uint64_t seed);

}  // namespace bench
