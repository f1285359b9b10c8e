#pragma once

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <locale>
#include <ostream>
#include <sstream>

#include <bilevel/support/deadline.hpp>
#include <bilevel/support/numbers.hpp>

namespace bilevel::detail {

/// Writes a line at each gain, and every few seconds.
class ProgressLog {
 public:
  struct Line {
    long nodes = 0;
    double F = infinity, bound = -infinity;  ///< In the form to minimise.
    double size = 1;
  };

  /// `out` may be null.
  ProgressLog(std::ostream* out, const Deadline& clock, double sign) : out_(out), clock_(&clock), sign_(sign) {}

  [[nodiscard]] bool is_on() const { return out_ != nullptr; }

  void write(const Line& line, bool always = false) {
    constexpr double pause = 3;  // seconds
    constexpr int narrow = 10, wide = 18;
    if (out_ == nullptr) return;
    const double now = clock_->elapsed();
    if (!always && !(line.F < last_F_) && now < last_time_ + pause) return;

    std::ostringstream text;
    text.imbue(std::locale::classic());
    if (last_time_ < 0)
      text << std::setw(narrow) << "seconds" << std::setw(narrow) << "nodes" << std::setw(wide) << "F"
           << std::setw(wide) << "bound" << std::setw(narrow) << "gap" << '\n';
    text << std::fixed << std::setprecision(2) << std::setw(narrow) << now << std::setw(narrow) << line.nodes
         << std::defaultfloat << std::setprecision(10) << std::setw(wide) << sign_ * line.F + 0.0 << std::setw(wide)
         << sign_ * line.bound + 0.0 << std::fixed << std::setprecision(3);
    if (const double gap = (line.F - line.bound) / line.size; std::isfinite(gap))
      text << std::setw(narrow - 1) << 100 * std::max(gap, 0.0) << "%\n";
    else
      text << std::setw(narrow) << '-' << '\n';
    *out_ << text.str() << std::flush;
    last_F_ = line.F;
    last_time_ = now;
  }

 private:
  std::ostream* out_;
  const Deadline* clock_;
  double sign_;
  double last_F_ = infinity, last_time_ = -infinity;
};

}  // namespace bilevel::detail
