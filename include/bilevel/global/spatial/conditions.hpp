// The follower's optimality conditions, in a form that needs no constraint qualification. Rows that are affine in y
// make a polyhedron, and over it Fritz John's conditions hold for the others (Bertsekas 2003, section 5.2):
//
//   w0 grad f + sum of w_i grad g_i = 0,   w0 >= 0,   w0 + sum over the curved rows of |w_i| = 1.
//
// Without a curved row these are the KKT conditions.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <map>
#include <utility>

#include <bilevel/bounding/exact_gradients.hpp>
#include <bilevel/global/spatial/model.hpp>

namespace bilevel::detail::spatial {

/// A limit with a full significand is most likely a rounded decimal. It gives way by its last digits, so that
/// x >= 0.1, y >= 0.2 and x + y <= 0.3 keep their common point.
inline Interval lenient(Interval limit) {
  constexpr double ulps = 4;
  constexpr int spare_bits = 16;
  const auto is_rounded = [](double end) { return std::countr_zero(std::bit_cast<std::uint64_t>(end)) < spare_bits; };
  return {is_rounded(limit.lo) ? verified::below(limit.lo, ulps) : limit.lo,
          is_rounded(limit.hi) ? verified::above(limit.hi, ulps) : limit.hi};
}

class ConditionWriter {
 public:
  /// The scales are those of the lines so far. The multipliers are the variables after y.
  ConditionWriter(verified::Factorable& algebra, Range y, const Table<Scale>& scales)
      : algebra_(&algebra), scales_(&scales), gradients_(algebra, y), next_multiplier_(y.last) {}

  /// A block with too many derivatives gets none.
  void write(Block& block) {
    constexpr long most_terms = 200'000;
    for (const int line : block.lines) {
      if (gradients_.size() > most_terms) return;
      gradients_.differentiate(line);
    }
    stationarity_.clear();
    Sum norm;
    for (const FollowerRow& row : block.rows) {
      const int multiplier = add_multiplier(block, row);
      add_gradient(row.line, Sum::of(multiplier));
      if (!is_curved(row.line)) continue;
      Interval& range = block.signs.back().allowed;
      range = meet(range, {-1, 1});
      norm.add(range.straddles_zero() ? algebra_->function(Op::abs, Sum::of(multiplier))
                                      : Sum::of(multiplier, range.hi > 0 ? 1 : -1));
    }
    if (norm.terms.empty()) {
      add_gradient(block.f, Sum::constant(1));
    } else {
      const int weight = next_multiplier_++;
      block.signs.push_back({weight, {0, 1}});
      add_gradient(block.f, Sum::of(weight));
      block.signs.push_back({algebra_->line_of(norm + Sum::of(weight)), 1});
    }
    for (auto& [j, sum] : stationarity_) {
      const auto [line, scale, offset] = algebra_->affine(std::move(sum));
      if (line == verified::no_line)
        block.stationarity.push_back({algebra_->line_of(Sum::constant(offset)), 0, j});
      else
        block.stationarity.push_back({line, -offset / scale, j});
    }
  }

  /// The first that is not used.
  [[nodiscard]] int next_multiplier() const { return next_multiplier_; }

 private:
  int add_multiplier(Block& block, const FollowerRow& row) {
    const int multiplier = next_multiplier_++;
    const bool has_lower = row.lower.lo > -infinity, has_upper = row.upper.hi < infinity;
    block.signs.push_back({multiplier, {has_lower ? -infinity : 0, has_upper ? infinity : 0}});
    if (has_lower && !row.is_equality) block.pairs.push_back({multiplier, row.line, -1, lenient(row.lower)});
    if (has_upper && !row.is_equality) block.pairs.push_back({multiplier, row.line, 1, lenient(row.upper)});
    return multiplier;
  }

  bool is_curved(int line) {
    return std::ranges::any_of(gradients_[line], [&](const auto& entry) {
      return std::ranges::any_of(entry.second.terms,
                                 [&](const Term& term) { return algebra_->rank(term.line) > on_x; });
    });
  }

  /// Each function is in its own unit, so that the multipliers are near 1.
  void add_gradient(int line, const Sum& multiplier) {
    const double unit = lp::power_of_two((*scales_)[line].unit);
    for (const auto& [j, rate] : gradients_[line]) stationarity_[j].add(algebra_->product(multiplier, rate), 1 / unit);
  }

  verified::Factorable* algebra_;
  const Table<Scale>* scales_;
  verified::ExactGradients gradients_;
  int next_multiplier_;
  std::map<int, Sum> stationarity_;  // by variable
};

}  // namespace bilevel::detail::spatial
