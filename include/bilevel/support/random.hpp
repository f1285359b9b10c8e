#pragma once

#include <cstdint>

namespace bilevel::detail {

/// Steele, Lea and Flood's SplitMix64. Unlike <random>'s distributions, it gives the same numbers everywhere.
class Random {
 public:
  /// Streams of one seed are independent, so work can be dealt to threads in any order.
  explicit Random(std::uint64_t seed, std::uint64_t stream = 0) : state_(seed) {
    state_ = next() + stream;
    state_ = next();
  }

  /// In [0, 1).
  double uniform() { return static_cast<double>(next() >> 11U) * 0x1p-53; }
  double uniform(double lower, double upper) { return lower + (upper - lower) * uniform(); }
  int below(int count) { return static_cast<int>(uniform() * count); }

 private:
  std::uint64_t next() {
    std::uint64_t z = state_ += 0x9E3779B97F4A7C15;
    z = (z ^ (z >> 30U)) * 0xBF58476D1CE4E5B9;
    z = (z ^ (z >> 27U)) * 0x94D049BB133111EB;
    return z ^ (z >> 31U);
  }

  std::uint64_t state_;
};

}  // namespace bilevel::detail
