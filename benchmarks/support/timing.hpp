// Timing that holds up on a busy machine.

#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstddef>
#include <ctime>
#include <functional>
#include <limits>
#include <span>
#include <vector>

namespace bench {

template <class Work>
double seconds(const Work& work) {
  const auto begin = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - begin).count();
}

/// Of the calling thread. Unlike the process's clock, this one keeps its resolution while a timer runs.
template <class Work>
double processor_seconds(const Work& work) {
  timespec begin{}, end{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &begin);
  work();
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &end);
  return static_cast<double>(end.tv_sec - begin.tv_sec) + 1e-9 * static_cast<double>(end.tv_nsec - begin.tv_nsec);
}

/// The least time of one call of each contender. They take turns, so that a slow spell falls on all of them, and a
/// quick one is called in batches that the clock can resolve.
inline std::vector<double> least_seconds(std::span<const std::function<void()>> contenders, int repeats) {
  constexpr double batch_seconds = 50e-6;  // a thousand readings of the clock
  std::vector<double> least(contenders.size(), std::numeric_limits<double>::infinity());
  for (int round = 0; round < repeats; ++round) {
    for (std::size_t i = 0; i < contenders.size(); ++i) {
      const int calls = 1 + static_cast<int>(batch_seconds / std::max(least[i], batch_seconds / 1000));
      const double batch = seconds([&] {
        for (int call = 0; call < calls; ++call) contenders[i]();
      });
      least[i] = std::min(least[i], batch / calls);
    }
  }
  return least;
}

inline double geometric_mean(std::span<const double> values) {
  double sum = 0;
  for (const double value : values) sum += std::log(value);
  return std::exp(sum / static_cast<double>(values.size()));
}

}  // namespace bench
