#pragma once

#include <cstdint>
#include <functional>
#include <utility>

#include <bilevel/support/deadline.hpp>

namespace bilevel::detail::milp {

/// The work of some searches, of which one may run inside another. A unit takes about a nanosecond.
class Meter {
 public:
  /// `goes_on` is asked about a hundred times a second.
  Meter(std::int64_t limit, const Deadline& deadline, std::function<bool()> goes_on = {})
      : limit_(limit), deadline_(deadline), goes_on_(std::move(goes_on)) {}

  void charge(std::int64_t work) { work_ += work; }
  [[nodiscard]] std::int64_t work() const { return work_; }
  [[nodiscard]] std::int64_t left() const { return limit_ - work_; }
  [[nodiscard]] const Deadline& deadline() const { return deadline_; }

  /// Once it is, it stays so.
  bool is_spent() {
    constexpr std::int64_t between_calls = 10'000'000;
    is_spent_ = is_spent_ || work_ >= limit_ || deadline_.passed();
    if (!is_spent_ && goes_on_ && work_ >= next_call_) {
      next_call_ = work_ + between_calls;
      is_spent_ = !goes_on_();
    }
    return is_spent_;
  }

 private:
  std::int64_t work_ = 0, limit_, next_call_ = 0;
  Deadline deadline_;
  std::function<bool()> goes_on_;
  bool is_spent_ = false;
};

}  // namespace bilevel::detail::milp
