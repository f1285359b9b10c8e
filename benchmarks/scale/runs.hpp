// One method on one large problem.

#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <string_view>

namespace bench {

inline constexpr double unmeasured = std::numeric_limits<double>::quiet_NaN();

struct Family {
  std::string_view name;
  std::array<int, 3> sizes;  ///< As bolib::at_size takes them. The last has ten times the variables of the first.
  int tiny_size;             ///< A run at this size takes the memory that the program needs for itself.
  double best_F;             ///< At every size, or `unmeasured`.
  double first_relaxation;   ///< For Ipopt: the quicker of 1e-4 and 1e-8 on a small member.
};

inline constexpr std::array families{Family{"RobustPortfolioP1", {100, 316, 1000}, 2, -1.15, 1e-4},
                                     Family{"RobustPortfolioP2", {100, 316, 1000}, 2, -1.15, 1e-8},
                                     Family{"OptimalControl", {32, 55, 100}, 2, unmeasured, 1e-8}};

enum class Solver : std::uint8_t { solve, ipopt, gauss_newton, levenberg_marquardt };

inline constexpr std::array<std::string_view, 4> solver_names{"solve", "ipopt", "gauss-newton", "levenberg-marquardt"};

constexpr std::string_view name_of(Solver solver) { return solver_names[static_cast<std::size_t>(solver)]; }

/// A short text held in place, so that it survives the way from a child process to its parent.
class Word {
 public:
  explicit Word(std::string_view text) { text.copy(letters_.data(), letters_.size() - 1); }

  [[nodiscard]] std::string_view text() const { return letters_.data(); }

 private:
  std::array<char, 32> letters_{};
};

struct Figures {
  Word status{"failed"};
  Word certificate{"-"};
  bool finished = false;  ///< With an answer, and before any limit.
  double F = unmeasured;
  double seconds = unmeasured;  ///< Of processor time. The limit, if the run reached it.
  int iterations = 0;
  double seconds_per_iteration = unmeasured;
};

struct ScaleRun {
  const Family* family;
  Solver solver;
  int size;
  int variables = 0;  ///< x and y.
  Figures figures{};
  double megabytes = unmeasured;
  double added_megabytes = unmeasured;  ///< Beyond those of a run at the tiny size.
};

/// The quickest of a few runs, each in a process of its own. A slow one is not repeated.
ScaleRun measure(const Family& family, Solver solver, int size, unsigned limit_seconds);

}  // namespace bench
