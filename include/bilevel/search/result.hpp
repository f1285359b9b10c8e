#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <ostream>
#include <string>
#include <string_view>

#include <bilevel/certificate/certificate.hpp>
#include <bilevel/certificate/price_list.hpp>
#include <bilevel/support/print.hpp>

namespace bilevel {

/// Why `solve` ended.
enum class Status : std::uint8_t {
  solved,             ///< The best checked point found. `optimal()` says whether it is proved to be the best of all.
  no_feasible_point,  ///< No point passed the check. The message names the obstacle, and says if it is proved.
  unbounded,          ///< F keeps improving along ever farther points. The result is one that was checked.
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

  /// Proved: no feasible point has a better F. Infinite if nothing is proved, and infinite the other way if it is
  /// proved that there is no feasible point.
  double F_bound = -std::numeric_limits<double>::infinity();

  /// What `gap()` is relative to: 1 + |F|, or the amount by which F varies if that is smaller.
  double gap_scale = 1;

  /// The one that `optimal()` applies.
  double gap_tolerance = 1e-4;

  /// One for each follower, in its own sense. f is their sum; if their senses differ, less those that are maximised.
  Eigen::VectorXd follower_objectives{};

  /// Not part of the interface: read it through `prices`.
  detail::PriceList price_list{};

  /// The multipliers of one of the follower's named blocks of rows. NaN if the point is not feasible.
  [[nodiscard]] Eigen::VectorXd prices(std::string_view name) const { return price_list[name]; }

  /// True only if x and y passed the check.
  [[nodiscard]] bool feasible() const { return certificate != Certificate::none; }

  /// How far F may be from the optimum, relative to its size. Infinite without a point or without a bound.
  [[nodiscard]] double gap() const {
    return feasible() ? std::abs(F - F_bound) / gap_scale : std::numeric_limits<double>::infinity();
  }

  /// True only if the point is feasible, and it is proved that none is better by more than the tolerance.
  [[nodiscard]] bool optimal() const { return std::isfinite(gap()) && gap() <= gap_tolerance; }
};

inline std::ostream& operator<<(std::ostream& out, const Result& result) {
  detail::print_entries(out, "x", result.x);
  detail::print_entries(out, "y", result.y);
  return out << "F = " << result.F + 0.0 << ", f = " << result.f + 0.0 << '\n'
             << "status: " << result.status << ", certificate: " << result.certificate << '\n'
             << result.message << '\n';
}

}  // namespace bilevel
