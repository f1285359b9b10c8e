// An exception from the user's code reaches the caller, from any thread. AddressSanitizer looks for leaks.
#include <Eigen/Core>
#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
#include <thread>
#include <vector>

#include <bilevel/bilevel.hpp>

#include "support/catch.hpp"

namespace {

/// Not a std::exception, so nothing in the library can take it for one of its own.
struct UsersError {};

using Hook = std::function<void()>;

/// The answer is x = y = 2. The follower's lambda calls the hook, with vectors in use.
bilevel::Problem traced_with(const Hook& hook) {
  return {bilevel::minimize(1, [](const auto& x, const auto& y) { return pow(x[0] - 3, 2) + pow(y[0] - 1, 2); }),
          bilevel::minimize(1, [hook](const auto& x, const auto& y) {
            const auto gap = y - x;
            hook();
            return gap.squaredNorm();
          })};
}

/// Both levels minimise x^2 + y^2. Each evaluation calls the hook.
bilevel::HandWrittenProblem hand_written_with(const Hook& hook) {
  using Point = const Eigen::VectorXd&;
  const bilevel::HandWritten squares([hook](Point x, Point y) { return hook(), x[0] * x[0] + y[0] * y[0]; },
                                     [](Point x, Point y) { return Eigen::Vector2d(2 * x[0], 2 * y[0]); },
                                     [](Point, Point) { return Eigen::Matrix2d{{2, 0}, {0, 2}}; });
  return {bilevel::minimize(1, squares), bilevel::minimize(1, squares)};
}

/// Once armed, throws on any thread but the one that made it. That one dawdles until then, so others get work.
struct ThrowsOnWorkers {
  std::thread::id caller = std::this_thread::get_id();
  std::atomic<bool> armed = false, thrown = false;

  void operator()() {
    if (!armed) return;
    if (std::this_thread::get_id() != caller) {
      thrown = true;
      throw UsersError{};
    }
    if (!thrown) std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
};

}  // namespace

TEST_CASE("An exception from a traced lambda reaches the caller, and leaves the problem usable", "[threads]") {
  auto armed = std::make_shared<bool>(true);
  {
    const Hook hook = [armed] {
      if (*armed) throw UsersError{};
    };
    CHECK_THROWS_AS(traced_with(hook), UsersError);
    *armed = false;
    const bilevel::Problem problem = traced_with(hook);
    *armed = true;
    CHECK_THROWS_AS(bilevel::solve(problem, {.threads = 2}), UsersError);
    CHECK_THROWS_AS(bilevel::check(problem, Eigen::VectorXd::Ones(1), Eigen::VectorXd::Ones(1)), UsersError);
    CHECK_THROWS_AS(bilevel::find_stationary(problem, bilevel::GaussNewton{}), UsersError);
    *armed = false;
    CHECK_THAT(bilevel::solve(problem).x[0], WithinAbs(2, 1e-6));
  }
  CHECK(armed.use_count() == 1);
}

TEST_CASE("An exception from a hand-written function reaches the caller at any stage", "[threads]") {
  std::atomic<long> calls = 0;
  long fatal_call = -1;
  const auto problem = hand_written_with([&] {
    if (calls++ == fatal_call) throw UsersError{};
  });
  for (const int threads : {1, 3}) {
    fatal_call = -1;
    calls = 0;
    REQUIRE(bilevel::solve(problem, {.threads = threads}).feasible());
    const long total = calls;
    for (fatal_call = 0; fatal_call < total; fatal_call += 1 + total / 16) {
      calls = 0;
      CHECK_THROWS_AS(bilevel::solve(problem, {.threads = threads}), UsersError);
    }
  }
}

TEST_CASE("An exception on one of solve's own threads reaches the caller", "[threads]") {
  ThrowsOnWorkers hook{.armed = true};
  CHECK_THROWS_AS(bilevel::solve(hand_written_with(std::ref(hook)), {.starts = 64, .threads = 3}), UsersError);
}

TEST_CASE("An exception on a thread of a batch reaches the caller", "[threads]") {
  ThrowsOnWorkers hook;
  SECTION("from a lambda") {
    const std::vector problems(2000, traced_with(std::ref(hook)));
    hook.armed = true;
    CHECK_THROWS_AS(bilevel::solve_all(problems, {.threads = 3}), UsersError);
  }
  SECTION("from the callback") {
    const std::vector problems(2000, traced_with([] {}));
    const auto callback = [&](const bilevel::Result&) { return hook(), true; };
    hook.armed = true;
    CHECK_THROWS_AS(bilevel::solve_all(problems, {.callback = callback, .threads = 3}), UsersError);
  }
}

TEST_CASE("An exception from a callback reaches the caller", "[threads]") {
  const bilevel::Problem problem = traced_with([] {});
  const auto callback = [](const auto&) -> bool { throw UsersError{}; };
  CHECK_THROWS_AS(bilevel::solve(problem, {.callback = callback}), UsersError);
  CHECK_THROWS_AS(bilevel::solve(problem, {.callback = callback, .threads = 3}), UsersError);
  CHECK_THROWS_AS(bilevel::find_stationary(problem, bilevel::GaussNewton{}, {.callback = callback}), UsersError);
}
