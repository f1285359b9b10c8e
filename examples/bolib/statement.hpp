// What the files in problems/ share. Their rows have BOLIB's order, sign and scale, because the iterates of the
// paper's methods depend on all three. So bounds are rows there, and an equality is a pair of them.
//
// Hundreds of lambdas would each instantiate the library's templates. As function pointers they share a few: that is
// the purpose of `+[]`, and of the `minimize` below.

#pragma once

#include <Eigen/Core>
#include <initializer_list>
#include <numbers>
#include <optional>
#include <string>
#include <vector>

#include <bilevel/problem/problem.hpp>
#include <bolib/bolib.hpp>

namespace bolib::detail {

using bilevel::Constraint, bilevel::Expr, bilevel::Level, bilevel::Vector;
using Eigen::Index, Eigen::MatrixXd, Eigen::VectorXd;
using std::numbers::pi;

using Vec = const Vector&;
using Rows = std::vector<Constraint>;
using Objective = Expr (*)(Vec x, Vec y);

inline Level minimize(Index size, Objective objective) { return bilevel::minimize(size, objective); }

Expr dot(std::initializer_list<double> weights, Vec v);

/// From v to the point whose entries all equal `centre`.
Expr squared_distance(Vec v, double centre);

/// One row for each entry of x or of y: first all the lower bounds, then all the upper ones.
struct Bounds {
  bool on_x;
  std::optional<double> lower, upper;

  Rows operator()(Vec x, Vec y) const;
};

inline Bounds x_at_least(double lower) { return {true, lower, {}}; }
inline Bounds x_at_most(double upper) { return {true, {}, upper}; }
inline Bounds x_between(double lower, double upper) { return {true, lower, upper}; }
inline Bounds y_at_least(double lower) { return {false, lower, {}}; }
inline Bounds y_at_most(double upper) { return {false, {}, upper}; }
inline Bounds y_between(double lower, double upper) { return {false, lower, upper}; }

// Several sources build on one linear problem of Candler and Townsley's; two give its follower a ratio to minimise.
Expr candler_townsley_cost(Vec x, Vec y);
Rows candler_townsley_rows(Vec x, Vec y);
Expr calvete_gale_ratio(Vec x, Vec y);

/// A quartic of Mitsos and Barton's, with minima at -0.5 and, lower, at 0.5.
Expr two_wells(const Expr& t);

// The levels of their five-by-five problems, which Kleniati and Adjiman use too. F is sign |(x, y)|^2.
Level five_by_five_leader(double sign);
Level five_by_five_follower();

/// What is known of a problem. Points are x, then y.
struct Facts {
  struct Published {
    std::optional<double> F, f;
  };
  struct Best {
    std::optional<double> F;
    std::vector<double> point;
  };

  std::vector<double> start{};  ///< All ones if empty.
  Published published{};
  Best best{};
  std::string note{};
};

Example make_example(std::string name, Group group, Level leader, Level follower, const Facts& facts);

/// The catalogue while it is being filled.
struct List {
  std::vector<Example> examples;
  Group group = Group::nonlinear;  ///< Of the problems added next.

  void add(const char* name, const Level& leader, const Level& follower, const Facts& facts);
};

void add_nonlinear_a_to_c(List& list);
void add_nonlinear_d_to_g(List& list);
void add_nonlinear_h_to_l(List& list);
void add_nonlinear_ma_to_mi(List& list);
void add_nonlinear_mo_to_o(List& list);
void add_nonlinear_p_to_z(List& list);
void add_design_problems(List& list);
void add_toll_problems(List& list);
void add_linear_problems(List& list);
void add_simple_problems(List& list);

Example robust_portfolio_p1(int assets);
Example robust_portfolio_p2(int assets);
Example optimal_control(int side);
Example sparse_recovery(int unknowns);

}  // namespace bolib::detail
