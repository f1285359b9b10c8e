// Seeded nonconvex problems with one or two variables a level, and a nested grid that finds feasible points of them.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <optional>
#include <vector>

#include <bilevel/bilevel.hpp>
#include <bilevel/support/random.hpp>

namespace nonconvex {

using bilevel::detail::Random;

/// x0, x1, y0, y1. A level with one variable leaves its second at 0.
template <class T>
using Values = std::array<T, 4>;

/// A sum of terms, each a function of two affine forms.
class Formula {
 public:
  Formula() = default;
  Formula(Random& random, const std::vector<int>& variables, int terms, int kinds) {
    const auto form = [&] {
      const auto any = [&] {
        return variables[static_cast<std::size_t>(random.below(static_cast<int>(variables.size())))];
      };
      const bool is_plain = random.uniform() < 0.5;
      return Form{any(), any(), is_plain ? 0 : random.uniform(-1, 1), is_plain ? 0 : random.uniform(-0.5, 0.5)};
    };
    for (int k = 0; k < terms; ++k) terms_.push_back({random.below(kinds), random.uniform(-1, 1), form(), form()});
  }

  static constexpr int linear_kinds = 1, quadratic_kinds = 3, smooth_kinds = 12, all_kinds = 16;

  template <class T>
  T operator()(const Values<T>& at) const {
    T sum = 0;
    for (const Term& term : terms_) sum = sum + term.weight * shape(term.kind, term.a(at), term.b(at));
    return sum;
  }

 private:
  struct Form {
    int first, second;
    double weight, offset;

    template <class T>
    T operator()(const Values<T>& at) const {
      return at[static_cast<std::size_t>(first)] + weight * at[static_cast<std::size_t>(second)] + offset;
    }
  };

  struct Term {
    int kind;
    double weight;
    Form a, b;
  };

  template <class T>
  static T shape(int kind, const T& a, const T& b) {
    using namespace std;
    switch (kind) {
      case 0: return a;
      case 1: return a * b;
      case 2: return a * a;
      case 3: return a * a * b;
      case 4: return a * a * a;
      case 5: return (a * a - 0.5) * (a * a - 0.5);
      case 6: return sin(3 * a) / 2;
      case 7: return b * cos(2 * a);
      case 8: return exp(-4 * a * a);
      case 9: return b / (1 + a * a);
      case 10: return log(3 + a) * b;
      case 11: return tanh(2 * a);
      case 12: return abs(a);
      case 13: return max(a, b * b);
      case 14: return min(a, b);
      default: return sqrt(abs(a));
    }
  }

  std::vector<Term> terms_;
};

enum class Leader : std::uint8_t {
  boxed,  // x is in [-1, 1]
  free,   // x has no bounds, and F gains a polynomial in it
  whole,  // x is a quarter of a whole number from -4 to 4
};

/// y lies in [-1, 1]. The follower may have an inequality that depends on x, and an equality that gives its
/// second variable. The leader may have a row that depends on y.
class Instance {
 public:
  explicit Instance(std::uint64_t seed, Leader leader = Leader::boxed) : leader_(leader) {
    Random random(seed);
    x_size_ = 1 + random.below(2);
    y_size_ = 1 + random.below(2);
    std::vector<int> all{0, 2}, own{2};
    if (x_size_ == 2) all.push_back(1);
    if (y_size_ == 2 && random.uniform() < 0.25) h_ = Formula(random, all, 2, Formula::smooth_kinds);
    if (y_size_ == 2) {
      all.push_back(3);
      own.push_back(3);
    }
    const int kinds = random.uniform() < 0.25 ? Formula::all_kinds : Formula::smooth_kinds;
    F_ = Formula(random, all, 4, kinds);
    f_ = Formula(random, all, 4, kinds);
    wells_ = Formula(random, own, 2, Formula::smooth_kinds);
    const std::array row_kinds{Formula::linear_kinds, Formula::quadratic_kinds, kinds};
    if (random.uniform() < 0.6) g_ = Formula(random, all, 3, row_kinds[static_cast<std::size_t>(random.below(3))]);
    if (random.uniform() < 0.3) G_ = Formula(random, all, 2, row_kinds[static_cast<std::size_t>(random.below(3))]);
    g_limit_ = random.uniform(-0.2, 0.5);
    G_limit_ = random.uniform(-0.3, 0.3);
    for (double& pull : pulls_) pull = random.uniform(-0.5, 0.5);
    twist_ = random.uniform(-2.2, 2.2);
    quartic_ = random.uniform() < 0.5 ? 0 : random.uniform(0, 0.5);
  }

  [[nodiscard]] bilevel::Problem problem() const {
    using bilevel::Constraint, bilevel::Expr, bilevel::Vector;
    const auto at = [this](const Vector& x, const Vector& y) {
      return Values<Expr>{x[0] / steps_in_x(), x_size_ == 2 ? x[1] / steps_in_x() : 0, y[0], y_size_ == 2 ? y[1] : 0};
    };
    const auto leaders = [=, this](const Vector& x, const Vector& y) {
      std::vector<Constraint> rows;
      if (G_) rows.push_back((*G_)(at(x, y)) <= G_limit_);
      return rows;
    };
    const auto followers = [=, this](const Vector& x, const Vector& y) {
      std::vector<Constraint> rows;
      if (g_) rows.push_back((*g_)(at(x, y)) <= g_limit_);
      if (h_) rows.push_back(y[1] == (*h_)(at(x, y)));
      return rows;
    };
    bilevel::Level leader = bilevel::minimize(x_size_, [=, this](const Vector& x, const Vector& y) {
                              return F(at(x, y));
                            }).subject_to(leaders);
    if (leader_ != Leader::free) leader = leader.within(-steps_in_x(), steps_in_x());
    if (leader_ == Leader::whole) leader = leader.integer();
    return bilevel::Problem(
               leader, bilevel::minimize(y_size_, [=, this](const Vector& x, const Vector& y) { return f(at(x, y)); })
                           .subject_to(followers)
                           .within(-1, 1))
        .frozen();
  }

