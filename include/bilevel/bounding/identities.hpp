// Other forms of a sum, in which a relaxation can see its curvature: y (a - y) hides a square, and x^2 - x y + y^2 is
// convex although its middle term is not. Likewise it must be told that (x - c) y and x y differ by a linear term. Each
// form is tied to the first by a row, so neither loses anything.
#pragma once

#include <algorithm>
#include <map>
#include <utility>

#include <bilevel/bounding/factorable.hpp>
#include <bilevel/support/thresholds.hpp>

namespace bilevel::detail::verified {

class Identities {
 public:
  explicit Identities(Factorable& algebra) : algebra_(&algebra) {}

  /// Sums that are 0 wherever the lines of `sum` are defined. They may name lines of earlier sums.
  Table<Sum> of(const Sum& sum) {
    Table<Sum> zeros;
    Sum expanded;
    for (const Term& term : sum.terms) {
      const auto [place, is_new] = expansions_.try_emplace(term.line);
      if (is_new) {
        place->second = multiplied_out(term.line);
        tie_to_shifted(term.line, zeros);
      }
      const Sum& form = place->second;
      if (is_new && !form.terms.empty()) zeros.push_back(form + Sum::of(term.line, -1));
      expanded.add(form.terms.empty() ? Sum::of(term.line) : form, term.weight);
    }
    algebra_->tidy(expanded);
    if (Sum zero = squares_less_form(expanded); !zero.terms.empty()) zeros.push_back(std::move(zero));
    return zeros;
  }

 private:
  /// `pure` is `factor` times a product of two lines.
  struct Product {
    Sum pure;
    Interval factor;
  };

  [[nodiscard]] Line line(int i) const { return algebra_->program().lines[i]; }
  [[nodiscard]] int operand(int i, int k) const { return algebra_->program().operand(line(i), k); }

  /// A factor may be a sum within an offset.
  [[nodiscard]] Sum terms_of(int i, int depth = 2) const {
    if (line(i).op != Op::add || depth == 0) return Sum::of(i);
    Sum sum = Sum::constant(line(i).offset);
    for (const Term& term : algebra_->program().terms_of(line(i))) sum.add(terms_of(term.line, depth - 1), term.weight);
    return sum;
  }

  /// (p a + c)(q b + d), less its linear part, is p q a b. So is any other product of the same a and b, but for p q.
  void tie_to_shifted(int i, Table<Sum>& zeros) {
    if (line(i).op != Op::multiply && line(i).op != Op::square) return;
    const auto factor = [&](int k) {
      const int whole = operand(i, std::min(k, line(i).arity() - 1));
      return line(whole).op == Op::add && line(whole).arity() == 1 ? terms_of(whole, 1) : Sum::of(whole);
    };
    const Sum left = factor(0), right = factor(1);
    const Term a = left.terms[0], b = right.terms[0];
    Product product{Sum::of(i), a.weight * b.weight};
    product.pure.add(right, -left.offset);
    product.pure.add(Sum::of(a.line, a.weight), -right.offset);
    const auto [first, is_new] = products_.try_emplace({std::min(a.line, b.line), std::max(a.line, b.line)}, product);
    if (!is_new) zeros.push_back(first->second.factor * product.pure + -product.factor * first->second.pure);
  }

  /// A product of short sums, if they share a factor. Otherwise no terms.
  Sum multiplied_out(int i) {
    constexpr int most_terms = 12;
    if (line(i).op != Op::multiply) return {};
    const Sum a = terms_of(operand(i, 0)), b = terms_of(operand(i, 1));
    const bool has_sum = line(operand(i, 0)).op == Op::add || line(operand(i, 1)).op == Op::add;
    if (!has_sum || a.terms.count() > most_terms || a.terms.count() * b.terms.count() > most_terms) return {};
    Sum result = a.offset * b;
    bool shares = false;
    for (const Term& left : a.terms)
      for (const Term& right : b.terms) shares = shares || algebra_->share_a_factor(left.line, right.line);
    if (!shares) return {};
    for (const Term& left : a.terms) {
      result.add(Sum::of(left.line, left.weight), b.offset);
      for (const Term& right : b.terms)
        result.add(algebra_->product(Sum::of(left.line), Sum::of(right.line)), left.weight * right.weight);
    }
    algebra_->tidy(result);
    return result;
  }

  /// The definite quadratic form in a sum, taken from its squares by Lagrange's reduction. No terms if there is none.
  Sum squares_less_form(const Sum& sum) {
    std::map<int, Interval> squared;  // the weights, by the line that is squared
    for (const Term& term : sum.terms)
      if (line(term.line).op == Op::square) squared[operand(term.line, 0)] += term.weight;
    Table<int> bases;
    Table<Term> crosses;
    for (const Term& term : sum.terms) {
      if (line(term.line).op != Op::multiply) continue;
      const auto a = squared.find(operand(term.line, 0)), b = squared.find(operand(term.line, 1));
      if (a == squared.end() || b == squared.end() || a == b || !((a->second * b->second).lo > 0)) continue;
      crosses.push_back(term);
      for (const int base : {a->first, b->first})
        if (std::ranges::count(bases, base) == 0) bases.push_back(base);
      if (bases.count() > threshold::dense_hessian_range) return {};
    }

    const int n = bases.count();
    const auto place = [&](int base) { return static_cast<int>(std::ranges::find(bases, base) - bases.begin()); };
    Box matrix(n * n, 0);  // its upper triangle
    Sum zero;
    for (const Term& term : sum.terms)
      if (const int k = line(term.line).op == Op::square ? place(operand(term.line, 0)) : n; k < n) {
        matrix[k * n + k] += term.weight;
        zero.terms.push_back({term.line, -term.weight});
      }
    for (const Term& term : crosses) {
      const int a = place(operand(term.line, 0)), b = place(operand(term.line, 1));
      matrix[std::min(a, b) * n + std::max(a, b)] += 0.5 * term.weight;
      zero.terms.push_back({term.line, -term.weight});
    }
    for (int k = 0; k < n; ++k) {
      const auto first = matrix.begin() + k * n;
      if (std::all_of(first + k, first + n, [](Interval entry) { return entry == 0; })) continue;
      const Interval pivot = matrix[k * n + k];
      if (!((pivot * squared[bases[k]]).lo > 0)) return {};
      Sum base = Sum::of(bases[k]);
      for (int i = k + 1; i < n; ++i) {
        const Interval ratio = matrix[k * n + i] / pivot;
        base.terms.push_back({bases[i], ratio});
        for (int j = i; j < n; ++j) matrix[i * n + j] += -ratio * matrix[k * n + j];
      }
      zero.add(algebra_->whole_power(std::move(base), 2), pivot);
    }
    return zero;
  }

  Factorable* algebra_;
  std::map<std::pair<int, int>, Product> products_;  // the first that was met of each two lines
  std::map<int, Sum> expansions_;                    // by line; without terms where it stays as it is
};

}  // namespace bilevel::detail::verified
