// Small random problems with linear rows. Their data are small whole numbers, so ties and degeneracy abound.
#pragma once

#include <Eigen/Core>
#include <bilevel/bilevel.hpp>
#include <bilevel/support/random.hpp>
#include <cmath>
#include <cstdint>
#include <vector>

#include "support/enumeration.hpp"

namespace enumeration {

enum class Kind : std::uint8_t { linear, priced, quadratic_follower, convex, revenue, zero_sum, products, flow, count };

class RandomBilevel : public Bilevel {
 public:
  explicit RandomBilevel(int seed)
      : kind(static_cast<Kind>(seed % static_cast<int>(Kind::count))), random_(static_cast<std::uint64_t>(seed)) {
    n = 1 + random_.below(2);
    m = kind == Kind::flow ? 4 : 1 + random_.below(3);
    for (Level* level : {&leader, &follower})
      *level = {MatrixXd::Zero(n + m, n + m), whole(n + m, 1), MatrixXd(0, n + m + 1)};
    if (kind == Kind::flow) {
      draw_flow();
    } else {
      draw_objectives();
      draw_rows();
    }
  }

  /// In which the same problem can be stated.
  struct Units {
    double F_factor = 1, F_offset = 0, f_factor = 1, f_offset = 0;
    VectorXd of_rows, of_variables, origin;
  };

  [[nodiscard]] Units plain_units() const {
    return {.of_rows = VectorXd::Ones(leader.rows.rows() + follower.rows.rows()),
            .of_variables = VectorXd::Ones(n + m),
            .origin = VectorXd::Zero(n + m)};
  }

  /// Factors from 1e-9 to 1e9, and offsets up to 1e9 times the factor.
  Units wild_units() {
    const auto power = [&](int most) { return std::pow(10.0, random_.below(2 * most + 1) - most); };
    Units units = plain_units();
    units.F_factor = (happens(0.5) ? 1 : -1) * power(9);
    units.f_factor = power(9);
    units.F_offset = happens(0.5) ? units.F_factor * power(9) : 0;
    units.f_offset = happens(0.5) ? units.f_factor * power(9) : 0;
    for (double& factor : units.of_rows) factor = power(9);
    if (happens(0.5))
      for (double& factor : units.of_variables) factor = std::exp2(random_.below(29) - 14);  // so that ties stay exact
    else if (happens(0.5))
      for (double& origin : units.origin) origin = std::round(power(6));
    return units;
  }

  /// A leader whose factor is negative maximises.
  [[nodiscard]] bilevel::Problem problem(const Units& units) const {
    const auto both = [=](const bilevel::Vector& x, const bilevel::Vector& y) {
      bilevel::Vector t(x.size() + y.size());
      t << x, y;
      for (int j = 0; j < t.size(); ++j) t[j] = (t[j] - units.origin[j]) / units.of_variables[j];
      return t;
    };
    const auto objective = [=](const Level& level, double factor, double offset) {
      return [=](const bilevel::Vector& x, const bilevel::Vector& y) {
        return offset + factor * both(x, y).dot(level.c + level.Q * both(x, y) * 0.5);
      };
    };
    const auto rows = [=](const Level& level, const VectorXd& factors) {
      return [=](const bilevel::Vector& x, const bilevel::Vector& y) {
        const bilevel::Vector t = both(x, y);
        std::vector<bilevel::Constraint> all;
        for (int i = 0; i < level.rows.rows(); ++i) {
          const bilevel::Expr row = factors[i] * (t.dot(level.rows.row(i).head(t.size())) + level.rows(i, t.size()));
          const bool is_pair = i + 1 < level.rows.rows() && level.rows.row(i) == -level.rows.row(i + 1);
          all.push_back(is_pair && i % 2 == 0 ? row == 0 : row <= 0);  // the next row is then redundant
        }
        return all;
      };
    };
    const auto F = objective(leader, units.F_factor, units.F_offset);
    return {(units.F_factor > 0 ? bilevel::minimize(n, F) : bilevel::maximize(n, F))
                .subject_to(rows(leader, units.of_rows.head(leader.rows.rows()))),
            bilevel::minimize(m, objective(follower, units.f_factor, units.f_offset))
                .subject_to(rows(follower, units.of_rows.tail(follower.rows.rows())))};
  }

  [[nodiscard]] bool is_convex_in_y() const {
    return kind == Kind::convex || leader.Q.bottomRightCorner(m, m).isZero();
  }

  Kind kind;

 private:
  bool happens(double chance) { return random_.uniform() < chance; }

