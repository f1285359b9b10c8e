#pragma once

#include <algorithm>
#include <utility>

#include <bilevel/bounding/exact_gradients.hpp>
#include <bilevel/global/spatial/model.hpp>
#include <bilevel/interval/growth.hpp>
#include <bilevel/interval/ranges.hpp>

namespace bilevel::detail::spatial {

/// Shrinks the ranges of all lines round the bilevel-feasible points in them. It also decides which lines those points
/// require: a block's conditions count only where the ranges show it to be smooth. What holds in a node holds below it.
class Propagator {
 public:
  Propagator(Model& model, bool uses_growth) : model_(&model), program_(&model.program), uses_growth_(uses_growth) {
    ranges_.attach(model.program);
  }

  [[nodiscard]] Box root() const {
    Box known = program_->bounds;
    known.resize(program_->lines.count(), verified::reals);
    for (const Row& row : program_->rows) known[row.line] = meet(known[row.line], row.allowed);
    for (const int line : model_->identities) known[line] = 0;
    return known;
  }

  /// False if no point is left with an F of at most `level`.
  bool narrow(Box& known, double level) {
    constexpr int most_rounds = 12;
    known.back().hi = std::min(known.back().hi, level);
    if (std::ranges::any_of(known, &Interval::is_empty)) return false;
    is_always_feasible_.fill(model_->fixed_answers.count(), 0);
    for (int round = 0, required = 0; round < most_rounds; ++round) {
      const int before = std::exchange(required, choose_required(known));
      if (before == required && !has_shrunk(known)) break;
      previous_ = known;
      if (!impose_conditions(known) || !ranges_.refine(known) || !round_integers(known)) return false;
      if (uses_growth_) known.back().lo = std::max(known.back().lo, growth_.lower_bound(ranges_, model_->y.last));
      if (known.back().is_empty() || known.back().lo == infinity) return false;
      for (int k = 0; k < is_always_feasible_.count(); ++k)
        if (is_always_feasible_[k] == 0 && is_always_feasible(model_->fixed_answers[k])) is_always_feasible_[k] = 1;
    }
    return true;
  }

  /// Those that hold in the node that was narrowed last.
  [[nodiscard]] const Table<Row>& conditions() const { return conditions_; }
  [[nodiscard]] const Table<Pair>& pairs() const { return pairs_; }

 private:
  [[nodiscard]] bool has_shrunk(const Box& known) const {
    for (int i = 0; i < known.count(); ++i)
      if (verified::Ranges::is_much_smaller(known[i], previous_[i])) return true;
    return false;
  }

  bool round_integers(Box& known) const {
    return std::ranges::none_of(model_->integers, [&](int j) { return (known[j] = whole_part(known[j])).is_empty(); });
  }

  /// Whether its z is feasible for the follower at every feasible x of the last sweep.
  [[nodiscard]] bool is_always_feasible(const FixedAnswer& answer) const {
    const auto is_defined = [&](int i) {
      const Line& line = program_->lines[i];
      return line.required || (!ranges_[i].is_empty() && (line.op == Op::add || ranges_.regularity_of(line).defined));
    };
    return std::ranges::all_of(answer.lines, is_defined) &&
           std::ranges::all_of(answer.guards, [&](const Row& row) { return row.allowed.contains(ranges_[row.line]); });
  }

  /// Returns their number.
  int choose_required(const Box& known) {
    require_roots(*program_);
    for (const int line : model_->identities) program_->lines[line].required = true;
    require_operands(*program_, known);
    conditions_.clear();
    pairs_.clear();
    is_rough_.fill(known.count(), 0);
    for (const int j : model_->integers) is_rough_[j] = 1;
    for (const Block& block : model_->blocks) choose_conditions(block, known);
    for (int k = 0; k < is_always_feasible_.count(); ++k)
      if (is_always_feasible_[k] != 0) conditions_.push_back(model_->fixed_answers[k].cut);
    for (const Row& row : conditions_) program_->lines[row.line].required = true;
    require_operands(*program_, known);
    return static_cast<int>(std::ranges::count_if(program_->lines, &Line::required));
  }

  /// An optimal y is also optimal in some of its variables alone, so integers and those below a kink are left out.
  void choose_conditions(const Block& block, const Box& known) {
    for (int k = block.lines.count() - 1; k >= 0; --k)
      if (const Line& line = program_->lines[block.lines[k]]; is_rough_[block.lines[k]] != 0 || !is_smooth(line, known))
        for (const Term& term : program_->terms_of(line)) is_rough_[term.line] = 1;
    const int before = conditions_.count();
    for (const Row& row : block.stationarity)
      if (is_rough_[row.source] == 0) conditions_.push_back(row);
    if (conditions_.count() == before) return;
    conditions_.append(block.signs.begin(), block.signs.end());
    pairs_.append(block.pairs.begin(), block.pairs.end());
  }

  [[nodiscard]] bool is_smooth(const Line& line, const Box& known) const {
    if (!line.required || line.op == Op::add) return true;
    const int first = program_->operand(line, 0);
    const Interval a = known[first], b = line.arity() > 1 ? known[program_->operand(line, 1)] : 0;
    return verified::is_smooth(line.op, a, b) || (line.op == Op::select && model_->ranks[first] == on_x && a.hi <= 0);
  }

  bool impose_conditions(Box& known) const {
    const auto restrict = [&](int line, Interval range) {
      return !(known[line] = meet(known[line], range)).is_empty();
    };
    const auto holds = [&](const Pair& pair) {
      if (meet(known[pair.line], pair.limit).is_empty()) return restrict(pair.multiplier, -pair.pressing());
      return (pair.side * known[pair.multiplier]).lo <= 0 || restrict(pair.line, pair.limit);
    };
    return std::ranges::all_of(conditions_, [&](const Row& row) { return restrict(row.line, row.allowed); }) &&
           std::ranges::all_of(pairs_, holds);
  }

  const Model* model_;
  Program* program_;
  bool uses_growth_;
  verified::Ranges ranges_;
  verified::Growth growth_;
  Box previous_;
  Table<Row> conditions_;
  Table<Pair> pairs_;
  Table<char> is_always_feasible_;  // of each fixed answer
  Table<char> is_rough_;            // of each line: whether one that is not smooth depends on it
};

}  // namespace bilevel::detail::spatial
