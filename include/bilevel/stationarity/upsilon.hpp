#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>

#include <bilevel/problem/evaluator.hpp>
#include <bilevel/problem/pattern.hpp>
#include <bilevel/stationarity/fischer_burmeister.hpp>

namespace bilevel::detail {

/// Where the parts of z = (x, y, u, v, w) lie. u and w cover g then h, and v covers G then H.
///
/// The rows of Upsilon are the gradient of the leader's Lagrangian, that of the follower's by y, and then one for each
/// multiplier. So multiplier z[i] has row i + y.size(), and so has y's own entry z[i] in the follower's gradient.
struct Unknowns {
  Range x, y, u, v, w;

  explicit Unknowns(const Sizes& sizes)
      : x{0, sizes.x},
        y{x.last, x.last + sizes.y},
        u{y.last, y.last + sizes.g + sizes.h},
        v{u.last, u.last + sizes.G + sizes.H},
        w{v.last, v.last + u.size()} {}

  [[nodiscard]] int variables() const { return y.last; }
  [[nodiscard]] int count() const { return w.last; }
  [[nodiscard]] int rows() const { return count() + y.size(); }
  [[nodiscard]] int row_of(int unknown) const { return unknown + y.size(); }
};

/// The one assembler of the residual Upsilon, (2.10) and (4.3), and of its Jacobian, (3.3) and (4.7).
///
/// Each member reads the evaluator, which must be at z with the derivatives that it needs. The Jacobian's parts go to
/// `put(row, column, entry)`, in the same order at every point, and in time linear in their number.
template <std::floating_point Scalar>
class Upsilon {
 public:
  explicit Upsilon(const Evaluator<Scalar>& evaluator)
      : evaluator_(&evaluator), pattern_(&evaluator.pattern()), at_(pattern_->sizes) {}

  [[nodiscard]] const Unknowns& unknowns() const { return at_; }

  /// Section 5's start: max(0.01, -row) for an inequality. An equality's free multiplier starts at zero.
  void start_multipliers(Scalar* z) const {
    constexpr auto least = static_cast<Scalar>(0.01L);
    for_each_multiplier([&](int unknown, int function, bool equality) {
      const Scalar slack = -evaluator_->values()[function];
      z[unknown] = std::isfinite(slack) ? std::max(least, slack) : least;
      if (equality) z[unknown] = 0;
    });
  }

  void residual(const Scalar* z, Scalar lambda, Scalar mu, Scalar* rows) const {
    std::fill_n(rows, at_.row_of(at_.variables()), 0);
    for_each_term(z, lambda, [&](const FunctionPattern& function, Scalar weight, bool followers) {
      for_each_gradient(function, followers, [&](int row, Scalar entry) { rows[row] += weight * entry; });
    });
    const Scalar* const values = evaluator_->values();
    for_each_multiplier([&](int unknown, int function, bool equality) {
      rows[at_.row_of(unknown)] = equality ? values[function] : fischer_burmeister(z[unknown], values[function], mu);
    });
  }

  /// The Lagrangians' Hessians, (3.2). Entries at the same place add up.
  template <class Put>
  void hessians(const Scalar* z, Scalar lambda, const Put& put) const {
    const Scalar* const entries = evaluator_->hessians();
    for_each_term(z, lambda, [&](const FunctionPattern& function, Scalar weight, bool followers) {
      const int first = followers ? at_.y.first : 0;
      const int shift = followers ? at_.y.size() : 0;
      for (const int k : function.hessian) {
        const auto [i, j] = pattern_->hessian_entries[k];
        if (i >= first) put(i + shift, j, weight * entries[k]);
        if (j >= first && j != i) put(j + shift, i, weight * entries[k]);
      }
    });
  }

  /// The Lagrangians' gradients differentiated by the multipliers.
  template <class Put>
  void multiplier_columns(Scalar lambda, const Put& put) const {
    for_each_multiplier([&](int unknown, int number, bool) {
      const FunctionPattern& function = pattern_->functions[number];
      const bool is_w = unknown >= at_.w.first;
      const Scalar weight = is_w ? -lambda : 1;
      for_each_gradient(function, false, [&](int row, Scalar entry) { put(row, unknown, weight * entry); });
      if (is_w) for_each_gradient(function, true, [&](int row, Scalar entry) { put(row, unknown, entry); });
    });
  }

  /// The multipliers' own rows.
  template <class Put>
  void multiplier_rows(const Scalar* z, Scalar mu, const Put& put) const {
    const Scalar* const values = evaluator_->values();
    for_each_multiplier([&](int unknown, int function, bool equality) {
      const PairSlopes<Scalar> slopes =
          equality ? PairSlopes<Scalar>{1, 0} : fischer_burmeister_slopes(z[unknown], values[function], mu);
      const int row = at_.row_of(unknown);
      for_each_gradient(pattern_->functions[function], false,
                        [&](int variable, Scalar entry) { put(row, variable, slopes.tau * entry); });
      put(row, unknown, slopes.gamma);
    });
  }

  /// The whole Jacobian.
  template <class Put>
  void jacobian(const Scalar* z, Scalar lambda, Scalar mu, const Put& put) const {
    hessians(z, lambda, put);
    multiplier_columns(lambda, put);
    multiplier_rows(z, mu, put);
  }

  /// Calls `visit(unknown, function, is_equality)` for each entry of u, v and w.
  template <class Visit>
  void for_each_multiplier(const Visit& visit) const {
    const Range followers = pattern_->follower_rows();
    const int first_h = pattern_->h().first, first_H = pattern_->H().first;
    for (int i = 0; i < followers.size(); ++i) {
      visit(at_.u.first + i, followers.first + i, followers.first + i >= first_h);
      visit(at_.w.first + i, followers.first + i, followers.first + i >= first_h);
    }
    int unknown = at_.v.first;
    for (const int function : pattern_->leader_rows()) visit(unknown++, function, function >= first_H);
  }

 private:
  /// Calls `visit(function, weight, is_followers)` for each term of F + (u - lambda w)'g + v'G, and of f + w'g.
  template <class Visit>
  void for_each_term(const Scalar* z, Scalar lambda, const Visit& visit) const {
    const FunctionPattern* function = pattern_->functions.data();
    visit(*function++, Scalar{1}, false);
    visit(*function++, Scalar{1}, true);
    for (const int v : at_.v) visit(*function++, z[v], false);
    for (int i = 0; i < at_.u.size(); ++i, ++function) {
      const Scalar w = z[at_.w.first + i];
      visit(*function, z[at_.u.first + i] - lambda * w, false);
      visit(*function, w, true);
    }
  }

  /// Calls `visit(row, entry)` along a gradient: the whole in the leader's rows, or that by y in the follower's.
  template <class Visit>
  void for_each_gradient(const FunctionPattern& function, bool followers, const Visit& visit) const {
    const Scalar* const entries = evaluator_->gradients();
    const int shift = followers ? at_.y.size() : 0;
    for (const int k : followers ? function.y_gradient : function.gradient)
      visit(pattern_->gradient_variables[k] + shift, entries[k]);
  }

  const Evaluator<Scalar>* evaluator_;
  const Pattern* pattern_;
  Unknowns at_;
};

}  // namespace bilevel::detail
