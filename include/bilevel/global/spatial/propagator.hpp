#pragma once

#include <algorithm>

#include <bilevel/bounding/exact_gradients.hpp>
#include <bilevel/global/spatial/model.hpp>
#include <bilevel/interval/ranges.hpp>

namespace bilevel::detail::spatial {

/// Shrinks the ranges of all lines round the bilevel-feasible points in them. It also decides which lines those points
/// require: a block's conditions count only where the ranges show it to be smooth. What holds in a node holds below it.
class Propagator {
 public:
  explicit Propagator(Model& model) : model_(&model), program_(&model.program) { ranges_.attach(model.program); }

  [[nodiscard]] Box root() const {
    Box known = program_->bounds;
    known.resize(program_->lines.count(), verified::reals);
    for (const Row& row : program_->rows) known[row.line] = meet(known[row.line], row.allowed);
    return known;
  }

  /// False if no point is left with an F of at most `level`.
  bool narrow(Box& known, double level) {
    constexpr int most_rounds = 12;
    known.back().hi = std::min(known.back().hi, level);
    if (std::ranges::any_of(known, &Interval::is_empty)) return false;
    for (int round = 0, required = 0; round < most_rounds; ++round) {
      const int before = std::exchange(required, choose_required(known));
      if (before == required && !has_shrunk(known)) break;
      previous_ = known;
      if (!impose_conditions(known) || !ranges_.refine(known)) return false;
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

  /// Returns their number.
  int choose_required(const Box& known) {
    require_roots(*program_);
    require_operands(*program_, known);
    conditions_.clear();
    pairs_.clear();
    is_rough_.fill(known.count(), 0);
    for (const Block& block : model_->blocks) choose_conditions(block, known);
    for (const Row& row : conditions_) program_->lines[row.line].required = true;
    require_operands(*program_, known);
    return static_cast<int>(std::ranges::count_if(program_->lines, &Line::required));
  }

  /// An optimal y is also optimal in some of its variables alone, so those below a kink may be left out.
  void choose_conditions(const Block& block, const Box& known) {
    for (auto i = block.lines.rbegin(); i != block.lines.rend(); ++i)
      if (const Line& line = program_->lines[*i]; is_rough_[*i] != 0 || !is_smooth(line, known))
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
  verified::Ranges ranges_;
  Box previous_;
  Table<Row> conditions_;
  Table<Pair> pairs_;
  Table<char> is_rough_;  // of each line: whether one that is not smooth depends on it
};

}  // namespace bilevel::detail::spatial
