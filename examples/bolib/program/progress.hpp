#pragma once

#include <fmt/format.h>

#include <concepts>
#include <cstddef>
#include <cstdio>
#include <string_view>

#if __has_include(<unistd.h>)
#include <unistd.h>
#endif

namespace bolib::program {

/// While one exists, a terminal's last line says what is being solved. A file or a pipe gets nothing.
class Progress {
 public:
  Progress(std::size_t done, std::size_t total, std::string_view name) {
    std::fflush(stdout);
    if (on_terminal()) fmt::print(stderr, "[{}/{}] {}", done + 1, total, name);
  }
  ~Progress() {
    if (on_terminal()) std::fputs("\r\033[K", stderr);
  }
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;

 private:
  static bool on_terminal() {
#if __has_include(<unistd.h>)
    return isatty(STDERR_FILENO) != 0;
#else
    return false;
#endif
  }
};

/// Does the work under a progress line, which is gone again before its result is printed.
template <std::invocable Work>
auto with_progress(std::size_t done, std::size_t total, std::string_view name, const Work& work) {
  const Progress line(done, total, name);
  return work();
}

}  // namespace bolib::program
