#pragma once

#include <chrono>
#include <limits>

namespace bilevel::detail {

/// A time limit that runs from its construction. Without a limit it never reads the clock to find out.
class Deadline {
 public:
  explicit Deadline(double seconds = none) : seconds_(seconds) {}

  [[nodiscard]] double elapsed() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }
  [[nodiscard]] bool passed() const { return passes_within(0); }
  [[nodiscard]] bool passes_within(double seconds) const { return seconds_ < none && elapsed() + seconds >= seconds_; }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr double none = std::numeric_limits<double>::infinity();

  Clock::time_point start_ = Clock::now();
  double seconds_;
};

}  // namespace bilevel::detail
