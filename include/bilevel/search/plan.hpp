#pragma once

#include <array>
#include <cstddef>

#include <bilevel/search/stages.hpp>
#include <bilevel/support/switches.hpp>

namespace bilevel::detail {

struct Stage {
  Part part;
  void (*run)(Search&);
  bool (*applies)(const Search&);
};

inline bool is_thorough(const Search& s) { return s.starts > 0 && !s.context.is_large(); }
inline bool may_search(const Search& s) { return s.options.starts != 0; }

/// Where better points were refuted, and neither a few rivals nor a scan over x can find where that ends.
inline bool needs_cuts(const Search& s) {
  const bool is_beyond_scan = !s.incumbent.best() || s.context.stated.x > threshold::scan_for_jumps;
  return may_search(s) && (s.incumbent.has_many_ties() || (s.incumbent.has_doubts() && is_beyond_scan)) &&
         has_fixed_choices(s.context) && (!s.context.has_many_blocks() || s.context.stated.x > threshold::scan);
}

/// The search, in order.
inline constexpr std::array plan{
    Stage{Part::warm_start, descend_from_warm_start, [](const Search& s) { return !s.warm_start.empty(); }},
    Stage{Part::central_descents, descend_from_center, [](const Search&) { return true; }},
    Stage{Part::relaxation, descend_from_relaxation, [](const Search& s) { return !s.incumbent.best(); }},
    Stage{Part::pair_tree, branch_on_pairs, is_thorough},
    Stage{Part::random_starts, descend_from_random_starts, may_search},
    Stage{Part::exchange, run_exchange_method, needs_cuts},
    Stage{Part::nearest_miss, answer_nearest_miss,
          [](const Search& s) { return !s.incumbent.best() && s.incumbent.nearest_miss(); }},
    Stage{Part::scan, scan_over_x, may_search},
    Stage{Part::poles, walk_to_poles, [](const Search& s) { return s.incumbent.best().has_value(); }},
    Stage{Part::sharpen, sharpen_best_point, [](const Search& s) { return !s.context.is_large(); }}};

/// What each stage has cost and gained.
class Ledger {
 public:
  struct Entry {
    double seconds = 0;
    int gains = 0;  // runs that lowered F
  };

  Entry& operator[](Part part) { return entries_[static_cast<std::size_t>(part)]; }

 private:
  std::array<Entry, Switches::parts> entries_{};
};

inline void run_plan(Search& search, Ledger& ledger) {
  for (const Stage& stage : plan) {
    if (search.is_stopped()) return;
    if (search.is_proved() && stage.part != Part::sharpen) continue;
    if (!search.context.uses(stage.part) || !stage.applies(search)) continue;
    const double began = search.context.deadline.elapsed(), cutoff = search.incumbent.cutoff();
    stage.run(search);
    ledger[stage.part].seconds += search.context.deadline.elapsed() - began;
    if (search.incumbent.F() < cutoff) ++ledger[stage.part].gains;
  }
}

}  // namespace bilevel::detail
