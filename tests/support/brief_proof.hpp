#pragma once

#include <ctime>

#include <bilevel/search/options.hpp>

namespace cases {

/// `global`, until the first callback after so many seconds of the processor's time. A busy machine then gets as far.
inline bilevel::SolveOptions brief_proof(double seconds) {
  const auto now = [] { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; };
  return {.callback = [now, end = now() + seconds](const bilevel::Result&) { return now() < end; }, .global = true};
}

}  // namespace cases
