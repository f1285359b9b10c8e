#pragma once

#include <optional>
#include <string>
#include <vector>

namespace bolib::program {

/// One solver call on one problem.
struct Run {
  /// What only the paper's methods report.
  struct Stationary {
    double lambda;
    int iterations;
    double residual;
  };

  std::string name;
  std::optional<double> best_F;
  std::vector<double> x, y;
  double F, f;
  bool reaches_best;  ///< By F alone, whether or not the point is feasible.
  std::string status;
  double seconds;         ///< The solver call alone.
  bool feasible = false;  ///< Whether x and y passed the check. False where none was made.
  std::string certificate{};
  double F_bound = 0, gap = 0;  ///< From solve alone. They may be infinite.
  bool optimal = false;
  std::optional<Stationary> stationary{};
};

}  // namespace bolib::program
