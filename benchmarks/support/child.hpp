// Work in a process of its own, so that its peak memory is its own and a time limit can always end it.

#pragma once

#include <sys/resource.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <climits>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <optional>
#include <system_error>
#include <type_traits>

namespace bench {

template <class Answer>
struct ChildEnd {
  std::optional<Answer> answer;  ///< None if the child was ended early.
  bool timed_out = false;
  double megabytes = 0;  ///< The peak resident set, in 10^6 bytes.
};

template <class Work, class Answer = std::invoke_result_t<Work>>
ChildEnd<Answer> in_child(unsigned limit_seconds, const Work& work) {
  static_assert(std::is_trivially_copyable_v<Answer> && sizeof(Answer) <= PIPE_BUF, "an answer is sent in one write");
  constexpr rlim_t most_bytes = rlim_t{8} << 30U;  // so that a run that turns dense fails, and the machine goes on
  constexpr auto size = static_cast<ssize_t>(sizeof(Answer));

  std::array<int, 2> ends{};
  if (pipe(ends.data()) != 0) throw std::system_error(errno, std::generic_category(), "pipe");
  std::fflush(nullptr);
  const pid_t child = fork();
  if (child < 0) throw std::system_error(errno, std::generic_category(), "fork");
  if (child == 0) {
    const rlimit memory{most_bytes, most_bytes};
    setrlimit(RLIMIT_AS, &memory);
    const itimerval limit{.it_interval = {}, .it_value = {.tv_sec = limit_seconds, .tv_usec = 0}};
    setitimer(ITIMER_PROF, &limit, nullptr);                    // counts processor time
    const Answer answer = [&]() noexcept { return work(); }();  // no exception may unwind into the parent's code
    std::_Exit(write(ends[1], &answer, sizeof answer) == size ? EXIT_SUCCESS : EXIT_FAILURE);
  }

  close(ends[1]);
  ChildEnd<Answer> end;
  if (Answer answer; read(ends[0], &answer, sizeof answer) == size) end.answer = answer;
  close(ends[0]);
  int status = 0;
  rusage usage{};
  if (wait4(child, &status, 0, &usage) < 0) throw std::system_error(errno, std::generic_category(), "wait4");
  end.timed_out = WIFSIGNALED(status) && WTERMSIG(status) == SIGPROF;
  end.megabytes = static_cast<double>(usage.ru_maxrss) * 1024e-6;
  return end;
}

}  // namespace bench
