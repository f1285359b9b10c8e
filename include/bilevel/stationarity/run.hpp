#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <concepts>
#include <ostream>
#include <string>
#include <vector>

#include <bilevel/iteration/stop.hpp>
#include <bilevel/stationarity/options.hpp>
#include <bilevel/support/print.hpp>

namespace bilevel {

/// Where one run of the paper's method ended: its last finite iterate.
///
/// Even a converged run has only found a zero of Upsilon. The follower may reject it, and it may be a saddle or a
/// maximum for the leader. `check` judges the point, and `solve` searches for a solution.
template <std::floating_point Scalar>
struct BasicStationaryRun {
  Eigen::VectorX<Scalar> x, y;
  Eigen::VectorX<Scalar> u;  ///< The leader's multipliers of g, then h.
  Eigen::VectorX<Scalar> v;  ///< The leader's multipliers of G, then H.
  Eigen::VectorX<Scalar> w;  ///< The follower's multipliers of g, then h.
  Scalar F = 0, f = 0;       ///< In the problem's own sense.
  Scalar lambda = 0;
  Scalar mu = 0;        ///< The smoothing at the last iterate.
  Scalar residual = 0;  ///< |Upsilon(z)|, without smoothing. Infinite if the start was not finite.
  int iterations = 0;
  Stop stop = Stop::iteration_limit;
  std::string message;
  std::vector<BasicIterate<Scalar>> history;  ///< From the start to the end, if the options asked for it.

  /// x, y, u, v and w in one vector, as a warm start takes them.
  [[nodiscard]] Eigen::VectorX<Scalar> z() const {
    Eigen::VectorX<Scalar> all(x.size() + y.size() + u.size() + v.size() + w.size());
    Scalar* next = all.data();
    for (const auto* part : {&x, &y, &u, &v, &w}) next = std::copy_n(part->data(), part->size(), next);
    return all;
  }
};

using StationaryRun = BasicStationaryRun<double>;

template <std::floating_point Scalar>
std::ostream& operator<<(std::ostream& out, const BasicStationaryRun<Scalar>& run) {
  out << run.stop << " after " << run.iterations << (run.iterations == 1 ? " iteration: " : " iterations: ")
      << run.message << '\n';
  detail::print_entries(out, "x", run.x);
  detail::print_entries(out, "y", run.y);
  return out << "F = " << run.F << ", f = " << run.f << '\n'
             << "lambda = " << run.lambda << ", residual = " << run.residual << '\n';
}

}  // namespace bilevel
