#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <functional>
#include <stdexcept>
#include <thread>
#include <vector>

#include <bilevel/search/batch.hpp>
#include <bolib/bolib.hpp>

#include "speed/sections.hpp"
#include "support/target.hpp"
#include "support/timing.hpp"

namespace bench {

void compare_threads(const SpeedSettings& settings) {
  std::vector<bilevel::Problem> problems;
  for (const bolib::Example& example : bolib::paper_set()) problems.push_back(example.problem);

  std::vector<bilevel::Result> on_one, on_two;
  const std::array<std::function<void()>, 2> calls{[&] { on_one = bilevel::solve_all(problems, {.threads = 1}); },
                                                   [&] { on_two = bilevel::solve_all(problems, {.threads = 2}); }};
  calls.front()();  // builds the derivatives, which would otherwise count against one thread alone
  const std::vector<double> least = least_seconds(calls, settings.repeats);

  const auto agree = [](const bilevel::Result& a, const bilevel::Result& b) {
    return a.status == b.status && a.certificate == b.certificate && a.x == b.x && a.y == b.y;
  };
  if (!std::ranges::equal(on_one, on_two, agree)) throw std::runtime_error("solve_all's answers depend on its threads");

  fmt::print("solve_all on {} problems and {} cores, as the least of {} repeats.\n\n", problems.size(),
             std::thread::hardware_concurrency(), settings.repeats);
  fmt::print("One thread takes {:.3f} s and two take {:.3f} s, with the same answers.\n", least[0], least[1]);
  print_at_least("Time on one thread / two", least[0] / least[1], 1.7);
}

}  // namespace bench
