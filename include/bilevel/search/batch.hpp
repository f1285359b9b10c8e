#pragma once

#include <cstddef>
#include <iterator>
#include <type_traits>
#include <vector>

#include <bilevel/search/solve.hpp>
#include <bilevel/support/parallel.hpp>

namespace bilevel {

/// Solves each problem with the same options, dealing them to `options.threads` threads. The results are those of
/// `solve`. The time limit holds for each, and the callback may be called from several threads at once.
template <class Problems>
  requires requires(const Problems& problems) {
    std::size(problems);
    requires ProblemModel<std::remove_cvref_t<decltype(problems[0])>>;
  }
[[nodiscard]] std::vector<Result> solve_all(const Problems& problems, const SolveOptions& options = {}) {
  detail::require(options.threads >= 1, "threads must be at least 1");
  SolveOptions each = options;
  each.threads = 1;
  std::vector<Result> results(std::size(problems));
  detail::run_tasks(static_cast<int>(results.size()), options.threads, [&](int task, int /*worker*/) {
    const auto i = static_cast<std::size_t>(task);
    results[i] = solve(problems[i], each);
  });
  return results;
}

}  // namespace bilevel
