#pragma once

#include <algorithm>
#include <map>

#include <bilevel/global/spatial/model.hpp>

namespace bilevel::detail::spatial {

/// One block as a program of its own, in its variables and then its parameters.
struct BlockProgram {
  Program program;
  Table<int> sources;  // the model's line of each variable
  Table<FollowerRow> rows;
  Box inner_bounds;  // of the block's variables

  BlockProgram(const Model& model, const Block& block) : sources(block.variables) {
    const Program& whole = model.program;
    std::map<int, int> renamed;
    for (const int j : block.variables) renamed[j] = static_cast<int>(renamed.size());
    Table<int> copied, pending = block.lines;
    std::map<int, int> seen = renamed;
    while (!pending.empty()) {
      const int i = pending.back();
      pending.pop_back();
      if (!seen.try_emplace(i).second) continue;
      // A parameter must be defined at every feasible point.
      const Line& line = whole.lines[i];
      const bool is_parameter = model.ranks[i] == on_x && line.required && line.op != Op::add;
      (is_parameter ? sources : copied).push_back(i);
      for (const Term& term : whole.terms_of(line))
        if (!is_parameter) pending.push_back(term.line);
    }
    program.reset(sources.count());
    for (int k = 0; k < sources.count(); ++k) renamed[sources[k]] = k;
    std::ranges::sort(copied);
    for (const int i : copied) {
      for (const Term& term : whole.terms_of(whole.lines[i]))
        program.terms.push_back({renamed[term.line], term.weight});
      renamed[i] = program.append(whole.lines[i]);
    }
    program.terms.push_back({renamed[block.f]});
    program.append({.op = Op::add});

    inner_bounds.fill(block.variables.count(), verified::reals);
    for (FollowerRow row : block.rows) {
      row.line = renamed[row.line];
      rows.push_back(row);
      program.rows.push_back({row.line, verified::reals});
      if (row.line < inner_bounds.count() && !row.inner().is_empty()) inner_bounds[row.line] = row.inner();
    }
    for (int j = 0; j < inner_bounds.count(); ++j)
      if (model.is_integer(sources[j])) inner_bounds[j] = whole_part(inner_bounds[j]);
    require_roots(program);
    require_operands(program);
  }
};

}  // namespace bilevel::detail::spatial
