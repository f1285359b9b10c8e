// A bilevel problem as the spatial tree sees it: one program in x, y and the follower's multipliers.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include <bilevel/bounding/interval_lp.hpp>
#include <bilevel/global/spatial/graph_reader.hpp>
#include <bilevel/support/index_range.hpp>

namespace bilevel::detail::spatial {

using verified::Row, verified::Scale;

/// What a line depends on, at most.
enum Rank : std::uint8_t { on_x, on_y, on_multipliers };

/// All that the follower's rows say of one line. Each limit is an interval that holds the true one.
struct FollowerRow {
  int line = verified::no_line;
  Interval lower = -infinity, upper = infinity;
  bool is_equality = false;

  /// A value in it is sure to meet an inequality.
  [[nodiscard]] Interval inner() const { return {lower.hi, upper.lo}; }
};

/// `side` times the multiplier is positive only where the line is at its limit. The upper side is 1, the lower -1.
struct Pair {
  int multiplier, line;
  double side;
  Interval limit;

  [[nodiscard]] Interval pressing() const { return side > 0 ? verified::non_negative : verified::non_positive; }
  [[nodiscard]] bool is_open(const Box& ranges) const {
    return (side * ranges[multiplier]).hi > 0 && !limit.contains(ranges[line]);
  }
};

/// A part of the follower's problem that shares no variable with the rest, and so is optimal by itself.
struct Block {
  int f = verified::no_line;
  Table<int> variables{};
  Table<int> arguments{};  // those, and the x that it depends on
  Table<int> lines{};      // the others that depend on them, in order
  Table<FollowerRow> rows{};

  // Necessary at an optimum, wherever the lines are smooth.
  Table<Row> stationarity{};  // the source of each is its variable
  Table<Row> signs{};         // of the multipliers, and their normalisation
  Table<Pair> pairs{};
};

/// f(x, y) <= f(x, z) for a fixed z. It holds in a node throughout which z is open to the follower.
struct FixedAnswer {
  Row cut{};
  Table<Row> guards{};  // the follower's rows at z
  Table<int> lines{};   // in x alone, that they and f(x, z) need
};

struct Model {
  Program program;  // min F over the rows of both levels
  Range x, y;       // the multipliers follow
  Table<Coordinate> coordinates;
  Table<int> integers;  // rising; they keep the problem's coordinates
  Table<Block> blocks;
  Table<FixedAnswer> fixed_answers;
  Table<int> identities;     // lines that are 0 everywhere, but not in a relaxation
  Table<int> ranks;          // of each line
  Table<Scale> scales;       // of each line
  Table<char> is_nonlinear;  // of each variable: whether a narrower range may give a better relaxation

  [[nodiscard]] bool is_integer(int j) const { return std::ranges::binary_search(integers, j); }

  void round_integers(Table<double>& values) const {
    for (const int j : integers) values[j] = std::round(values[j]);
  }

  [[nodiscard]] Table<double> from_problem(Table<double> point) const {
    for (int j = 0; j < y.last; ++j) point[j] = coordinates[j].from_problem(point[j]);
    point.resize(std::max(y.last, program.variables()), 0);
    return point;
  }

  [[nodiscard]] Table<double> to_problem(const Table<double>& values) const {
    Table<double> point(y.last);
    for (int j = 0; j < y.last; ++j) point[j] = coordinates[j].to_problem(values[j]);
    return point;
  }
};

/// The range from the least to the largest whole number in it.
inline Interval whole_part(Interval range) { return {std::ceil(range.lo), std::floor(range.hi)}; }

/// Passes the flag `required` from the lines that have it to their operands. A select passes it to the branch that the
/// ranges decide on, if there are any.
inline void require_operands(Program& program, const Box& ranges = {}) {
  for (int i = program.objective(); i >= program.variables(); --i) {
    const Line& line = program.lines[i];
    if (!line.required) continue;
    const auto require = [&](int k) { program.lines[program.operand(line, k)].required = true; };
    for (int k = 0; k < (line.op == Op::select ? 1 : line.arity()); ++k) require(k);
    if (line.op != Op::select || ranges.empty()) continue;
    const Interval condition = ranges[program.operand(line, 0)];
    if (condition.hi <= 0 || condition.lo > 0) require(condition.hi <= 0 ? 1 : 2);
  }
}

/// Requires the objective and the rows alone.
inline void require_roots(Program& program) {
  for (int i = program.variables(); i < program.objective(); ++i) program.lines[i].required = false;
  for (const Row& row : program.rows) program.lines[row.line].required = true;
}

}  // namespace bilevel::detail::spatial
