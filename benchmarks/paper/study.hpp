// Section 5 of Fliege, Tin and Zemkoho, "Gauss-Newton-type methods for bilevel optimization": every run that it needs.

#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include <bilevel/stationarity/diagnosis.hpp>
#include <bilevel/stationarity/options.hpp>
#include <bilevel/stationarity/run.hpp>
#include <bolib/bolib.hpp>

namespace bench::paper {

/// Section 5.4's tolerance.
inline constexpr double tight_tolerance = 1e-8;

struct Policy {
  std::string name;
  std::function<bilevel::StationaryRun(const bilevel::Problem&, const bilevel::StationaryOptions&)> run;
};

/// Gauss-Newton comes first. The paper's own counts are for the first three.
std::vector<Policy> policies();

/// What the expression graph shows of the follower, for every x. Linear means in x and y together.
enum class Follower : std::uint8_t { convex_linear_rows, convex_nonlinear_rows, convex_no_rows, not_shown_convex };

/// Where a method ended.
struct Answer {
  Eigen::VectorXd x, y;
  double F = 0, f = 0;
  bool feasible = false;  ///< By `check`.
  double seconds = 0;
};

/// One policy at one lambda.
struct Run : Answer {
  bilevel::Stop stop = bilevel::Stop::stopped;
  int iterations = 0;
  bilevel::Diagnosis end;
  bilevel::Diagnosis tight_end;  ///< Of the same run with the tight tolerance.
};

/// One run for each of the five lambdas.
using Sweep = std::vector<Run>;

/// All methods on one problem.
struct Case {
  const bolib::Example* example = nullptr;
  Follower follower = Follower::not_shown_convex;
  bool rows_linear_in_y = false;
  bool convex_at_best_x = false;
  std::vector<Sweep> sweeps;  ///< One for each policy.
  Answer by_solve;
};

struct Study {
  std::vector<std::string> policies;
  std::vector<Case> cases;
};

/// Each time is the least of `repeats`.
Study run_study(const std::vector<Policy>& policies, int repeats);

}  // namespace bench::paper
