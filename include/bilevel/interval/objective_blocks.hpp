#pragma once

#include <cstdint>

#include <bilevel/interval/program.hpp>
#include <bilevel/support/disjoint_sets.hpp>
#include <bilevel/support/interruption.hpp>

namespace bilevel::detail::verified {

/// The independent blocks of a program: they share no variable, and its objective is a sum over them. Unlike
/// Blocks, it looks into nested sums, and only labels the lines: it writes no program for each block.
struct ObjectiveBlocks {
  explicit ObjectiveBlocks(const Program& program) : block_of(program.lines.count(), -1) {
    spend(20 * std::int64_t{program.terms.count()});
    Table<Interval> weights(program.lines.count(), 0);
    Table<char> binds(program.lines.count(), 0);  // whether a line is part of a term or of a row
    DisjointSets sets(program.lines.count());
    weights.back() = 1;
    for (const Row& row : program.rows) binds[row.line] = 1;
    for (int i = program.objective(); i >= 0; --i) {
      const Line& line = program.lines[i];
      if (line.op != Op::add && weights[i] != 0) terms.push_back({i, weights[i]});
      for (const auto& [operand, weight] : program.terms_of(line)) {
        if (line.op == Op::add && weights[i] != 0) weights[operand] += weights[i] * weight;
        if ((line.op == Op::add && binds[i] == 0) || program.lines[operand].is_constant()) continue;
        binds[operand] = 1;
        sets.join(i, operand);
      }
    }
    for (int i = 0; i < block_of.count(); ++i)
      block_of[i] = sets.root(i) == i && i < program.variables() ? count++ : block_of[sets.root(i)];
  }

  int count = 0;
  Table<int> block_of;  // of each variable, term and row's line
  Table<Term> terms;    // of the objective; none is a sum
};

}  // namespace bilevel::detail::verified
