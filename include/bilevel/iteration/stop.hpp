#pragma once

#include <cstdint>
#include <ostream>
#include <string>

namespace bilevel {

/// Why a run ended. It says nothing about what kind of point the run found.
enum class Stop : std::uint8_t {
  converged,        ///< The residual is below the tolerance.
  stalled,          ///< The steps no longer change the point, at a residual above the tolerance.
  singular,         ///< The step policy found no direction.
  iteration_limit,  ///< All iterations are spent.
  non_finite,       ///< A function or a derivative gave NaN or infinity.
  stopped,          ///< The callback asked for it.
};

inline std::string to_string(Stop stop) {
  switch (stop) {
    case Stop::converged: return "converged";
    case Stop::stalled: return "stalled";
    case Stop::singular: return "singular";
    case Stop::iteration_limit: return "iteration_limit";
    case Stop::non_finite: return "non_finite";
    case Stop::stopped: break;
  }
  return "stopped";
}

inline std::ostream& operator<<(std::ostream& out, Stop stop) { return out << to_string(stop); }

}  // namespace bilevel
