#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <utility>

#include <bilevel/bounding/identities.hpp>
#include <bilevel/bounding/linear_relaxation.hpp>
#include <bilevel/global/spatial/conditions.hpp>
#include <bilevel/global/spatial/fixed_answers.hpp>
#include <bilevel/scaling/scaling.hpp>
#include <bilevel/support/disjoint_sets.hpp>
#include <bilevel/support/random.hpp>
#include <bilevel/support/switches.hpp>

namespace bilevel::detail::spatial {

class ModelBuilder {
 public:
  /// The scales are read round `centre`, a point of the problem.
  ModelBuilder(const Compiled& compiled, const Scaling& scaling, Table<double> centre)
      : compiled_(&compiled),
        scaling_(&scaling),
        centre_(std::move(centre)),
        algebra_(ranks_of_variables(compiled.pattern())),
        reader_(compiled, algebra_) {
    model_.x = {0, compiled.pattern().sizes.x};
    model_.y = {model_.x.last, compiled.pattern().variables()};
    model_.coordinates = reader_.coordinates();
    model_.integers = compiled.pattern().integers;
  }

  /// `answers` are points of the problem with the centre's x. Those that tie there for the follower become cuts.
  Model build(const Table<Table<double>>& answers, Switches parts) && {
    for (const int row : compiled_->pattern().rows()) read_row(row);
    find_blocks();
    const Table<Scale> scales = measure(algebra_.program());
    if (parts.uses(Part::identities)) add_identities();
    for (const Block& block : model_.blocks) add_ties(block, answers, scales);
    ConditionWriter conditions(algebra_, model_.y, scales);
    for (Block& block : model_.blocks)
      if (parts.uses(Part::optimality_conditions)) conditions.write(block);

    for (int i = 0; i < algebra_.program().lines.count(); ++i) model_.ranks.push_back(algebra_.rank(i));
    model_.ranks.push_back(on_y);
    Program& program = model_.program = std::move(algebra_).finish(reader_.value(compiled_->value_node(Pattern::F)));
    program.rows = std::move(rows_);
    for (int j = conditions.next_multiplier(); j < program.variables(); ++j) program.bounds[j] = 0;
    require_roots(program);
    require_operands(program);
    model_.scales = measure(program);
    find_nonlinear_variables();
    return std::move(model_);
  }

 private:
  /// Each row may need a multiplier, and so may the f of each block with a row.
  static Table<int> ranks_of_variables(const Pattern& pattern) {
    const int rows = pattern.follower_rows().size();
    Table<int> ranks(pattern.sizes.x, on_x);
    ranks.resize(pattern.variables(), on_y);
    ranks.resize(pattern.variables() + rows + std::min(rows, pattern.sizes.y), on_multipliers);
    return ranks;
  }

  void read_row(int function) {
    const bool is_equality = compiled_->pattern().is_equality(function);
    const auto [line, scale, offset] = algebra_.affine(reader_.direction(compiled_->value_node(function)));
    if (line == verified::no_line) {
      rows_.push_back({algebra_.line_of(Sum::constant(offset)), is_equality ? 0 : verified::non_positive});
      return;
    }
    const Interval limit = -offset / scale;
    const bool has_upper = is_equality || scale.lo > 0, has_lower = is_equality || scale.lo < 0;
    rows_.push_back({line, {has_lower ? lenient(limit).lo : -infinity, has_upper ? lenient(limit).hi : infinity}});
    if (!compiled_->pattern().is_followers(function) || algebra_.rank(line) == on_x) return;

    FollowerRow& row = follower_rows_[line];
    row.line = line;
    if (has_lower) row.lower = verified::enclose(Op::max, row.lower, limit);
    if (has_upper) row.upper = verified::enclose(Op::min, row.upper, limit);
    row.is_equality = row.is_equality || is_equality || (row.lower.is_point() && row.lower == row.upper);
  }

  void find_blocks() {
    Sum f = reader_.direction(compiled_->value_node(Pattern::f));
    algebra_.tidy(f);
    const Program& program = algebra_.program();
    const int count = program.lines.count();
    Table<char> is_followers(count, 0);
    for (const Term& term : f.terms) {
      is_followers[term.line] = algebra_.rank(term.line) == on_y ? 1 : 0;
      rows_.push_back({term.line, verified::reals});
    }
    for (const auto& [line, row] : follower_rows_) is_followers[line] = 1;
    DisjointSets sets(count);
    for (int i = count - 1; i >= program.variables(); --i)
      for (const Term& term : program.terms_of(program.lines[i])) {
        if (is_followers[i] == 0 || algebra_.rank(term.line) == on_x) continue;
        is_followers[term.line] = 1;
        sets.join(i, term.line);
      }

    std::map<int, std::pair<Block, Sum>> parts;  // with their terms of f
    for (int i = 0; i < count; ++i)
      if (is_followers[i] != 0) {
        Block& block = parts[sets.root(i)].first;
        (i < program.variables() ? block.variables : block.lines).push_back(i);
      }
    for (const auto& [line, row] : follower_rows_) parts[sets.root(line)].first.rows.push_back(row);
    for (const Term& term : f.terms)
      if (is_followers[term.line] != 0) parts[sets.root(term.line)].second.terms.push_back(term);
    for (auto& [root, part] : parts)
      if (!part.second.terms.empty()) add_block(std::move(part.first), part.second);
  }

