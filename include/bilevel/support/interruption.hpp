// A stage of the search asks its Deadline between steps. But on a large problem one step, such as differentiating or
// factorising, may outlast the whole limit. So the loops at the bottom report their work to a watch that their thread
// keeps, and past the deadline the report throws. No signature in between needs to know.
#pragma once

#include <concepts>
#include <cstdint>
#include <exception>
#include <utility>

#include <bilevel/support/deadline.hpp>

namespace bilevel::detail {

/// Caught by `finishes_before`, so it never reaches the user.
struct OutOfTime : std::exception {};

/// While one exists, the work of its thread is interrupted at this deadline. With null it is not, which suits a call of
/// the user's own code.
class Watch {
 public:
  explicit Watch(const Deadline* deadline) : outer_(std::exchange(state().deadline, deadline)) {}
  ~Watch() { state().deadline = outer_; }
  Watch(const Watch&) = delete;
  Watch& operator=(const Watch&) = delete;

  static const Deadline* deadline() { return state().deadline; }

  /// `work` is in nanoseconds, very roughly.
  static void count(std::int64_t work) {
    state().credit -= work;
    if (state().credit < 0) [[unlikely]]
      look_ahead(0);
  }

  [[gnu::noinline]] static void look_ahead(double seconds) {
    renew();
    if (deadline() != nullptr && deadline()->passes_within(seconds)) throw OutOfTime();
  }

  static void renew() { state().credit = between_looks; }

 private:
  static constexpr std::int64_t between_looks =
      1'000'000;  // so the clock costs nothing, and a short step is left alone

  struct State {
    const Deadline* deadline = nullptr;
    std::int64_t credit = between_looks;
  };

  static State& state() {
    thread_local State state;
    return state;
  }

  const Deadline* outer_;
};

/// Reports about this many nanoseconds of work. Throws OutOfTime past the thread's deadline.
inline void spend(std::int64_t work) { Watch::count(work); }

/// Announces about this many nanoseconds of work that cannot be interrupted. Throws OutOfTime if they would end past
/// the thread's deadline.
inline void afford(double work) {
  constexpr double noticeable = 1e7;
  if (work < noticeable)
    spend(static_cast<std::int64_t>(work));
  else
    Watch::look_ahead(work * 1e-9);
}

/// False if `work` was interrupted. Whatever it was changing is then good only to be destroyed.
template <std::invocable Work>
[[nodiscard]] bool finishes_before(const Deadline& deadline, const Work& work) {
  const Watch watch(&deadline);
  Watch::renew();
  try {
    work();
    return true;
  } catch (const OutOfTime&) {
    return false;
  }
}

}  // namespace bilevel::detail
