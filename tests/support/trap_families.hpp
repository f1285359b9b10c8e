// Seeded problems with closed-form optima, in disguises that tempt a tolerance.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <functional>
#include <sstream>
#include <string>
#include <vector>

#include <bilevel/problem/problem.hpp>
#include <bilevel/support/random.hpp>

namespace traps {

using bilevel::Constraint, bilevel::Expr;
using bilevel::detail::Random;
using Rows = std::vector<Expr>;  // each means <= 0

/// One variable u of the leader and one v of the follower, all of order 1.
struct Plain {
  std::string name;
  std::function<Expr(Expr u, Expr v)> F, f;
  std::function<Rows(Expr u, Expr v)> G, g;
  std::function<double(double u)> answer;  // one of the follower's best
  double best_F;
};

inline Rows no_rows(const Expr& /*u*/, const Expr& /*v*/) { return {}; }

/// The deeper well of (v^2 - 1)^2 + u v, by Viete's or Cardano's formula.
inline double deeper_well(double u) {
  const double c = std::abs(u) * 3 * std::sqrt(3.0) / 8;
  return std::copysign(2 / std::sqrt(3.0) * (c <= 1 ? std::cos(std::acos(c) / 3) : std::cosh(std::acosh(c) / 3)), -u);
}

inline constexpr int family_count = 12;

/// a lies in [0.5, 2], and c in [0.2, 0.9].
inline Plain family(int kind, double a, double c) {
  using E = const Expr&;
  const auto between = [](double lower, double upper) { return [=](E u, E) { return Rows{lower - u, u - upper}; }; };
  const auto above_u = [](E u, E v) { return Rows{u - v}; };
  const auto positive = [](E, E v) { return Rows{-v}; };
  const auto unit_box = [](E, E v) { return Rows{-v, v - 1}; };
  const auto tilted_bowl = [=](E u, E v) { return pow(u - c, 2) + v; };
  switch (kind) {
    case 0:
      return {"pole in f", tilted_bowl, [=](E u, E v) { return v + a * a / (v - u); },
              no_rows,     above_u,     [=](double u) { return u + a; },
              c + a - 0.25};
    case 1:
      return {"queue",
              [=](E u, E v) { return 2 * pow(u - 3 - c, 2) - v; },
              [=](E u, E v) { return 1 / (u - v) - a * v; },
              between(2, 8),
              [](E u, E v) { return Rows{v - u, -v}; },
              [=](double u) { return u - 1 / std::sqrt(a); },
              1 / std::sqrt(a) - 3.125 - c};
    case 2:
      return {"log barrier",
              [=](E u, E v) { return u + (1 + c) * v; },
              [=](E u, E v) { return u * v - a * log(v); },
              between(0.5, 4),
              positive,
              [=](double u) { return a / u; },
              2 * std::sqrt(a * (1 + c))};
    case 3:
      return {"pole in a row",
              [](E u, E) { return u; },
              [=](E, E v) { return pow(v - a, 2); },
              [=](E u, E v) { return Rows{c / (u - v) - 2, v - u, -u, u - 10}; },
              no_rows,
              [=](double) { return a; },
              a + c / 2};
    case 4:
      return {"concave",
              [=](E u, E v) { return pow(u - a, 2) + pow(v - 1, 2); },
              [=](E, E v) { return -pow(v - 0.5 - c / 4, 2); },
              no_rows,
              unit_box,
              [](double) { return 0; },
              1};
    case 5:
      return {"two wells",
              [=](E u, E v) { return pow(u - c, 2) + pow(v - 1, 2); },
              [](E u, E v) { return pow(v * v - 1, 2) + u * v; },
              between(-2, 2),
              no_rows,
              deeper_well,
              c * c};
    case 6:
      return {"root",  tilted_bowl, [=](E u, E v) { return sqrt(v) + a * u * u * v; },
              no_rows, positive,    [](double) { return 0; },
              0};
    case 7:
      return {"cubed row",
              tilted_bowl,
              [=](E, E v) { return a * v; },
              no_rows,
              [](E u, E v) { return Rows{pow(u - v, 3)}; },
              [](double u) { return u; },
              c - 0.25};
    case 8:
      return {"toll",
              [](E u, E v) { return -u * v; },
              [=](E u, E v) { return (u - a) * v; },
              between(0, 5),
              unit_box,
              [=](double u) { return u < a ? 1 : 0; },
              -a};
    case 9:
      return {"tracking",
              [=](E u, E v) { return pow(u - a, 2) + pow(v + c, 2); },
              [](E u, E v) { return pow(v - u, 2); },
              no_rows,
              no_rows,
              [](double u) { return u; },
              (a + c) * (a + c) / 2};
    case 10:
      return {"entropy",
              [=](E u, E v) { return u + a * v; },
              [](E u, E v) { return v * log(v) + (u - 1) * v; },
              between(-3, 3),
              positive,
              [](double u) { return std::exp(-u); },
              std::log(a) + 1};
    default:
      return {"two barriers",
              [=](E u, E v) { return u + (4 + a) * v; },
              [](E u, E v) { return 1 / v + u * u / (1 - v); },
              between(0.1, 5),
              unit_box,
              [](double u) { return 1 / (1 + u); },
              2 * std::sqrt(4 + a) - 1};
  }
}

/// A plain problem behind offsets and factors, and with additions to f that the follower cannot care about.
class Disguised {
 public:
  explicit Disguised(std::uint64_t seed) : random_(seed) {}

