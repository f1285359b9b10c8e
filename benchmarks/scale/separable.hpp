#pragma once

namespace bench {

/// Solves separable problems with 50,000 and 500,000 variables at each level, and prints what that takes.
void compare_separable(unsigned limit_seconds);

}  // namespace bench
