#include <atomic>
#include <thread>

#include <bilevel/support/interruption.hpp>
#include <bilevel/support/parallel.hpp>

#include "support/catch.hpp"

namespace {

using bilevel::detail::afford, bilevel::detail::Deadline, bilevel::detail::finishes_before, bilevel::detail::spend;

constexpr int one_second = 1'000'000'000;

}  // namespace

TEST_CASE("Work is interrupted past its deadline, and only inside finishes_before") {
  CHECK_FALSE(finishes_before(Deadline(0), [] { spend(one_second); }));
  CHECK(finishes_before(Deadline(1e3), [] { spend(one_second); }));
  CHECK(finishes_before(Deadline(0), [] { spend(1000); }));
  CHECK_NOTHROW(spend(one_second));
}

TEST_CASE("Work that cannot be interrupted is not begun if it would end too late") {
  CHECK_FALSE(finishes_before(Deadline(1e3), [] { afford(1e4 * one_second); }));
  CHECK(finishes_before(Deadline(1e3), [] { afford(one_second); }));
  CHECK(finishes_before(Deadline(), [] { afford(1e30); }));
}

TEST_CASE("The innermost watch counts, and the outer one returns after it") {
  bool inner_finished = false;
  CHECK_FALSE(finishes_before(Deadline(0), [&] {
    inner_finished = finishes_before(Deadline(), [] { spend(one_second); });
    spend(one_second);
  }));
  CHECK(inner_finished);
}

TEST_CASE("Every worker has the caller's deadline", "[threads]") {
  std::atomic<int> begun = 0, interrupted = 0;
  const bool finishes = finishes_before(Deadline(0), [&] {
    bilevel::detail::run_tasks(2, 2, [&](int, int) {
      ++begun;
      while (begun < 2) std::this_thread::yield();  // so that each worker takes one
      try {
        spend(one_second);
      } catch (const bilevel::detail::OutOfTime&) {
        ++interrupted;
      }
    });
  });
  CHECK(finishes);
  CHECK(interrupted == 2);
}
