#pragma once

#include <algorithm>
#include <concepts>
#include <ostream>

#include <Eigen/Core>

namespace bilevel::detail {

/// One line of a report: "x = 1 2 3".
template <std::floating_point Scalar>
void print_entries(std::ostream& out, const char* name, const Eigen::VectorX<Scalar>& entries) {
  constexpr Eigen::Index most_shown = 12;
  out << name << " =";
  for (Eigen::Index i = 0; i < std::min(entries.size(), most_shown); ++i) out << ' ' << entries[i] + 0;  // no -0
  if (entries.size() > most_shown) out << " ... (" << entries.size() << " in all)";
  out << '\n';
}

}  // namespace bilevel::detail
