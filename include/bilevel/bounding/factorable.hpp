// Exact algebra on the lines of a program. Every coefficient is an interval that holds the true one, no rewriting
// widens a domain, and equal subexpressions become one line, so that a linear relaxation sees that they are equal.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <tuple>
#include <utility>
#include <vector>

#include <bilevel/interval/program.hpp>
#include <bilevel/interval/slopes.hpp>
#include <bilevel/support/interruption.hpp>

namespace bilevel::detail::verified {

/// An offset plus weighted lines. A line may come several times.
struct Sum {
  Table<Term> terms{};
  Interval offset = 0;

  static Sum of(int line, Interval weight = 1) { return {.terms = Table<Term>(1, {line, weight})}; }
  static Sum constant(Interval value) { return {.offset = value}; }

  void add(const Sum& other, Interval weight = 1) {
    for (const Term& term : other.terms) terms.push_back({term.line, weight * term.weight});
    offset += weight * other.offset;
  }

  friend Sum operator*(Interval weight, Sum sum) {
    for (Term& term : sum.terms) term.weight = weight * term.weight;
    sum.offset = weight * sum.offset;
    return sum;
  }

  friend Sum operator+(Sum a, const Sum& b) {
    a.add(b);
    return a;
  }
};

/// Writes a program whose lines are sums, products of two, and functions of one operand where that is possible.
class Factorable {
 public:
  /// scale * line + offset. A constant has no line.
  struct Affine {
    int line = no_line;
    Interval scale = 1, offset = 0;
  };

  /// A line has the highest rank of its variables. Products group their factors by rank.
  explicit Factorable(const Table<int>& ranks) {
    program_.reset(ranks.count());
    for (const int rank : ranks) notes_.push_back({.rank = rank});
  }

  [[nodiscard]] const Program& program() const { return program_; }
  [[nodiscard]] int rank(int line) const { return notes_[line].rank; }

  /// Whether the product of two lines would have a higher power of some line than either has.
  [[nodiscard]] bool share_a_factor(int a, int b) const {
    for (const Factor& left : factors_of(a))
      for (const Factor& right : factors_of(b))
        if (left.line == right.line && (left.exponent > 0) == (right.exponent > 0)) return true;
    return false;
  }

  /// Ends the program with its objective.
  Program finish(Sum objective) && {
    tidy(objective);
    program_.terms.append(objective.terms.begin(), objective.terms.end());
    program_.append({.op = Op::add, .offset = objective.offset});
    return std::move(program_);
  }

  /// Merges equal lines. One that cancels stays with the weight 0 if it confines the domain.
  void tidy(Sum& sum) const {
    spend(20 * std::int64_t{sum.terms.count()});
    std::ranges::sort(sum.terms, {}, &Term::line);
    int kept = 0;
    for (const Term& term : sum.terms) {
      if (kept > 0 && sum.terms[kept - 1].line == term.line)
        sum.terms[kept - 1].weight += term.weight;
      else
        sum.terms[kept++] = term;
    }
    sum.terms.resize(kept);
    std::erase_if(sum.terms, [&](const Term& term) { return term.weight == 0 && !notes_[term.line].is_partial; });
  }

  /// Sums that differ by an offset or an exact factor get the same line.
  Affine affine(Sum sum) {
    tidy(sum);
    if (sum.terms.empty()) return {.offset = sum.offset};
    const Interval first = sum.terms[0].weight, offset = std::exchange(sum.offset, 0);
    if (first.contains(0) || !first.is_bounded()) return {write_sum(sum), 1, offset};
    if (sum.terms.count() == 1) return {sum.terms[0].line, first, offset};
    const auto divides = [&](const Term& term) { return (term.weight / first).is_point(); };
    const Interval scale = std::ranges::all_of(sum.terms, divides) ? first : std::copysign(1.0, first.lo);
    for (Term& term : sum.terms) term.weight = term.weight / scale;
    return {write_sum(sum), scale, offset};
  }

  int line_of(Sum sum) { return write(affine(std::move(sum))); }

  Sum product(Sum a, Sum b) {
    tidy(a);
    tidy(b);
    if (a.terms.empty()) return a.offset * std::move(b);
    if (b.terms.empty()) return b.offset * std::move(a);
    const Term left = multiple_of(std::move(a)), right = multiple_of(std::move(b));
    Table<Factor> factors = factors_of(left.line);
    for (const Factor& factor : factors_of(right.line)) factors.push_back(factor);
    const int line =
        factors.count() > most_factors ? write({.op = Op::multiply}, {left.line, right.line}) : monomial(factors);
    return Sum::of(line, left.weight * right.weight);
  }

  /// For an exponent other than 0.
  Sum whole_power(Sum base, int exponent) {
    constexpr int highest = 1000;  // of exponents that are multiplied
    tidy(base);
    if (exponent == 1) return base;
    if (base.terms.empty() && !base.offset.contains(0))
      return Sum::constant(verified::whole_power(base.offset, exponent));
    const Term term = multiple_of(std::move(base));
    const Table<Factor> factors = factors_of(term.line);
    const auto [inner, power] = factors[0];
    const bool merges = factors.count() == 1 && power > 0 && std::max(power, std::abs(exponent)) < highest;
    const int line = monomial(Table<Factor>(1, merges ? Factor{inner, power * exponent} : Factor{term.line, exponent}));
    return Sum::of(line, verified::whole_power(term.weight, exponent));
  }

