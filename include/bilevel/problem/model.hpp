#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <iterator>
#include <string>
#include <string_view>
#include <vector>

#include <bilevel/support/require.hpp>
#include <bilevel/support/size_limits.hpp>

namespace bilevel {

enum class Sense : std::uint8_t { minimize, maximize };

struct Senses {
  Sense leader = Sense::minimize;
  Sense follower = Sense::minimize;

  bool operator==(const Senses&) const = default;
};

/// The numbers of variables and rows. The leader needs G <= 0 and H = 0, the follower g <= 0 and h = 0.
struct Sizes {
  int x = 0, y = 0;
  int G = 0, H = 0;
  int g = 0, h = 0;

  bool operator==(const Sizes&) const = default;
};

namespace detail {

inline void require_level_size(std::int64_t variables) {
  variable_limit.enforce(variables, "a level", "solve independent parts apart, or use a coarser model");
}

inline void validate(const Sizes& sizes) {
  require(sizes.x >= 0 && sizes.y > 0 && sizes.G >= 0 && sizes.H >= 0 && sizes.g >= 0 && sizes.h >= 0,
          "the model's sizes must not be negative, and y must have at least one entry");
  require_level_size(std::max(sizes.x, sizes.y));
}

/// Refuses sizes whose Hessians, one for each function, exceed a limit when they are stored whole.
inline void require_dense_hessians(const Sizes& sizes, const SizeLimit& limit) {
  validate(sizes);
  constexpr double no_overflow = 1e18;
  const double functions = 2.0 + sizes.G + sizes.H + sizes.g + sizes.h, variables = sizes.x + sizes.y;
  limit.enforce(static_cast<std::int64_t>(std::min(functions * variables * variables, no_overflow)),
                "the dense Hessians of all functions", "a Problem has sparse ones, which the solvers use");
}

}  // namespace detail

/// One function at one point. The derivatives are by x, then y.
template <std::floating_point Scalar, int Variables = Eigen::Dynamic>
struct Derivatives {
  Scalar value = 0;
  Eigen::Matrix<Scalar, Variables, 1> gradient;
  Eigen::Matrix<Scalar, Variables, Variables> hessian;
};

/// All functions of a problem at one point. It names a model's scalar type, and its sizes if they are fixed.
template <std::floating_point Real = double, int XSize = Eigen::Dynamic, int YSize = Eigen::Dynamic>
struct Evaluation {
  using Scalar = Real;
  using X = Eigen::Matrix<Scalar, XSize, 1>;
  using Y = Eigen::Matrix<Scalar, YSize, 1>;
  using Function =
      Derivatives<Scalar, XSize == Eigen::Dynamic || YSize == Eigen::Dynamic ? Eigen::Dynamic : XSize + YSize>;

  /// Everything has its size, and is zero.
  explicit Evaluation(const Sizes& sizes) {
    detail::require_dense_hessians(sizes, detail::factor_limit);
    if (XSize != Eigen::Dynamic) detail::require_size("the model's Evaluation::X", XSize, sizes.x);
    if (YSize != Eigen::Dynamic) detail::require_size("the model's Evaluation::Y", YSize, sizes.y);
    F.gradient.setZero(sizes.x + sizes.y);
    F.hessian.setZero(sizes.x + sizes.y, sizes.x + sizes.y);
    f = F;
    G.assign(static_cast<std::size_t>(sizes.G), F);
    H.assign(static_cast<std::size_t>(sizes.H), F);
    g.assign(static_cast<std::size_t>(sizes.g), F);
    h.assign(static_cast<std::size_t>(sizes.h), F);
  }

  Function F, f;
  std::vector<Function> G, H, g, h;
};

/// A bilevel problem: its sizes, and its functions with their gradients and Hessians.
///
/// `evaluate` gets the same `out` each time, at first all zero, so it may skip entries that are always zero.
/// A model may add `Senses senses()` (else both levels minimise), `start()`, a vector x then y (else all ones), and
/// `std::vector<int> integers()`, the indices in that vector of the variables that take whole numbers.
template <class P>
concept ProblemModel = requires(const P& problem, const typename P::Evaluation::X& x,
                                const typename P::Evaluation::Y& y, typename P::Evaluation& out) {
  { problem.sizes() } -> std::convertible_to<Sizes>;
  problem.evaluate(x, y, out);
};

namespace detail {

template <ProblemModel P>
using ScalarOf = typename P::Evaluation::Scalar;

template <ProblemModel P>
Senses senses_of(const P& problem) {
  if constexpr (requires { problem.senses(); })
    return problem.senses();
  else
    return {};
}

/// Rising.
template <ProblemModel P>
std::vector<int> integers_of(const P& problem) {
  if constexpr (requires { requires std::integral<std::iter_value_t<decltype(std::begin(problem.integers()))>>; }) {
    std::vector<int> integers;
    std::ranges::transform(problem.integers(), std::back_inserter(integers),
                           [](auto j) { return static_cast<int>(j); });
    std::sort(integers.begin(), integers.end());
    integers.erase(std::unique(integers.begin(), integers.end()), integers.end());
    const Sizes sizes = problem.sizes();
    require(integers.empty() || (integers.front() >= 0 && integers.back() < sizes.x + sizes.y),
            "an index in the model's integers() is outside x and y");
    return integers;
  } else {
    return {};
  }
}

template <class Entries>
void require_finite(std::string_view name, const Entries& entries, Eigen::Index size) {
  require_size(name, entries.size(), size);
  for (Eigen::Index i = 0; i < size; ++i)
    if (!std::isfinite(entries[i]))
      refuse("entry " + std::to_string(i) + " of " + std::string(name) + " is not finite");
}

/// x, then y.
template <ProblemModel P>
Eigen::VectorX<ScalarOf<P>> start_of(const P& problem) {
  const Sizes sizes = problem.sizes();
  if constexpr (requires { problem.start(); }) {
    Eigen::VectorX<ScalarOf<P>> start = problem.start().template cast<ScalarOf<P>>();
    require_finite("the start", start, sizes.x + sizes.y);
    return start;
  } else {
    return Eigen::VectorX<ScalarOf<P>>::Ones(sizes.x + sizes.y);
  }
}

}  // namespace detail
}  // namespace bilevel