  [[nodiscard]] bilevel::Problem problem() const {
    const auto rows = [this](const std::function<Rows(Expr, Expr)>& of) {
      return [this, &of](const auto& x, const auto& y) {
        std::vector<Constraint> scaled;
        for (const Expr& row : of(x[0] - x_offset_, y[0] - y_offset_)) scaled.push_back(row_factor_ * row <= 0);
        return scaled;
      };
    };
    const auto F = [this](const auto& x, const auto& y) { return plain_.F(x[0] - x_offset_, y[0] - y_offset_); };
    const auto f = [this](const auto& x, const auto& y) { return whole_f(x[0], y[0], block_ > 0 ? y[1] : 0); };
    auto follower = bilevel::minimize(block_ > 0 ? 2 : 1, f).subject_to(rows(plain_.g));
    if (block_ > 0) follower.subject_to([](const auto&, const auto& y) { return std::array{y[1] >= 0, y[1] <= 3}; });
    return bilevel::Problem(bilevel::minimize(1, F).subject_to(rows(plain_.G)), follower).frozen();
  }

  [[nodiscard]] double best_F() const { return plain_.best_F; }

  /// Whether a point is bilevel-feasible to 1e-4 in the plain problem, and `f_bound` is not above the follower's best.
  [[nodiscard]] bool is_true(const Eigen::VectorXd& x, const Eigen::VectorXd& y, double f_bound) const {
    constexpr double slack = 1e-4;
    const double u = x[0] - x_offset_, v = y[0] - y_offset_, best_v = plain_.answer(u);
    for (const Rows& rows : {plain_.G(u, v), plain_.g(u, v)})
      if (!std::ranges::all_of(rows, [](const Expr& row) { return value(row) <= slack; })) return false;
    const double best = value(plain_.f(u, best_v));
    const std::array terms{factor_ * best, constant_, x_term_ * std::sin(u)};
    const double noise = 1e-13 * (factor_ + std::abs(terms[0]) + std::abs(terms[1]) + std::abs(terms[2]));
    return value(plain_.f(u, v)) <= best + slack * (1 + std::abs(best)) && (block_ == 0 || y[1] <= slack) &&
           value(plain_.F(u, v)) >= best_F() - 1e-2 * (1 + std::abs(best_F())) &&
           f_bound <= terms[0] + terms[1] + terms[2] + noise;
  }

  [[nodiscard]] const std::string& name() const { return plain_.name; }

  [[nodiscard]] std::string describe() const {
    std::ostringstream text;
    text << plain_.name << ": offsets " << x_offset_ << ' ' << y_offset_ << ", factors " << factor_ << ' '
         << row_factor_ << ", constant " << constant_ << ", term in x " << x_term_ << ", block " << block_;
    return text.str();
  }

 private:
  static double value(const Expr& constant) { return bilevel::detail::Trace::value_of(constant); }

  [[nodiscard]] Expr whole_f(const Expr& x, const Expr& y, const Expr& other) const {
    const Expr u = x - x_offset_;
    return constant_ + factor_ * plain_.f(u, y - y_offset_) + x_term_ * sin(u) + block_ * other;
  }

  /// Half of the time a power of ten with an exponent in this range, and else the neutral value.
  double maybe(double least, double most, double neutral) {
    const double power = std::pow(10.0, random_.uniform(least, most));
    return random_.uniform() < 0.5 ? power : neutral;
  }

  double maybe_offset() {
    const double size = maybe(0, 9, 0);
    return random_.uniform() < 0.25 ? -size : size;
  }

  Random random_;
  int kind_ = random_.below(family_count);
  double a_ = random_.uniform(0.5, 2), c_ = random_.uniform(0.2, 0.9);
  Plain plain_ = family(kind_, a_, c_);
  double x_offset_ = maybe_offset(), y_offset_ = maybe_offset();
  double factor_ = maybe(-9, 9, 1), row_factor_ = maybe(-9, 9, 1);
  double constant_ = maybe(0, 9, 0), x_term_ = maybe(0, 9, 0), block_ = maybe(0, 9, 0);
};

}  // namespace traps
