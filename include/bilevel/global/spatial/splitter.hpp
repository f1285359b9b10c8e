#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include <bilevel/global/spatial/node_bounder.hpp>
#include <bilevel/tree/tree.hpp>

namespace bilevel::detail::spatial {

/// Splits a node by what is wrong at the point of its relaxation: a complementarity, else a fraction, else a kink or a
/// pole, else the variable to which most of the errors can be traced.
class Splitter {
 public:
  Splitter(const Model& model, const NodeBounder& bounder)
      : model_(&model), program_(&model.program), bounder_(&bounder) {}

  bool branch(Node&& node, double bound, Tree<Node>& tree) {
    ranges_ = &node.ranges;
    note_open_variable();
    Node other = node;
    if (const Pair* const pair = choose_pair()) {
      Interval& multiplier = node.ranges[pair->multiplier];
      other.ranges[pair->multiplier] = meet(multiplier, -pair->pressing());
      multiplier = meet(multiplier, pair->pressing());
      node.ranges[pair->line] = meet(node.ranges[pair->line], pair->limit);
    } else {
      trace_errors();
      const std::optional<Split> split = choose_split();
      if (!split) return retry(std::move(node), bound, tree);
      const bool is_whole = model_->is_integer(split->line) && std::abs(split->place) < 1 / verified::epsilon;
      node.ranges[split->line].hi = is_whole ? std::floor(split->place) : split->place;
      other.ranges[split->line].lo = is_whole ? std::floor(split->place) + 1 : split->place;
    }
    tree.add(std::move(node), bound);
    tree.add(std::move(other), bound);
    return true;
  }

  /// A variable of the problem that had no bound in the last node, the farthest out. Otherwise -1.
  [[nodiscard]] int open_variable() const { return open_variable_; }

 private:
  static constexpr double fair_share = 0.1;  // of all blame
  static constexpr double horizon = 1e12;    // in units from the centre

  struct Split {
    int line;
    double place;
  };

  /// Once for a check of its point, and once for the cut from the rival that the check has found.
  static bool retry(Node&& node, double bound, Tree<Node>& tree) {
    if (++node.retries > 2) return false;
    tree.add(std::move(node), bound);
    return true;
  }

  [[nodiscard]] Interval range(int line) const { return (*ranges_)[line]; }
  [[nodiscard]] double relaxed(int line) const { return bounder_->relaxed()[line]; }
  [[nodiscard]] double unit(int line) const { return model_->scales[line].unit; }

  /// From the centre to the range.
  [[nodiscard]] double distance(int line) const {
    const double centre = model_->scales[line].centre;
    return std::abs(range(line).nearest(centre) - centre);
  }

  /// Far out, a range must be wider to count as much. There an unbounded one gains little from another split: what a
  /// relaxation knows of x y for ever larger x depends on the range of y alone.
  [[nodiscard]] double relative_width(int line) const {
    constexpr double widest = 8;  // so that an unbounded range does not take every split
    if (!range(line).is_bounded()) return widest / std::sqrt(std::sqrt(1 + distance(line) / unit(line)));
    return std::min(range(line).width() / (unit(line) + distance(line)), widest);
  }

  void note_open_variable() {
    open_variable_ = -1;
    double farthest = -1;
    for (int j = 0; j < model_->y.last; ++j)
      if (!range(j).is_bounded() && model_->is_nonlinear[j] != 0 && distance(j) / unit(j) > farthest) {
        farthest = distance(j) / unit(j);
        open_variable_ = j;
      }
  }

  [[nodiscard]] const Pair* choose_pair() const {
    const Pair* chosen = nullptr;
    constexpr double complementary = 1e-7;
    double worst = complementary;
    for (const Pair& pair : bounder_->propagator().pairs()) {
      const double slack = std::abs(relaxed(pair.line) - pair.limit.middle()) / unit(pair.line);
      const double violation = std::sqrt(std::max(pair.side * relaxed(pair.multiplier), 0.0) * slack);
      if (!(violation > worst) || !pair.is_open(*ranges_)) continue;
      worst = violation;
      chosen = &pair;
    }
    return chosen;
  }

