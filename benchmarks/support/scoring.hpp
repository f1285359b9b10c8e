// When the end point of any method counts as feasible.

#pragma once

#include <bilevel/certificate/check_options.hpp>

namespace bench {

/// Looser than the defaults of `check`, so that no method loses a problem to its last digits.
inline constexpr bilevel::CheckOptions scoring{.feasibility_tolerance = 1e-4, .optimality_tolerance = 1e-4};

}  // namespace bench
