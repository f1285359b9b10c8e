#pragma once

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <locale>
#include <ostream>
#include <sstream>
#include <string>
#include <string_view>

#include <bilevel/search/result.hpp>
#include <bilevel/support/deadline.hpp>
#include <bilevel/support/numbers.hpp>

// What a result and a log say of the bound on F.

namespace bilevel::detail {

inline constexpr std::string_view no_bound_note =
    "\nF is the best found; it is not proved to be the leader's global optimum, and there is no bound.";

inline constexpr std::string_view runs_off_note =
    "\nThe leader is unbounded, as far as F could be followed beyond this point.";

/// The tolerance that is applied. Below this floor the gap would be rounding errors.
inline double gap_tolerance_of(double asked) { return std::max(asked, 1e-9); }

/// Puts a proved bound into a result, and its meaning into the message. `sign` times F is minimised, and `bound` is
/// on that. The result's `F_size` and `gap_tolerance` are set already.
inline void state_bound(Result& result, double bound, double sign) {
  // A point may owe a little to the tolerances. One that is far beyond the bound would leave the proof in doubt.
  if (result.feasible() && bound > sign * result.F)
    bound = bound - sign * result.F <= Result{}.gap_tolerance * result.F_size ? sign * result.F : -infinity;
  result.F_bound = sign * bound;
  if (bound == -infinity) return;

  if (result.message.ends_with(no_bound_note)) result.message.resize(result.message.size() - no_bound_note.size());
  std::ostringstream text;
  text.imbue(std::locale::classic());
  if (bound == infinity) {
    text << "It is proved that no point is feasible.";
  } else if (result.optimal()) {
    text << "F is proved to be the leader's global optimum, to within a gap of " << result.gap_tolerance << '.';
  } else {
    text << (result.feasible() ? "F is the best found. " : "") << "It is proved that no F is "
         << (sign > 0 ? "below " : "above ") << std::setprecision(8) << result.F_bound + 0.0;
    if (result.gap() <= 1) text << ", which leaves a gap of " << std::setprecision(3) << 100 * result.gap() << '%';
    text << '.';
  }
  result.message += (result.message.empty() ? "" : "\n") + text.str();
}

/// Undoes `state_bound` in the message, so that a better bound can be stated.
inline void erase_bound(Result& result) {
  if (!std::isfinite(result.F_bound)) return;
  const std::size_t last_line = result.message.rfind('\n');
  result.message.resize(last_line == std::string::npos ? 0 : last_line);
  if (result.feasible()) result.message += no_bound_note;
}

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
