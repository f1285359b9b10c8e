#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <string>
#include <string_view>

#include <bilevel/problem/evaluator.hpp>
#include <bilevel/problem/pattern.hpp>
#include <bilevel/stationarity/fischer_burmeister.hpp>

namespace bilevel::detail {

inline void require_papers_class(const Pattern& pattern, std::string_view who) {
  require_functions_of_x_and_y(pattern, who);
  if (!pattern.integers.empty())
    refuse(std::string(who) + " cannot express integer variables, such as " +
           pattern.variable_name(pattern.integers[0]) + "; solve and check can");
}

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
      : at_(evaluator.pattern().sizes),
        sizes_(evaluator.pattern().sizes),
        functions_(evaluator.pattern().functions.data()),
        variables_(evaluator.pattern().gradient_variables.data()),
        hessian_entries_(evaluator.pattern().hessian_entries.data()),
        values_(evaluator.values()),
        gradients_(evaluator.gradients()),
        hessians_(evaluator.hessians()) {}

  [[nodiscard]] const Unknowns& unknowns() const { return at_; }

  /// Section 5's start: max(0.01, -row) for an inequality. An equality's free multiplier starts at zero.
  void start_multipliers(Scalar* z) const {
    constexpr auto least = static_cast<Scalar>(0.01L);
    for_each_multiplier([&](int multiplier, int function, bool equality) {
      const Scalar slack = std::isfinite(values_[function]) ? -values_[function] : 0;
      z[multiplier] = equality ? 0 : std::max(least, slack);
    });
  }

  [[gnu::flatten]] void residual(const Scalar* z, Scalar lambda, Scalar mu, Scalar* rows) const {
    Scalar* const shifted = rows + at_.y.size();  // see Unknowns::row_of
    std::fill_n(rows, at_.row_of(at_.variables()), 0);
    for_each_pair(z, [&](int i, int j, const Lanes<Scalar>& multipliers, const Lanes<Scalar>& values) {
      const Lanes<Scalar> both = fischer_burmeister(multipliers, values, mu);
      shifted[i] = both[0];
      shifted[j] = both[1];
    });
    for_each_free_multiplier([&](int multiplier, int function) { shifted[multiplier] = values_[function]; });
    for_each_term(
        z, lambda,
        [&](const FunctionPattern& function, Scalar weight) {
          for (const int k : function.gradient) rows[variables_[k]] += weight * gradients_[k];
        },
        [&](const FunctionPattern& function, Scalar weight) {
          for (const int k : function.y_gradient) shifted[variables_[k]] += weight * gradients_[k];
        });
  }

  /// The Lagrangians' Hessians, (3.2). Entries at the same place add up.
  template <class Put>
  [[gnu::flatten]] void hessians(const Scalar* z, Scalar lambda, const Put& put) const {
    const auto from_row = [&](int first, int shift) {
      return [&, first, shift](const FunctionPattern& function, Scalar weight) {
        for (const int k : function.hessian) {
          const auto [i, j] = hessian_entries_[k];
          if (i >= first) put(i + shift, j, weight * hessians_[k]);
          if (j >= first && j != i) put(j + shift, i, weight * hessians_[k]);
        }
      };
    };
    for_each_term(z, lambda, from_row(0, 0), from_row(at_.y.first, at_.y.size()));
  }

  /// The Lagrangians' gradients differentiated by the multipliers.
  template <class Put>
  void multiplier_columns(Scalar lambda, const Put& put) const {
    constraint_gradients([&](int multiplier, int variable, Scalar entry) {
      const bool is_w = multiplier >= at_.w.first;
      put(variable, multiplier, is_w ? -lambda * entry : entry);
      if (is_w && variable >= at_.y.first) put(at_.row_of(variable), multiplier, entry);
    });
  }

  /// Calls `visit(multiplier, variable, entry)` along the gradient of each multiplier's constraint.
  template <class Visit>
  [[gnu::flatten]] void constraint_gradients(const Visit& visit) const {
    for_each_multiplier([&](int multiplier, int function, bool) {
      for (const int k : functions_[function].gradient) visit(multiplier, variables_[k], gradients_[k]);
    });
  }

