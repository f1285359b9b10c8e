#pragma once

#include <bitset>
#include <cstddef>
#include <cstdint>

namespace bilevel::detail {

/// The parts of `solve` that can be switched off, to measure what each is worth: its stages, then its special rules.
enum class Part : std::uint8_t {
  exact_tree,
  warm_start,
  sweep,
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
  new_units,
  rivals,
  retreat,
  retries,
  polish,
  more_starts,
  interval_floor,
  fall_back_on_origin,
  rigid_retry,
  flat_minimum,
  snap,
  vanishing_row,
  pole_margin,
  balance,
  blurred,
  stuck_afar,
  shorter_lengths,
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
