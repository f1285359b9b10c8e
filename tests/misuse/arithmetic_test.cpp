// Modes of the processor under which interval arithmetic would prove what is false.
#include <cfenv>
#include <functional>
#include <string>

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

#include <bilevel/bilevel.hpp>

#include "support/tracing.hpp"

namespace {

/// Checks that `solve` and `check` refuse once `change` has run, and work again when it is undone.
void check_refused_after(const std::function<void()>& change, const char* reason) {
  const bilevel::Problem problem = tracing::with_objective(&tracing::squares);
  std::fenv_t usual;
  std::fegetenv(&usual);
  change();
  const std::string by_solve = tracing::refusal([&] { static_cast<void>(bilevel::solve(problem)); });
  const std::string by_check = tracing::refusal([&] { static_cast<void>(bilevel::check(problem, {0}, {0})); });
  std::fesetenv(&usual);
  CHECK_THAT(by_solve, ContainsSubstring(reason));
  CHECK_THAT(by_check, ContainsSubstring(reason));
  CHECK(bilevel::solve(problem).feasible());
}

}  // namespace

TEST_CASE("Another rounding mode is refused") {
  const int mode = GENERATE(FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO);
  check_refused_after([&] { std::fesetround(mode); }, "rounding to nearest");
}

#ifdef __SSE2__
TEST_CASE("Flushing subnormal results or operands to zero is refused") {
  const unsigned flag = GENERATE(0x8000U, 0x40U);
  check_refused_after([&] { _mm_setcsr(_mm_getcsr() | flag); }, "flushes them to zero");
}
#endif
