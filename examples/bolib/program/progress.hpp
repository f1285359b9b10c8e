#pragma once

#include <fmt/format.h>

#include <concepts>
#include <cstdio>
#include <string_view>

#if __has_include(<unistd.h>)
#include <unistd.h>
#endif

namespace bolib::program {

/// While one exists, a terminal's last line says what is being solved. A file or a pipe gets nothing.
class Progress {
 public:
  explicit Progress(std::string_view text) {
    std::fflush(stdout);
    if (on_terminal()) fmt::print(stderr, "{}", text);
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
auto with_progress(std::string_view text, const Work& work) {
  const Progress line(text);
  return work();
}

}  // namespace bolib::program
