#pragma once

#include <Eigen/Core>
#include <array>
#include <cmath>
#include <concepts>
#include <functional>
#include <optional>

#include <bilevel/problem/coordinates.hpp>
#include <bilevel/support/require.hpp>

namespace bilevel {

/// The penalties that Section 5 of the paper tries.
inline constexpr std::array<double, 5> default_lambdas{100, 10, 1, 0.1, 0.01};

/// One point of a run, as the callback and the history see it.
template <std::floating_point Scalar>
struct BasicIterate {
  int iteration = 0;         ///< The start is 0.
  Eigen::VectorX<Scalar> z;  ///< x, y, u, v, w.
  Scalar F = 0, f = 0;       ///< In the problem's own sense.
  Scalar residual = 0;       ///< |Upsilon(z)|, without smoothing.
  Scalar mu = 0;             ///< The smoothing for the step from here.
};

/// The defaults are those of Section 5 of the paper.
template <std::floating_point Scalar>
struct BasicStationaryOptions {
  /// The penalty on the follower's gap. No one value suits all problems: see `sweep_lambda`.
  Scalar lambda = 1;
  /// Smooths the Jacobian's kinks. Zero gives Algorithm 3.2. Raise it if runs end as `singular`.
  Scalar mu = static_cast<Scalar>(1e-11L);
  /// If set, mu follows Algorithm 4.1's schedule, mu_{k+1} = mu_k^{k+1}, down to this floor.
  std::optional<Scalar> shrink_mu_to{};
  /// Converged when |Upsilon(z)| < tolerance.
  Scalar tolerance = static_cast<Scalar>(1e-5L);
  /// Stalled when the residual has stopped falling, and each |d_i| <= step_tolerance (1 + |z_i|).
  Scalar step_tolerance = static_cast<Scalar>(1e-10L);
  int max_iterations = 1000;
  /// Halves each step until the residual falls. Try it if runs cycle, or leave a function's domain.
  bool line_search = false;
  /// Keeps every iterate in the result.
  bool history = false;
  /// A whole z, such as an earlier run's, or x and y alone. If empty, the problem's own start.
  detail::Coordinates<Scalar> start{};
  /// Sees every iterate. Returning false ends the run.
  std::function<bool(const BasicIterate<Scalar>&)> callback{};
};

using Iterate = BasicIterate<double>;
using StationaryOptions = BasicStationaryOptions<double>;

namespace detail {

template <std::floating_point Scalar>
void require_lambda(Scalar lambda) {
  require(lambda > 0 && std::isfinite(lambda), "lambda must be positive and finite");
}

template <std::floating_point Scalar>
void validate(const BasicStationaryOptions<Scalar>& options) {
  require_lambda(options.lambda);
  require(options.mu >= 0 && std::isfinite(options.mu), "mu must be finite and not negative");
  if (options.shrink_mu_to) {
    require(options.mu < 1, "mu must be below 1 to shrink, as shrink_mu_to asks");
    require(*options.shrink_mu_to > 0 && *options.shrink_mu_to <= options.mu,
            "shrink_mu_to must be positive and at most mu");
  }
  require(options.tolerance > 0 && std::isfinite(options.tolerance), "tolerance must be positive and finite");
  require(options.step_tolerance >= 0 && std::isfinite(options.step_tolerance),
          "step_tolerance must be finite and not negative");
  require(options.max_iterations >= 0, "max_iterations must not be negative");
}

}  // namespace detail
}  // namespace bilevel
