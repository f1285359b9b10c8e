// How large a problem may be. Each limit is tested before the memory is taken.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include <bilevel/support/require.hpp>

namespace bilevel::detail {

/// A refusal on account of size alone. A proof may catch it, and prove nothing.
struct TooLarge : Refusal {
  using Refusal::Refusal;
};

struct SizeLimit {
  std::int64_t most;
  const char* units;

  /// `what` needs at least `count` units.
  void enforce(std::int64_t count, std::string_view what, std::string_view remedy) const {
    if (count > most) [[unlikely]]
      refuse_size(count, what, remedy);
  }

  [[noreturn]] void refuse_size(std::int64_t count, std::string_view what, std::string_view remedy) const {
    throw TooLarge("bilevel: " + std::string(what) + " would need at least " + grouped(count) + ' ' + units +
                   ", and the limit is " + grouped(most) + "; " + std::string(remedy));
  }

 private:
  static std::string grouped(std::int64_t count) {
    std::string digits = std::to_string(count);
    for (std::size_t end = digits.size(); end > 3; end -= 3) digits.insert(end - 3, 1, ',');
    return digits;
  }
};

/// Of one level. `solve` keeps about a kilobyte for each.
inline constexpr SizeLimit variable_limit{2'000'000, "variables"};

/// Of what the lambdas record: under a gigabyte, and under a second. A product with N by m data takes 3 N m.
inline constexpr SizeLimit recording_limit{30'000'000, "graph nodes"};

/// Of a graph with its derivatives, so that a node's number, and its place in a hash table, fit an int.
inline constexpr SizeLimit graph_limit{500'000'000, "graph nodes"};

/// Of all gradients and Hessians together, and of a matrix inside a lambda: about a gigabyte for each copy.
inline constexpr SizeLimit matrix_limit{50'000'000, "matrix entries"};

/// Of the triangular factor of one matrix, which fills in, and of one dense Evaluation: about 2 GB.
inline constexpr SizeLimit factor_limit{200'000'000, "matrix entries"};

/// Unknowns, for what is dense in the paper's method. Beyond it one SVD takes many seconds.
inline constexpr int dense_limit = 1000;

}  // namespace bilevel::detail
