#pragma once

#include <algorithm>
#include <atomic>
#include <exception>
#include <functional>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#include <bilevel/support/interruption.hpp>

namespace bilevel::detail {

/// Calls `work(task, worker)` for each task, on up to `threads` workers, of which the caller is number 0.
/// After an exception no task is begun, and it reaches the caller once all threads have ended.
/// The workers are interrupted at the caller's deadline.
inline void run_tasks(int tasks, long threads, const std::function<void(int, int)>& work) {
  std::atomic<int> next{0};
  std::mutex mutex;
  std::exception_ptr failure;
  const auto drain = [&, deadline = Watch::deadline()](int worker) {
    const Watch watch(deadline);
    try {
      for (int task = next++; task < tasks; task = next++) work(task, worker);
    } catch (...) {
      next = tasks;
      const std::lock_guard lock(mutex);
      if (!failure) failure = std::current_exception();
    }
  };
  std::vector<std::thread> helpers;
  try {
    for (int worker = 1; worker < threads && worker < tasks; ++worker) helpers.emplace_back(drain, worker);
  } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch): fewer threads give the same answer
  }
  drain(0);
  for (std::thread& helper : helpers) helper.join();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace bilevel::detail
