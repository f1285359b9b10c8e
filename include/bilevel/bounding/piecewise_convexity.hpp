// Huber's loss is convex, but however it is written the composition rules fail on it: a select may jump, and a product
// of kinks may bend either way. It is a function of one affine t, though. So it is convex if it is on each piece
// between its kinks, and neither jumps nor loses slope at one.

#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <bilevel/bounding/convexity.hpp>
#include <bilevel/interval/objective_blocks.hpp>

namespace bilevel::detail::verified {

class PiecewiseConvexity {
 public:
  /// Whether the terms that the rules leave open add up to convex functions of single affine lines.
  bool holds(const Ranges& over, const CurvatureRules& rules, const Table<Term>& terms) {
    program_ = &over.program();
    find_sources();
    is_open_.fill(sources_.count(), 0);
    for (const auto& [line, weight] : terms) {
      if (rules[line].times(weight).convex) continue;
      if (sources_[line] < 0) return false;
      is_open_[sources_[line]] = 1;
    }
    Table<Interval> weights(sources_.count(), 0);
    for (const auto& [line, weight] : terms) weights[line] = weight;
    Table<std::pair<int, int>> members;  // sources, and their lines
    for (int i = 0; i < program_->objective(); ++i)
      if (covers(i)) members.push_back({sources_[i], i});
    std::sort(members.begin(), members.end());

    jumps.clear();
    renamed_.resize(sources_.count());
    for (int first = 0, last = 0; first < members.count(); first = last) {
      const int source = members[first].first;
      while (last < members.count() && members[last].first == source) ++last;
      extract({members.data() + first, members.data() + last}, weights);
      jumps.push_back({source, 0});
      if (!is_convex(over[source], jumps.back().weight)) return false;
    }
    return true;
  }

  /// For each such line: its function is within this of a convex one. Rounded constants leave tiny jumps.
  Table<Term> jumps;

  /// Whether a line is part of one of those functions.
  [[nodiscard]] bool covers(int line) const {
    return !sources_.empty() && sources_[line] >= 0 && is_open_[sources_[line]] != 0;
  }

 private:
  static constexpr int constant = -1, several = -2;
  static constexpr int most_pieces = 16;
  static constexpr double last_digits = 32 * epsilon;

  void find_sources() {
    sources_.fill(program_->lines.count(), constant);
    for (int i = 0; i < sources_.count(); ++i) {
      const Line& line = program_->lines[i];
      int& source = sources_[i];
      for (const Term& term : program_->terms_of(line))
        if (const int other = sources_[term.line]; other != constant)
          source = source == constant || source == other ? other : several;
      if (i < program_->variables() || (source == several && line.affine)) source = i;
    }
  }

  /// The sum of the terms among these lines, as a program in the first of them.
  void extract(std::span<const std::pair<int, int>> members, const Table<Interval>& weights) {
    part_.reset(1);
    renamed_[members[0].second] = 0;
    size_ = smallest / last_digits;
    for (const auto& [source, i] : members.subspan(1)) {
      const auto terms = program_->terms_of(program_->lines[i]);
      for (const Term& term : terms)
        if (sources_[term.line] == constant) renamed_[term.line] = part_.append(program_->lines[term.line]);
      for (const Term& term : terms) part_.terms.push_back({renamed_[term.line], term.weight});
      renamed_[i] = part_.append(program_->lines[i]);
    }
    for (const auto& [source, i] : members)
      if (weights[i] != 0) part_.terms.push_back({renamed_[i], weights[i]});
    part_.append({.op = Op::add});
    for (const Line& line : part_.lines) size_ = std::max(size_, line.offset.magnitude());
    at_.attach(part_);
  }

  bool stand_at(Interval t) {
    box_.fill(1, t);
    if (!at_.evaluate(box_)) return false;
    at_.differentiate();
    return true;
  }

  [[nodiscard]] Interval slope(int line) const { return at_.gradient(line).empty() ? 0 : at_.gradient(line)[0].range; }
  [[nodiscard]] double blur(double t) const { return last_digits * (std::abs(t) + size_); }

  /// Where each kink or select switches. Its condition is taken to be affine between the earlier ones; if it is not,
  /// the test of some piece fails.
  void find_breaks(Interval range) {
    breaks_.fill(1, range.lo);
    breaks_.push_back(range.hi);
    for (const Line& line : part_.lines) {
      const bool has_two_sides = line.op == Op::min || line.op == Op::max;
      if (!has_two_sides && line.op != Op::abs && line.op != Op::select) continue;
      for (int k = breaks_.count() - 1; k > 0 && breaks_.count() <= most_pieces; --k) {
        const Interval piece(breaks_[k - 1], breaks_[k]);
        const double nearest = piece.nearest(0), reach = 1 + std::abs(nearest);
        const double t = meet(piece, {nearest - reach, nearest + 2 * reach}).middle();
        if (!stand_at(t)) continue;
        const int a = part_.operand(line, 0), b = part_.operand(line, has_two_sides ? 1 : 0);
        const Interval value = has_two_sides ? at_[a] - at_[b] : at_[a];
        const double root = t - value.middle() / (has_two_sides ? slope(a) - slope(b) : slope(a)).middle();
        if (root - 2 * blur(root) > piece.lo && root + 2 * blur(root) < piece.hi)
          breaks_.insert(breaks_.begin() + k, root);
      }
    }
  }

  bool is_convex(Interval range, Interval& jump) {
    constexpr double rounding = 1e-10;  // of what the function does around a break
    find_breaks(range);
    double from = range.lo;
    for (int k = 1; k < breaks_.count(); ++k) {
      spend(5000);
      const bool is_last = k + 1 == breaks_.count();
      const double to = is_last ? range.hi : breaks_[k] - blur(breaks_[k]);
      box_.fill(1, {from, to});
      if (!at_.evaluate(box_) || !pieces_.holds(at_)) return false;
      if (is_last) break;

      from = breaks_[k] + blur(breaks_[k]);
      if (!stand_at(to)) return false;
      const Interval before = slope(part_.objective());
      if (!stand_at(from)) return false;
      const Interval after = slope(part_.objective());
      const double steepness = std::max(before.magnitude(), after.magnitude());
      if (!std::isfinite(steepness) || after.hi < before.lo - last_digits * steepness) return false;
      box_.fill(1, {to, from});
      if (!at_.evaluate(box_)) return false;
      const Interval values = at_.objective();
      if (!(values.width() <= rounding * (values.magnitude() + (steepness + size_) * size_) + smallest / epsilon))
        return false;
      jump += Interval(0, 2) * values.width();
    }
    return true;
  }

  const Program* program_ = nullptr;
  Table<int> sources_, renamed_;  // of each line: the affine line that it is a function of, and its place in the part
  Table<char> is_open_;
  Program part_;
  double size_ = 0;  // of its constants
  Table<double> breaks_;
  Box box_;
  Expansion at_;
  ConvexityTest pieces_;
};

}  // namespace bilevel::detail::verified
