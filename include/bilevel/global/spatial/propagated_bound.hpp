#pragma once

#include <algorithm>
#include <utility>

#include <bilevel/interval/program_writer.hpp>
#include <bilevel/interval/ranges.hpp>
#include <bilevel/problem/compiled.hpp>

namespace bilevel::detail::spatial {

/// The bound on F that is nearly free: its range, after the rows of both levels and F <= cutoff have been propagated.
/// It is at most the cutoff.
inline double propagated_bound(const Compiled& compiled, double cutoff) {
  constexpr int rounds = 5;
  const Pattern& pattern = compiled.pattern();
  Table<verified::Requirement> rows;
  for (const int row : pattern.rows())
    rows.push_back({compiled.value_node(row), pattern.is_equality(row) ? 0 : verified::non_positive});
  verified::Program program;
  verified::ProgramWriter(compiled.graph(), 0, pattern.variables(), compiled.value_node(Pattern::F), std::move(rows))
      .write({}, program);
  verified::Box box = program.bounds;
  verified::Ranges ranges;
  ranges.attach(program);
  // Rows that contradict each other by a rounding error would prove anything.
  if (std::ranges::any_of(box, &verified::Interval::is_empty) || !ranges.contract(box, infinity, rounds))
    return cutoff == infinity ? infinity : -infinity;
  return ranges.contract(box, cutoff, rounds) ? std::min(ranges.objective().lo, cutoff) : cutoff;
}

}  // namespace bilevel::detail::spatial
