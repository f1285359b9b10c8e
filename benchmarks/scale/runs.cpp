#include "scale/runs.hpp"

#include <chrono>
#include <ctime>
#include <new>
#include <optional>

#include <bilevel/search/solve.hpp>
#include <bilevel/stationarity/find_stationary.hpp>
#include <bolib/bolib.hpp>

#include "support/child.hpp"
#include "support/ipopt.hpp"

namespace bench {
namespace {

/// All runs have one thread, so on an idle machine this is the time on the wall. On a busy one it is steadier.
double process_clock() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

Figures run_solve(const Family& family, int size) {
  const double begin = process_clock();
  const bilevel::Result result = bilevel::solve(bolib::at_size(family.name, size).problem);
  return {.status = Word(to_string(result.status)),
          .certificate = Word(to_string(result.certificate)),
          .finished = result.status == bilevel::Status::solved,
          .F = result.F,
          .seconds = process_clock() - begin};
}

/// Tracing and differentiating are this library's work, so Ipopt is not charged for them.
Figures run_ipopt(const Family& family, int size) {
  const bilevel::Problem problem = bolib::at_size(family.name, size).problem;
  KktProgram program(problem);
  IpoptPeer peer({.first_relaxation = family.first_relaxation, .adaptive_barrier = true});
  Table<double> z = program.start(problem.start());
  const double begin = process_clock();
  const IpoptEnd end = peer.run(program, z);
  const double time = process_clock() - begin;
  return {.status = Word(end.converged ? "converged" : "gave_up"),
          .finished = end.converged,
          .F = program.at(z.data(), Order::values).values()[Pattern::F],
          .seconds = time,
          .iterations = end.iterations,
          .seconds_per_iteration = end.iterations > 0 ? time / end.iterations : unmeasured};
}

template <class Step>
Figures run_stationary(const Family& family, int size) {
  constexpr int iterations = 10;                      // enough to time one
  std::chrono::steady_clock::time_point first, last;  // the processor's clock may tick only every few milliseconds
  const auto clock_in = [&](const bilevel::Iterate& iterate) {
    last = std::chrono::steady_clock::now();
    if (iterate.iteration == 0) first = last;
    return true;
  };
  const double begin = process_clock();
  const bilevel::StationaryRun run = bilevel::find_stationary(bolib::at_size(family.name, size).problem, Step{},
                                                              {.max_iterations = iterations, .callback = clock_in});
  return {.status = Word(to_string(run.stop)),
          .finished = run.iterations > 0,
          .F = run.F,
          .seconds = process_clock() - begin,
          .iterations = run.iterations,
          .seconds_per_iteration =
              run.iterations > 0 ? std::chrono::duration<double>(last - first).count() / run.iterations : unmeasured};
}

Figures run_solver(Solver solver, const Family& family, int size) try {
  switch (solver) {
    case Solver::solve: return run_solve(family, size);
    case Solver::ipopt: return run_ipopt(family, size);
    case Solver::gauss_newton: return run_stationary<bilevel::GaussNewton>(family, size);
    case Solver::levenberg_marquardt: break;
  }
  return run_stationary<bilevel::LevenbergMarquardt>(family, size);
} catch (const std::bad_alloc&) {
  return {.status = Word("out_of_memory")};
}

}  // namespace

ScaleRun measure(const Family& family, Solver solver, int size, unsigned limit_seconds) {
  constexpr int most_repeats = 5;
  constexpr double patience_seconds = 3;
  const auto run_at = [&](int at) { return in_child(limit_seconds, [&] { return run_solver(solver, family, at); }); };
  // Even this is done in a child: memory that the parent had once used would flatter every later run.
  const auto count_variables = [&] {
    return static_cast<int>(bolib::at_size(family.name, size).problem.start().size());
  };

  ChildEnd<Figures> best = run_at(size);
  for (int done = 1; done < most_repeats && best.answer && done * best.answer->seconds < patience_seconds; ++done)
    if (const auto end = run_at(size); end.answer && end.answer->seconds < best.answer->seconds) best = end;

  const Figures cut_short =
      best.timed_out ? Figures{.status = Word("time_limit"), .seconds = 1.0 * limit_seconds} : Figures{};
  return {.family = &family,
          .solver = solver,
          .size = size,
          .variables = in_child(limit_seconds, count_variables).answer.value_or(0),
          .figures = best.answer.value_or(cut_short),
          .megabytes = best.megabytes,
          .added_megabytes = best.megabytes - run_at(family.tiny_size).megabytes};
}

}  // namespace bench
