#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cstdint>
#include <ostream>
#include <string>

#include <bilevel/certificate/certificate.hpp>
#include <bilevel/support/print.hpp>

namespace bilevel {

/// Why `solve` ended.
enum class Status : std::uint8_t {
  solved,             ///< The best checked point found. No claim that it is the leader's global optimum.
  no_feasible_point,  ///< No point passed the check. The message names the obstacle.
  unbounded,          ///< F kept improving along ever farther checked points. The result is one of them.
  stopped,            ///< The time limit or the callback ended the search.
  evaluation_error,   ///< No point was found where all functions are finite.
};

inline std::string to_string(Status status) {
  switch (status) {
    case Status::solved: return "solved";
    case Status::no_feasible_point: return "no_feasible_point";
    case Status::unbounded: return "unbounded";
    case Status::stopped: return "stopped";
    case Status::evaluation_error: break;
  }
  return "evaluation_error";
}

inline std::ostream& operator<<(std::ostream& out, Status status) { return out << to_string(status); }

/// The answer of `solve`, with values in the user's own sense. If it is not `feasible()`, x and y are the nearest miss.
struct Result {
  Eigen::VectorXd x, y;
  double F = 0, f = 0;
  Status status = Status::stopped;
  Certificate certificate = Certificate::none;
  std::string message;

  /// Proved: no y does better for the follower at this x. Infinite if nothing is proved.
  double f_bound = 0;

  /// The follower's: for its inequalities as stated, its bounds, then its equalities.
  Eigen::VectorXd multipliers;

  double seconds = 0;

  /// True only if x and y passed the check.
  [[nodiscard]] bool feasible() const { return certificate != Certificate::none; }
};

inline std::ostream& operator<<(std::ostream& out, const Result& result) {
  detail::print_entries(out, "x", result.x);
  detail::print_entries(out, "y", result.y);
  return out << "F = " << result.F + 0.0 << ", f = " << result.f + 0.0 << '\n'
             << "status: " << result.status << ", certificate: " << result.certificate << '\n'
             << result.message << '\n';
}

}  // namespace bilevel
