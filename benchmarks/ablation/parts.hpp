#pragma once

#include <array>
#include <string>
#include <utility>
#include <vector>

#include <bilevel/support/switches.hpp>

namespace bench {

inline std::vector<std::pair<std::string, bilevel::detail::Part>> part_names() {
  using enum bilevel::detail::Part;
  constexpr std::array named{std::pair{+"large_plan", large_plan},
                             std::pair{+"exact_tree", exact_tree},
                             std::pair{+"warm_start", warm_start},
                             std::pair{+"central_descents", central_descents},
                             std::pair{+"relaxation", relaxation},
                             std::pair{+"tangent_walk", tangent_walk},
                             std::pair{+"pair_tree", pair_tree},
                             std::pair{+"random_starts", random_starts},
                             std::pair{+"exchange", exchange},
                             std::pair{+"scan", scan},
                             std::pair{+"nearest_miss", nearest_miss},
                             std::pair{+"poles", poles},
                             std::pair{+"sharpen", sharpen},
                             std::pair{+"spatial_tree", spatial_tree},
                             std::pair{+"optimality_conditions", optimality_conditions},
                             std::pair{+"answer_cuts", answer_cuts},
                             std::pair{+"best_point_cut", best_point_cut},
                             std::pair{+"tied_answers", tied_answers},
                             std::pair{+"identities", identities},
                             std::pair{+"growth_orders", growth_orders},
                             std::pair{+"open_ranges", open_ranges},
                             std::pair{+"tree_points", tree_points},
                             std::pair{+"rivals", rivals},
                             std::pair{+"polish", polish},
                             std::pair{+"more_starts", more_starts},
                             std::pair{+"early_proof", early_proof},
                             std::pair{+"own_answer", own_answer},
                             std::pair{+"snap", snap},
                             std::pair{+"vanishing_row", vanishing_row},
                             std::pair{+"pole_margin", pole_margin},
                             std::pair{+"balance", balance},
                             std::pair{+"stuck_afar", stuck_afar},
                             std::pair{+"finer_start", finer_start},
                             std::pair{+"far_origin", far_origin}};
  static_assert(named.size() == bilevel::detail::Switches::parts, "name every part");
  return {named.begin(), named.end()};
}

}  // namespace bench
