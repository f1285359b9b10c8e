#pragma once

#include <algorithm>
#include <cstddef>
#include <span>

#include <bilevel/interval/curvature.hpp>
#include <bilevel/interval/expansion.hpp>
#include <bilevel/support/thresholds.hpp>

namespace bilevel::detail::verified {

/// A sparse symmetric matrix of intervals. At each point of a box, the Hessian of a weighted sum of lines exceeds
/// some member of it by a positive semidefinite matrix. Variables that a box fixes are left out, unless it fixes all.
class HessianRange {
 public:
  /// An entry off the diagonal, with i > j.
  struct Entry {
    int i, j;
    Interval range;
  };

  /// The variables with any entry. Entries and the diagonal are numbered by place in this list.
  [[nodiscard]] const Table<int>& variables() const { return variables_; }
  [[nodiscard]] const Table<Interval>& diagonal() const { return diagonal_; }
  [[nodiscard]] const Table<Entry>& entries() const { return entries_; }

  /// Given `rules`, it leaves out the parts other than quadratics that they show to be convex.
  void assemble(const Expansion& over, std::span<const Term> sum, const CurvatureRules* rules = nullptr) {
    const Program& program = over.program();
    reset(over);
    int pending = 0, i = 0;
    const auto pass_on = [&](int line, Interval weight) {
      if (program.lines[line].affine || weight == 0) return;
      if (weight.is_empty()) weight = reals;  // an empty adjoint marks a line that is not pending
      if (adjoints_[line].is_empty()) ++pending;
      adjoints_[line] = adjoints_[line].is_empty() ? weight : adjoints_[line] + weight;
      i = std::max(i, line);
    };
    for (const Term& term : sum) pass_on(term.line, term.weight);
    for (; pending > 0; --i) {
      const Interval adjoint = adjoints_[i];
      if (adjoint.is_empty()) continue;
      adjoints_[i] = nothing;
      --pending;
      const Line& line = program.lines[i];
      if (rules != nullptr && line.op != Op::add && line.op != Op::square && (*rules)[i].times(adjoint).convex)
        continue;
      if (line.op != Op::add) add_line(line, over.local(i), adjoint);
      for (int k = line.first; k < line.last; ++k) pass_on(program.terms[k].line, adjoint * over.slope(k));
    }
    if (!is_small()) merge_entries();
  }

 private:
  static constexpr int absent = -1;
  static constexpr int unmerged = 1 << 18;  // a data fit repeats each entry once for each observation

  [[nodiscard]] bool is_small() const { return places_.count() <= threshold::dense_hessian_range; }

  void reset(const Expansion& over) {
    over_ = &over;
    for (const int variable : variables_) places_[variable] = absent;
    if (is_small())
      for (const Entry& entry : entries_) slots_[entry.i * threshold::dense_hessian_range + entry.j] = absent;
    variables_.clear();
    diagonal_.clear();
    entries_.clear();
    merged_ = 0;
    places_.resize(over.program().variables(), absent);
    adjoints_.resize(over.program().lines.count(), nothing);
  }

  void add_line(const Line& line, const Slopes& by, Interval adjoint) {
    const auto a = over_->gradient(over_->program().operand(line, 0));
    if (line.arity() != 2) {
      add_square(a, adjoint * by.aa);
      return;
    }
    const bool kink = line.op == Op::min || line.op == Op::max;  // aa (a' - b') (a' - b')^T in all
    if (kink && (adjoint * by.aa).lo >= 0) return;
    const auto b = over_->gradient(over_->program().operand(line, 1));
    add_square(a, adjoint * by.aa);
    if (b.empty()) return;
    add_square(b, adjoint * by.bb);
    const Interval weight = adjoint * by.ab;
    if (weight == 0) return;
    for (const Rate& u : a)
      for (const Rate& v : b)
        add(u.variable, v.variable, (u.variable == v.variable ? 2 : 1) * u.range * v.range * weight);
  }

  /// weight v v^T is least at the least weight.
  void add_square(std::span<const Rate> v, Interval weight) {
    if (weight.lo == 0 || (weight.lo > 0 && v.size() > threshold::convex_term)) return;
    const Interval least = weight.lo == -infinity ? non_positive : weight.lo;
    for (auto u = v.begin(); u != v.end(); ++u) {
      add(u->variable, u->variable, square(u->range) * least);
      for (auto w = v.begin(); w != u; ++w) add(u->variable, w->variable, u->range * w->range * least);
    }
  }

  int place_of(int variable) {
    if (places_[variable] == absent) {
      places_[variable] = variables_.count();
      variables_.push_back(variable);
      diagonal_.push_back(0);
    }
    return places_[variable];
  }

  void add(int first, int second, Interval range) {
    spend(20);
    if (range == 0 || (!over_->is_point() && ((*over_)[first].is_point() || (*over_)[second].is_point()))) return;
    const int p = place_of(first), q = place_of(second);
    const Entry entry{std::max(p, q), std::min(p, q), range};
    if (p == q) {
      diagonal_[p] += range;
    } else if (!is_small()) {
      entries_.push_back(entry);
      if (entries_.count() > 2 * merged_ + unmerged) merge_entries();
    } else if (int& slot = slots_[entry.i * threshold::dense_hessian_range + entry.j]; slot == absent) {
      slot = entries_.count();
      entries_.push_back(entry);
    } else {
      entries_[slot].range += range;
    }
  }

  void merge_entries() {
    afford(100.0 * entries_.count());
    std::sort(entries_.begin(), entries_.end(),
              [](const Entry& a, const Entry& b) { return a.i != b.i ? a.i < b.i : a.j < b.j; });
    int kept = 0;
    for (const Entry& entry : entries_) {
      if (kept > 0 && entries_[kept - 1].i == entry.i && entries_[kept - 1].j == entry.j)
        entries_[kept - 1].range += entry.range;
      else
        entries_[kept++] = entry;
    }
    entries_.resize(merged_ = kept);
  }

  const Expansion* over_ = nullptr;
  Table<int> variables_, places_;
  Table<int> slots_ = Table<int>(threshold::dense_hessian_range * threshold::dense_hessian_range, absent);
  Table<Interval> diagonal_, adjoints_;
  Table<Entry> entries_;
  int merged_ = 0;  // entries, after the last merge
};

}  // namespace bilevel::detail::verified
