#pragma once

#include <cstdint>
#include <ostream>
#include <string>

namespace bilevel {

/// What supports the claim that y is optimal for the follower.
enum class Certificate : std::uint8_t {
  none,      ///< Nothing: the point did not pass.
  searched,  ///< A search of the follower's problem found nothing better. This is no proof.
  convex,    ///< The follower is convex at this x, and its multipliers bound the gap.
  interval,  ///< Branch and bound in interval arithmetic bounds the gap.
};

inline std::string to_string(Certificate certificate) {
  switch (certificate) {
    case Certificate::searched: return "searched";
    case Certificate::convex: return "convex";
    case Certificate::interval: return "interval";
    case Certificate::none: break;
  }
  return "none";
}

inline std::ostream& operator<<(std::ostream& out, Certificate certificate) { return out << to_string(certificate); }

}  // namespace bilevel
