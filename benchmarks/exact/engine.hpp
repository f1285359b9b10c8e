#pragma once

#include <filesystem>
#include <vector>

namespace bench {

/// Times the LP engine beside Clp, on the programs of toll networks and on the re-solves of a complementarity tree.
/// The networks are JSON files of Bui, Gendron and Carvalho's; without any, they are seeded grids. Throws if the two
/// solvers disagree.
void compare_engine_with_clp(const std::vector<std::filesystem::path>& networks);

}  // namespace bench