  /// The least F of the grid's feasible points, or infinity. The follower's answer on a grid is rough, so a point that
  /// seems to get below `level` is looked at again on a far finer one.
  [[nodiscard]] double least_F_on_grid(double level) const {
    const int real_steps = x_size_ == 1 ? 24 : 6, steps = leader_ == Leader::whole ? 8 : real_steps;
    double least = none;
    for (int i = 0; i <= steps; ++i)
      for (int j = 0; j <= (x_size_ == 1 ? 0 : steps); ++j) {
        // Off the round numbers, at which a follower may be indifferent.
        const auto place = [&](int k) {
          const double even = 2.0 * k / steps - 1 + (k % steps == 0 || leader_ == Leader::whole ? 0 : 0.0137);
          return leader_ == Leader::free ? std::sinh(2.5 * even) : even;
        };
        const Values<double> x{place(i), x_size_ == 1 ? 0 : place(j), 0, 0};
        double F = F_at_answer(x, false);
        if (F < level) F = F_at_answer(x, true);
        least = std::min(least, F);
      }
    return least;
  }

 private:
  static constexpr double none = std::numeric_limits<double>::infinity();

  [[nodiscard]] double steps_in_x() const { return leader_ == Leader::whole ? 4 : 1; }

  template <class T>
  [[nodiscard]] T F(const Values<T>& at) const {
    if (leader_ != Leader::free) return F_(at);
    const T first = at[0] * at[0], second = at[1] * at[1];
    return F_(at) + first + twist_ * (at[0] * at[1]) + second + quartic_ * (first * first + second * second);
  }

  template <class T>
  [[nodiscard]] T f(const Values<T>& at) const {
    return f_(at) + wells_(at) + pulls_[0] * at[2] + pulls_[1] * at[3];
  }

  [[nodiscard]] int free_size() const { return h_ ? 1 : y_size_; }

  /// Infinity outside the follower's rows. It fills in the variable that the equality gives.
  double feasible_f(Values<double>& at, double slack = 0) const {
    if (h_) at[3] = (*h_)(at);
    return std::max(std::abs(at[2]), std::abs(at[3])) > 1 + slack || (g_ && !((*g_)(at) <= g_limit_ + slack)) ? none
                                                                                                              : f(at);
  }

  /// Even a fine grid stalls along a curved row. `check` may suggest a better answer, which is then evaluated here.
  [[nodiscard]] bool is_beaten(const Values<double>& at) const {
    constexpr double rounding = 1e-8;
    const Eigen::VectorXd x = steps_in_x() * Eigen::Vector2d(at[0], at[1]).head(x_size_),
                          y = Eigen::Vector2d(at[2], at[3]).head(y_size_);
    const Eigen::VectorXd z = bilevel::check(problem(), x, y, {.optimality_tolerance = 1e-9}).better_y;
    if (z.size() == 0) return false;
    Values<double> other{at[0], at[1], z[0], y_size_ == 2 ? z[1] : 0};
    return feasible_f(other, rounding) < f(at);
  }

  /// The best of a grid, and of ever finer grids round it.
  [[nodiscard]] double F_at_answer(Values<double> best, bool doubts) const {
    const int zooms = doubts ? 30 : 4, zoom_steps = doubts ? 40 : 4;
    const int rough = free_size() == 1 ? 40 : 12, fine = free_size() == 1 ? 20000 : 300;
    int steps = doubts ? fine : rough;
    double least = none, radius = 1;
    for (int zoom = 0; zoom <= zooms; ++zoom) {
      const Values<double> middle = best;
      for (int i = 0; i <= steps; ++i)
        for (int j = 0; j <= (free_size() == 1 ? 0 : steps); ++j) {
          Values<double> at = middle;
          at[2] = std::clamp(at[2] + radius * (2.0 * i / steps - 1), -1.0, 1.0);
          if (free_size() == 2) at[3] = std::clamp(at[3] + radius * (2.0 * j / steps - 1), -1.0, 1.0);
          if (const double value = feasible_f(at); value < least) {
            least = value;
            best = at;
          }
        }
      if (least == none) return none;
      radius *= zoom == 0 ? static_cast<double>(zoom_steps) / 2 / steps : 0.5;
      steps = zoom_steps;
    }
    constexpr double clearly = 1e-4;  // inside the leader's row, since y is not exact
    if (doubts && is_beaten(best)) return none;
    return G_ && !((*G_)(best) <= G_limit_ - clearly) ? none : F(best);
  }

  Leader leader_;
  int x_size_, y_size_;
  Formula F_, f_, wells_;
  std::optional<Formula> G_, g_, h_;
  double G_limit_, g_limit_, twist_, quartic_;
  std::array<double, 2> pulls_{};
};

}  // namespace nonconvex