  /// What a line's ranges leave open at the relaxed point.
  [[nodiscard]] double error(int line) const {
    const double difference = std::abs(exact_[line] - relaxed(line));
    return std::isfinite(difference) ? difference : unit(line);
  }

  /// A violated row blames the lines that are wrong below it, and a wrong line blames its wide operands.
  void trace_errors() {
    exact_ = bounder_->relaxed();
    verified::complete(*program_, exact_);
    inherited_.fill(exact_.count(), 0);
    blame_.fill(exact_.count(), 0);
    const auto blame_row = [&](const Row& row) {
      const double violation = std::abs(exact_[row.line] - row.allowed.nearest(exact_[row.line])) / unit(row.line);
      inherited_[row.line] += std::isfinite(violation) ? std::min(violation, 1.0) : 1;
    };
    for (const Row& row : program_->rows) blame_row(row);
    blame_row({program_->objective(), {-infinity, relaxed(program_->objective())}});
    for (const Row& row : bounder_->propagator().conditions()) blame_row(row);
    for (const Pair& pair : bounder_->propagator().pairs())
      if (pair.limit.contains(range(pair.line))) blame_row({pair.line, pair.limit});
    for (const Block& block : model_->blocks)
      if (!bounder_->answer().empty()) blame_follower(block, bounder_->answer()[block.f]);
    for (int i = program_->objective(); i >= program_->variables(); --i) {
      if (!program_->lines[i].required) continue;
      if (inherited_[i] > 0) pass_on_error(i);
      if (blame_[i] > 0) pass_on_blame(i);
    }
  }

  /// A y that the answer beats has escaped the cuts: by the error of f, or because the box is too wide for them.
  void blame_follower(const Block& block, double best) {
    const double excess = (exact_[block.f] - best) / unit(block.f);
    if (!(excess > 0)) return;
    const double uncut = std::clamp((relaxed(block.f) - best) / unit(block.f), 0.0, excess);
    inherited_[block.f] += std::min(excess - uncut, 1.0);
    double total = 0;
    for (const int j : block.arguments) total += relative_width(j);
    for (const int j : block.arguments)
      if (total > 0) blame_[j] += std::min(uncut, 1.0) * relative_width(j) / total;
  }

  /// Deals `amount` to a line's required operands in proportion to `share(term)`.
  template <class Share>
  void deal(const Line& line, double amount, Table<double>& to, const Share& share) {
    const auto usable = [&](const Term& term) {
      const double part = program_->lines[term.line].required ? share(term) : 0;
      return std::isfinite(part) ? part : 0;
    };
    double total = 0;
    for (const Term& term : program_->terms_of(line)) total += usable(term);
    for (const Term& term : program_->terms_of(line))
      if (total > 0) to[term.line] += amount * usable(term) / total;
  }

  void pass_on_error(int i) {
    const Line& line = program_->lines[i];
    if (line.op == Op::add) {
      deal(line, inherited_[i], inherited_,
           [&](const Term& term) { return term.weight.magnitude() * error(term.line); });
      return;
    }
    const double local = verified::value_of(*program_, line, bounder_->relaxed());
    const double own = std::abs(local - relaxed(i)), share = own / (own + std::abs(exact_[i] - local));
    const double kept = std::isfinite(share) ? share : 1;
    blame_[i] += kept * inherited_[i];
    deal(line, (1 - kept) * inherited_[i], inherited_,
         [&](const Term& term) { return error(term.line) / unit(term.line); });
  }

  void pass_on_blame(int i) {
    const Line& line = program_->lines[i];
    deal(line, blame_[i], blame_, [&](const Term& term) {
      if (line.op != Op::add) return relative_width(term.line);
      return term.weight.magnitude() * relative_width(term.line) * (unit(term.line) + distance(term.line));
    });
  }

