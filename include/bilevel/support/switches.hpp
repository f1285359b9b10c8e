#pragma once

#include <bitset>
#include <cstddef>
#include <cstdint>

namespace bilevel::detail {

/// The parts of `solve` that can be switched off, to measure what each is worth: its stages, then its special rules.
enum class Part : std::uint8_t {
  large_plan,
  exact_tree,
  warm_start,
  central_descents,
  relaxation,
  tangent_walk,
  pair_tree,
  random_starts,
  exchange,
  scan,
  nearest_miss,
  poles,
  sharpen,
  spatial_tree,
  optimality_conditions,
  answer_cuts,
  best_point_cut,
  tied_answers,
  identities,
  growth_orders,
  open_ranges,
  tree_points,
  rivals,
  polish,
  more_starts,
  early_proof,
  own_answer,
  snap,
  vanishing_row,
  pole_margin,
  balance,
  stuck_afar,
  finer_start,
  far_origin,
  count
};

class Switches {
 public:
  static constexpr auto parts = static_cast<std::size_t>(Part::count);

  [[nodiscard]] bool uses(Part part) const { return !off_[static_cast<std::size_t>(part)]; }
  void switch_off(Part part) { off_.set(static_cast<std::size_t>(part)); }

 private:
  std::bitset<parts> off_;
};

}  // namespace bilevel::detail
