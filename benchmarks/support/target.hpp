// A measured figure beside its target.

#pragma once

#include <fmt/core.h>

#include <cmath>
#include <string_view>

namespace bench {

/// A figure that could not be measured is NaN, and misses its target.
inline void print_target(std::string_view name, double figure, std::string_view relation, double target, bool met) {
  fmt::print("{:<52}{:>10}   target {} {}: {}\n", name, std::isnan(figure) ? "-" : fmt::format("{:.4g}", figure),
             relation, target, met ? "met" : "MISSED");
}

inline void print_at_least(std::string_view name, double figure, double target) {
  print_target(name, figure, "at least", target, figure >= target);
}

inline void print_at_most(std::string_view name, double figure, double target) {
  print_target(name, figure, "at most", target, figure <= target);
}

}  // namespace bench
