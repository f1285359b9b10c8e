#pragma once

#include <cstddef>
#include <iterator>
#include <mutex>
#include <sstream>
#include <type_traits>
#include <vector>

#include <bilevel/search/solve.hpp>
#include <bilevel/support/parallel.hpp>

namespace bilevel {

/// Solves each problem with the same options, dealing them to `options.threads` threads. The results are those of
/// `solve`. The time limit holds for each, and the callback may be called from several threads at once. The log of each
/// is written when it is solved.
template <class Problems>
  requires requires(const Problems& problems) {
    std::size(problems);
    requires ProblemModel<std::remove_cvref_t<decltype(problems[0])>>;
  }
[[nodiscard]] std::vector<Result> solve_all(const Problems& problems, const SolveOptions& options = {}) {
  detail::require(options.threads >= 1, "threads must be at least 1");
  std::vector<Result> results(std::size(problems));
  std::mutex log_mutex;
  detail::run_tasks(static_cast<int>(results.size()), options.threads, [&](int task, int /*worker*/) {
    const auto i = static_cast<std::size_t>(task);
    std::ostringstream log;
    SolveOptions own = options;
    own.threads = 1;
    if (options.log != nullptr) own.log = &log;
    results[i] = solve(problems[i], own);
    if (options.log == nullptr) return;
    const std::lock_guard lock(log_mutex);
    *options.log << log.str() << std::flush;
  });
  return results;
}

}  // namespace bilevel