  /// Whether a line has a kink, a jump or a pole inside the range of its operand.
  [[nodiscard]] bool is_broken_at_zero(const Line& line) const {
    if (!line.required || line.op == Op::add || !range(program_->operand(line, 0)).straddles_zero()) return false;
    const bool is_inverse = line.op == Op::integer_power && range(program_->operand(line, 1)).hi < 0;
    return is_inverse || line.op == Op::abs || line.op == Op::max || line.op == Op::sign || line.op == Op::select;
  }

  [[nodiscard]] std::optional<Split> choose_fraction() const {
    std::optional<Split> chosen;
    double largest = 1e-6;
    for (const int j : model_->integers) {
      const double fraction = std::abs(relaxed(j) - std::round(relaxed(j)));
      if (!(fraction > largest && range(j).lo < relaxed(j) && relaxed(j) < range(j).hi)) continue;
      largest = fraction;
      chosen = Split{j, relaxed(j)};
    }
    return chosen;
  }

  [[nodiscard]] std::optional<Split> choose_split() const {
    if (const std::optional<Split> fraction = choose_fraction()) return fraction;
    double total = 0;
    for (int j = 0; j < program_->variables(); ++j) total += blame_[j];
    for (int i = program_->variables(); i < blame_.count(); ++i)
      if (is_broken_at_zero(program_->lines[i]) && blame_[i] > fair_share * total)
        return Split{program_->operand(program_->lines[i], 0), 0};

    // Every variable gets some blame, so that none stays wide for ever.
    std::optional<Split> chosen;
    double highest = 0;
    for (int j = 0; j < program_->variables(); ++j) {
      const bool is_multiplier = j >= model_->y.last;
      if (model_->is_nonlinear[j] == 0 || (is_multiplier && !range(j).is_bounded())) continue;
      const double share = (total > 0 ? blame_[j] / total : 0) + (is_multiplier ? 0 : fair_share);
      const double score = share * std::sqrt(std::sqrt(relative_width(j)));
      const double place = place_in(j);
      if (!(score > highest && range(j).lo < place && place < range(j).hi)) continue;
      highest = score;
      chosen = Split{j, place};
    }
    constexpr double finest = 1e-14;
    if (chosen && (distance(chosen->line) > horizon * unit(chosen->line) || relative_width(chosen->line) < finest))
      return std::nullopt;
    return chosen;
  }

  /// At 0, where products and odd powers change their shape, or else near the relaxed point. A range of many units is
  /// cut by orders of magnitude.
  [[nodiscard]] double place_in(int j) const {
    constexpr double stride = 4;
    const Interval whole = range(j);
    const double inner = whole.nearest(model_->scales[j].centre), reach = unit(j) + distance(j);
    const double step = reach * std::max(stride, std::sqrt(reach / unit(j)));
    if (whole.width() > 4 * step) {
      const bool goes_up =
          whole.hi - inner != inner - whole.lo ? whole.hi - inner > inner - whole.lo : relaxed(j) >= inner;
      return inner + (goes_up ? step : -step);
    }
    constexpr double thinnest = 0.05, pull = 0.75;
    const double margin = thinnest * whole.width();
    if (whole.lo + margin < 0 && 0 < whole.hi - margin) return 0;
    return std::lerp(whole.middle(), whole.nearest(relaxed(j)), bounder_->has_relaxed_point() ? pull : 0);
  }

  const Model* model_;
  const Program* program_;
  const NodeBounder* bounder_;
  const Box* ranges_ = nullptr;
  Table<double> exact_;      // the lines at the relaxed point's variables
  Table<double> inherited_;  // for a line's error, its own or its operands'
  Table<double> blame_;      // for its width
  int open_variable_ = -1;
};

}  // namespace bilevel::detail::spatial