  Sum power(Sum base, Sum exponent) {
    tidy(base);
    tidy(exponent);
    if (exponent.terms.empty() && is_small_integer(exponent.offset) && exponent.offset != 0)
      return whole_power(std::move(base), static_cast<int>(exponent.offset.lo));
    if (base.terms.empty() && base.offset.lo > 0 && base.offset.is_bounded())
      return function(Op::exp, enclose(Op::log, base.offset) * std::move(exponent));
    return function(Op::power, std::move(base), std::move(exponent));
  }

  /// max(a, b) = b + max(a - b, 0), which has one operand.
  Sum maximum(Sum a, Sum b) {
    if (a.terms.empty()) std::swap(a, b);
    a.add(b, -1);
    return std::move(b) + function(Op::max, std::move(a), {});
  }

  template <class... Operands>
  Sum function(Op op, Sum first, Operands... others) {
    return Sum::of(write({.op = op}, {line_of(std::move(first)), line_of(std::move(others))...}));
  }
  Sum function(Op op, Sum first, Sum second) { return function<Sum>(op, std::move(first), std::move(second)); }

 private:
  static constexpr int most_factors = 8;  // sorting a longer product would write a new line for each of its prefixes

  struct Factor {
    int line, exponent;
  };

  struct Note {
    int rank = 0;
    bool is_partial = false;  // it may be undefined somewhere
    Table<Factor> factors{};  // of a product of powers
  };

  Term multiple_of(Sum sum) {
    const Affine form = affine(std::move(sum));
    if (form.line == no_line) return {write(form)};
    const bool divides = (form.offset / form.scale).is_point();
    const Interval scale = divides ? form.scale : std::copysign(1.0, form.scale.lo);
    return {write({form.line, divides ? 1 : form.scale / scale, form.offset / scale}), scale};
  }

  [[nodiscard]] Table<Factor> factors_of(int line) const {
    return notes_[line].factors.empty() ? Table<Factor>(1, {line, 1}) : notes_[line].factors;
  }

  /// Exponents of opposite signs stay apart, since y / y is not defined at 0.
  int monomial(Table<Factor> factors) {
    const auto order = [&](const Factor& a) { return std::tuple(rank(a.line), a.line, a.exponent > 0); };
    std::ranges::sort(factors, {}, order);
    Table<Factor> merged;
    for (const Factor& factor : factors) {
      constexpr int highest = 1 << 20;
      if (!merged.empty() && order(merged.back()) == order(factor) && std::abs(merged.back().exponent) < highest &&
          std::abs(factor.exponent) < highest)
        merged.back().exponent += factor.exponent;
      else
        merged.push_back(factor);
    }
    if (const int line = entropy_of(merged); line != no_line) return line;
    int whole = no_line, group = no_line;
    for (int k = 0; k < merged.count(); ++k) {
      group = times(group, power_line(merged[k]));
      if (k + 1 == merged.count() || rank(merged[k + 1].line) != rank(merged[k].line))
        whole = times(whole, std::exchange(group, no_line));
    }
    if (merged.count() > 1 || merged[0].exponent != 1) notes_[whole].factors = std::move(merged);
    return whole;
  }

  int entropy_of(const Table<Factor>& factors) {
    if (factors.count() != 2 || factors[0].exponent != 1 || factors[1].exponent != 1) return no_line;
    const Line second = program_.lines[factors[1].line];
    if (second.op != Op::log || second.entropy || program_.operand(second, 0) != factors[0].line) return no_line;
    return write({.op = Op::log, .entropy = true}, {factors[0].line});
  }

  int times(int a, int b) { return a == no_line ? b : write({.op = Op::multiply}, {a, b}); }

  int power_line(const Factor& factor) {
    if (factor.exponent == 1) return factor.line;
    if (factor.exponent == 2) return write({.op = Op::square}, {factor.line});
    return write({.op = Op::integer_power}, {factor.line, write_sum(Sum::constant(factor.exponent))});
  }

  int write(const Affine& form) {
    if (form.line == no_line) return write_sum(Sum::constant(form.offset));
    if (form.scale == 1 && form.offset == 0) return form.line;
    return write_sum({.terms = Table<Term>(1, {form.line, form.scale}), .offset = form.offset});
  }

  int write_sum(const Sum& sum) { return intern({.op = Op::add, .offset = sum.offset}, sum.terms); }

  int write(const Line& line, std::initializer_list<int> operands) {
    Table<Term> terms;
    for (const int operand : operands) terms.push_back({operand});
    return intern(line, terms);
  }

  /// Two equal intervals may hold different numbers, so only lines with exact coefficients are shared.
  int intern(const Line& line, const Table<Term>& terms) {
    spend(500);
    std::vector<double> key{static_cast<double>(line.op), line.entropy ? 1.0 : 0.0, line.offset.lo};
    bool is_exact = line.offset.is_point();
    Note note;
    for (const Term& term : terms) {
      key.insert(key.end(), {static_cast<double>(term.line), term.weight.lo});
      is_exact = is_exact && term.weight.is_point();
      note.rank = std::max(note.rank, rank(term.line));
      note.is_partial = note.is_partial || notes_[term.line].is_partial;
    }
    if (is_exact)
      if (const auto [place, is_new] = known_.try_emplace(std::move(key), notes_.count()); !is_new)
        return place->second;
    const bool by_constant = terms.count() > 1 && program_.lines[terms[1].line].is_constant();
    const Interval second = by_constant ? program_.lines[terms[1].line].offset : reals;
    note.is_partial = note.is_partial || !regularity(line.op, reals, second).defined;
    notes_.push_back(std::move(note));
    program_.terms.append(terms.begin(), terms.end());
    return program_.append(line);
  }

  Program program_;
  Table<Note> notes_;  // of each line
  std::map<std::vector<double>, int> known_;
};

}  // namespace bilevel::detail::verified