  /// Writes each multiplier's tau and gamma, in the order of z.
  [[gnu::flatten]] void slopes(const Scalar* z, Scalar mu, Scalar* taus, Scalar* gammas) const {
    const auto put = [=, first = at_.variables()](int multiplier, Scalar tau, Scalar gamma) {
      taus[multiplier - first] = tau;
      gammas[multiplier - first] = gamma;
    };
    for_each_pair(z, [&](int i, int j, const Lanes<Scalar>& multipliers, const Lanes<Scalar>& values) {
      const auto [tau, gamma] = fischer_burmeister_slopes(multipliers, values, mu);
      put(i, tau[0], gamma[0]);
      put(j, tau[1], gamma[1]);
    });
    for_each_free_multiplier([&](int multiplier, int) { put(multiplier, 1, 0); });
  }

  /// The whole Jacobian. `room` holds two numbers for each multiplier.
  template <class Put>
  void jacobian(const Scalar* z, Scalar lambda, Scalar mu, Scalar* room, const Put& put) const {
    const int first = at_.variables(), count = at_.count() - first;
    hessians(z, lambda, put);
    multiplier_columns(lambda, put);
    slopes(z, mu, room, room + count);
    constraint_gradients([&](int multiplier, int variable, Scalar entry) {
      put(at_.row_of(multiplier), variable, room[multiplier - first] * entry);
    });
    for (int j = 0; j < count; ++j) put(at_.row_of(first + j), first + j, room[count + j]);
  }

  /// Calls `visit(multiplier, function, is_equality)` for each entry of u, v and w.
  template <class Visit>
  void for_each_multiplier(const Visit& visit) const {
    for (int i = 0; i < at_.u.size(); ++i) {
      visit(at_.u.first + i, first_g() + i, i >= sizes_.g);
      visit(at_.w.first + i, first_g() + i, i >= sizes_.g);
    }
    for (int i = 0; i < at_.v.size(); ++i) visit(at_.v.first + i, first_G + i, i >= sizes_.G);
  }

 private:
  static constexpr int first_G = Pattern::f + 1;
  [[nodiscard]] int first_g() const { return first_G + at_.v.size(); }

  /// Calls `visit(i, j, (z[i], z[j]), their constraints)` for the inequalities' multipliers, two at a time.
  template <class Visit>
  void for_each_pair(const Scalar* z, const Visit& visit) const {
    const auto take = [&](int i, int j, Scalar first, Scalar second) {
      visit(i, j, Lanes<Scalar>(z[i], z[j]), Lanes<Scalar>(first, second));
    };
    const Scalar *const g = values_ + first_g(), *const G = values_ + first_G;
    for (int i = 0; i < sizes_.g; ++i) take(at_.u.first + i, at_.w.first + i, g[i], g[i]);
    for (int i = 0; i < sizes_.G; i += 2) {
      const int j = std::min(i + 1, sizes_.G - 1);
      take(at_.v.first + i, at_.v.first + j, G[i], G[j]);
    }
  }

  /// Calls `visit(multiplier, function)` for the equalities.
  template <class Visit>
  void for_each_free_multiplier(const Visit& visit) const {
    if (sizes_.H + sizes_.h == 0) return;
    for_each_multiplier([&](int multiplier, int function, bool equality) {
      if (equality) visit(multiplier, function);
    });
  }

  /// Calls `leader(function, weight)` for each term of F + v'G + (u - lambda w)'g, and `follower` for those of f + w'g.
  template <class Leader, class Follower>
  void for_each_term(const Scalar* z, Scalar lambda, const Leader& leader, const Follower& follower) const {
    leader(functions_[Pattern::F], Scalar{1});
    follower(functions_[Pattern::f], Scalar{1});
    const FunctionPattern* function = functions_ + first_G;
    for (const int v : at_.v) leader(*function++, z[v]);
    const Scalar* w = z + at_.w.first;
    for (const int u : at_.u) {
      leader(*function, z[u] - lambda * *w);
      follower(*function++, *w++);
    }
  }

  Unknowns at_;
  Sizes sizes_;
  const FunctionPattern* functions_;
  const int* variables_;
  const HessianEntry* hessian_entries_;
  const Scalar *values_, *gradients_, *hessians_;
};

}  // namespace bilevel::detail
