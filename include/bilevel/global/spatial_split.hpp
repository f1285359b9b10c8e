#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include <bilevel/global/relaxation.hpp>

namespace bilevel::detail::global {

/// Where to cut the range of a factor.
struct SpatialSplit {
  Bound lower_part;
  double error = 0;  ///< By which all the envelopes together understate F.
};

/// The wider factor of the product whose envelope understates F most. None if no cut would help.
inline std::optional<SpatialSplit> spatial_split(const Kkt& kkt, Relaxation& relaxation) {
  constexpr double narrowest = 1e-6, least_part = 0.2;  // of a unit, and of the range
  const Table<double>& point = relaxation.point();
  const Domain& domain = relaxation.domain();
  const auto relative_width = [&](int j) {
    const double width = domain.upper(j) - domain.lower(j), root_width = kkt.implied_upper[j] - kkt.implied_lower[j];
    if (width < narrowest * (1 + std::abs(point[j]))) return 0.0;
    return suits_envelope(root_width) ? width / root_width : width;
  };

  int factor = -1;
  double worst = 0, total = 0;
  for (const auto [column, a, b] : relaxation.envelopes().products()) {
    const double error = kkt.program.cost[column] * (point[a] * point[b] - point[column]);
    const int wider = relative_width(a) >= relative_width(b) ? a : b;
    total += std::max(error, 0.0);
    if (error <= worst || relative_width(wider) == 0) continue;
    worst = error;
    factor = wider;
  }
  if (factor < 0) return std::nullopt;

  const double lower = domain.lower(factor), upper = domain.upper(factor), width = upper - lower;
  if (std::isfinite(width))
    return SpatialSplit{
        {factor, true, std::clamp(point[factor], lower + least_part * width, upper - least_part * width)}, total};
  if (!std::isfinite(lower) && !std::isfinite(upper)) return SpatialSplit{{factor, true, 0}, total};
  // The bounded part reaches well past the point, so that the other may be far enough out to be cut off.
  const double end = std::isfinite(lower) ? lower : upper,
               reach = 1 + std::abs(end) + 2 * std::abs(point[factor] - end);
  if (relaxation.state() != Relaxation::State::solved || !suits_envelope(reach)) return std::nullopt;
  return SpatialSplit{{factor, true, std::isfinite(lower) ? end + reach : end - reach}, total};
}

}  // namespace bilevel::detail::global