  MatrixXd whole(int rows, int columns, int most = 3) {
    return MatrixXd::NullaryExpr(rows, columns, [&] { return happens(0.25) ? 0 : random_.below(2 * most + 1) - most; });
  }

  /// Often singular.
  MatrixXd convex(int size) {
    const MatrixXd root = whole(1 + random_.below(size), size, 2);
    return root.transpose() * root;
  }

  void draw_objectives() {
    const bool is_curved = kind == Kind::quadratic_follower || (kind > Kind::quadratic_follower && happens(0.3));
    if (is_curved) follower.Q.bottomRightCorner(m, m) = convex(m);
    if (kind == Kind::priced || kind == Kind::revenue || (kind != Kind::linear && happens(0.5))) {
      follower.Q.bottomLeftCorner(m, n) = whole(m, n, 2);
      follower.Q.topRightCorner(n, m) = follower.Q.bottomLeftCorner(m, n).transpose();
    }
    if (kind == Kind::convex) leader.Q = convex(n + m);
    if (kind == Kind::revenue) {
      leader.Q = -2 * follower.Q;
      leader.Q.bottomRightCorner(m, m).setZero();
    }
    if (kind == Kind::zero_sum) leader = {-follower.Q, -follower.c, leader.rows};
    if (kind == Kind::products) {
      const MatrixXd half = whole(n + m, n + m, 1);
      leader.Q = half + half.transpose();
    }
  }

  static void add(Level& level, const MatrixXd& row) { level.rows = stacked(level.rows, row); }

  void draw_rows() {
    const int size = n + m;
    const bool is_priced = kind == Kind::revenue || (kind == Kind::zero_sum && !follower.Q.isZero());
    const bool moves = !is_priced || happens(0.3);
    // Products that duality cannot remove need bounds.
    const bool is_boxed = kind == Kind::products || (is_priced && moves) ||
                          (kind == Kind::zero_sum && !follower.Q.bottomRightCorner(m, m).isZero()) || happens(0.3);
    VectorXd inside(size + 1);
    inside << whole(size, 1, 2).cwiseAbs(), 1;
    const auto row_through = [&](MatrixXd row, int slack) {
      row(0, size) = 0;
      row(0, size) = -row.row(0).dot(inside) - slack;
      return row;
    };

    for (int j = 0; j < size; ++j)
      for (const int side : {-1, 1})
        if (is_boxed || happens(side < 0 ? 0.8 : 0.5)) {
          MatrixXd bound = side * VectorXd::Unit(size + 1, j).transpose();
          bound = row_through(bound, side < 0 && happens(0.7) ? static_cast<int>(inside[j]) : random_.below(4));
          add(j < n || happens(0.1) ? leader : follower, bound);
        }
    for (int count = 1 + random_.below(3); count > 0; --count) {
      MatrixXd row = whole(1, size + 1);
      if (!moves) row.leftCols(n).setZero();
      const bool is_equality = happens(0.15);
      row = row_through(row, is_equality ? 0 : random_.below(7) - 1);
      add(follower, row);
      if (is_equality) add(follower, -row);
      if (happens(0.1)) add(follower, 2 * row);
    }
    if (happens(0.3)) add(leader, row_through(whole(1, size + 1), random_.below(4)));
  }

  /// A circulation on three nodes, whose capacities x lowers. Often one arc alone has a cost, as in a maximum flow.
  void draw_flow() {
    const int size = n + m;
    const auto unit = [&](int j) -> MatrixXd { return VectorXd::Unit(size + 1, j).transpose(); };
    if (happens(0.5)) follower.c = -2 * VectorXd::Unit(size, n);
    if (happens(0.5)) leader.c.tail(m) = -follower.c.tail(m);
    MatrixXd balances = MatrixXd::Zero(3, size + 1);
    for (int j = n; j < size; ++j) {
      const int tail = random_.below(3);
      balances(tail, j) = 1;
      balances((tail + 1 + random_.below(2)) % 3, j) = -1;
      add(follower, -unit(j));
      const MatrixXd loss = random_.below(3) * unit(j % n);
      if (happens(0.8)) add(follower, (1 + j % 3) * unit(j) + loss - (1 + random_.below(5)) * unit(size));
    }
    for (int node = 0; node < 2; ++node)
      for (const int sign : {1, -1}) add(follower, sign * balances.row(node));
    for (int j = 0; j < n; ++j) {
      add(leader, -unit(j));
      add(leader, unit(j) - 2 * unit(size));
    }
  }

  bilevel::detail::Random random_;
};

}  // namespace enumeration