  void add_block(Block block, const Sum& f) {
    const auto [core, scale, offset] = algebra_.affine(f);
    block.f = algebra_.line_of(Sum::of(core, scale.lo > 0 ? 1 : -1));
    for (const int line : {core, block.f})
      if (line >= algebra_.program().variables()) block.lines.push_back(line);
    std::ranges::sort(block.lines);
    block.lines.erase(std::unique(block.lines.begin(), block.lines.end()), block.lines.end());
    rows_.push_back({block.f, verified::reals});
    model_.blocks.push_back(std::move(block));
  }

  /// For F and every sum that a feasible point needs, so not for one in a branch of a select.
  void add_identities() {
    const Sum& F = reader_.value(compiled_->value_node(Pattern::F));
    Program needed = verified::Factorable(algebra_).finish(F);
    needed.rows = rows_;
    require_roots(needed);
    require_operands(needed);
    verified::Identities identities(algebra_);
    for (int i = needed.variables(); i < needed.lines.count(); ++i) {
      const Line& line = needed.lines[i];
      if (!line.required) continue;
      Sum sum;
      if (line.op == Op::add) sum.terms.assign(needed.terms_of(line).begin(), needed.terms_of(line).end());
      for (Sum& zero : identities.of(line.op == Op::add ? sum : Sum::of(i)))
        model_.identities.push_back(algebra_.line_of(std::move(zero)));
    }
  }

  void add_ties(const Block& block, const Table<Table<double>>& answers, const Table<Scale>& scales) {
    constexpr double tie = 1e-2, apart = 1e-3;  // in units
    Table<Table<double>> tied;
    for (const Table<double>& answer : answers) {
      Table<double> z = model_.from_problem(answer);
      z.resize(algebra_.program().variables(), 0);
      verified::complete(algebra_.program(), z);
      const auto is_same = [&](const Table<double>& other) {
        return std::ranges::all_of(block.variables,
                                   [&](int j) { return std::abs(z[j] - other[j]) < apart * scales[j].unit; });
      };
      if (z[block.f] <= scales[block.f].centre + tie * scales[block.f].unit && std::ranges::none_of(tied, is_same))
        tied.push_back(std::move(z));
    }
    if (tied.count() < 2) return;  // the linear cuts serve one answer as well
    for (const Table<double>& z : tied)
      if (auto answer = FixedAnswerWriter(algebra_, model_).write(block, z))
        model_.fixed_answers.push_back(std::move(*answer));
  }

  /// Marks the operands of the marked lines, and theirs.
  void mark_operands(Table<char>& marks) const {
    const Program& program = model_.program;
    for (int i = program.objective(); i >= program.variables(); --i)
      for (const Term& term : program.terms_of(program.lines[i]))
        if (marks[i] != 0) marks[term.line] = 1;
  }

  /// The cuts of a block depend on the ranges of its x, even where that enters linearly.
  void find_nonlinear_variables() {
    const Program& program = model_.program;
    Table<char>& marks = model_.is_nonlinear;
    for (const Line& line : program.lines) marks.push_back(line.op != Op::add && line.op != Op::variable ? 1 : 0);
    mark_operands(marks);
    marks.resize(program.variables());
    for (const int j : model_.integers) marks[j] = 1;
    Table<char> used;
    for (Block& block : model_.blocks) {
      spend(10 * std::int64_t{program.terms.count()});
      used.fill(program.lines.count(), 0);
      for (const int line : block.lines) used[line] = 1;
      mark_operands(used);
      block.arguments = block.variables;
      for (const int j : model_.x)
        if (used[j] != 0) {
          block.arguments.push_back(j);
          marks[j] = 1;
        }
    }
  }

  /// From a few samples, by medians, so that a pole does not spoil them.
  [[nodiscard]] Table<Scale> measure(const Program& program) const {
    constexpr int sample_count = 7;
    Table<Table<double>> samples(1 + sample_count, Table<double>(program.variables(), 0));
    Random random(0);
    for (int k = 0; k < samples.count(); ++k) {
      for (int j = 0; j < program.variables(); ++j) {
        const double fraction = random.uniform(0.1, 0.9);
        if (j < model_.y.last)
          samples[k][j] = model_.coordinates[j].from_problem(
              k == 0 ? centre_[j] : scaling_->sample(scaling_->region, j, centre_[j], 1, fraction));
        else if (k > 0)
          samples[k][j] = fraction;
      }
      verified::complete(program, samples[k]);
    }
    Table<Scale> scales(program.lines.count());
    Table<double> distances;
    for (int i = 0; i < scales.count(); ++i) {
      const double centre = std::isfinite(samples[0][i]) ? samples[0][i] : 0;
      distances.clear();
      for (const Table<double>& sample : samples)
        if (std::isnormal(sample[i] - centre)) distances.push_back(std::abs(sample[i] - centre));
      std::ranges::sort(distances);
      scales[i] = {centre, distances.empty() ? 1 : 2 * distances[(distances.count() - 1) / 2]};
    }
    return scales;
  }

  const Compiled* compiled_;
  const Scaling* scaling_;
  Table<double> centre_;
  verified::Factorable algebra_;
  GraphReader reader_;
  Model model_;
  Table<Row> rows_;
  std::map<int, FollowerRow> follower_rows_;  // by line
};

}  // namespace bilevel::detail::spatial
