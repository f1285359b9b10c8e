// solve on BOLIB: as stated, in other units, without a graph, and at large sizes.
#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "support/cases.hpp"

namespace {

using bilevel::Certificate, bilevel::Constraint, bilevel::Expr, bilevel::Problem, bilevel::Result, bilevel::Vector;
using bilevel::detail::Random, bilevel::detail::Table;

/// A problem whose variables are shifted and scaled, and whose rows are scaled and shuffled. F keeps its values.
class OtherUnits {
 public:
  OtherUnits(const Problem& problem, Random& random)
      : recording_(snapshot_of(problem)->recording), start_(problem.start()) {
    const auto factor = [&] { return std::pow(10.0, random.uniform(-1, 1)); };
    for (double& entry : start_) {
      scale_.push_back(factor());
      shift_.push_back(random.uniform(-5, 5));
      entry = (entry - shift_.back()) / scale_.back();
    }
    for (int i = 0; i < recording_.functions.count(); ++i) {
      weight_.push_back(i == 0 ? 1 : factor());
      order_.insert(order_.begin() + random.below(i + 1), i);
    }
  }

  [[nodiscard]] Problem problem() const {
    const bilevel::Sizes& sizes = recording_.sizes;
    const auto level = [&](int objective, int size, int first_row, int inequalities, int equalities) {
      return bilevel::minimize(size,
                               [this, objective](const Vector& x, const Vector& y) { return replay(x, y)[objective]; })
          .subject_to([=, this](const Vector& x, const Vector& y) {
            const Table<Expr> values = replay(x, y);
            std::vector<Constraint> rows;
            for (const int i : order_)
              if (i >= first_row && i < first_row + inequalities + equalities)
                rows.push_back(i < first_row + inequalities ? values[i] <= 0 : values[i] == 0);
            return rows;
          });
    };
    return Problem(level(0, sizes.x, 2, sizes.G, sizes.H).starting_at(start_.head(sizes.x)),
                   level(1, sizes.y, 2 + sizes.G + sizes.H, sizes.g, sizes.h).starting_at(start_.tail(sizes.y)))
        .frozen();
  }

  /// x, then y, in the first units.
  [[nodiscard]] Eigen::VectorXd restore(const Result& result) const {
    Eigen::VectorXd point(start_.size());
    point << result.x, result.y;
    for (int j = 0; j < scale_.count(); ++j) point[j] = scale_[j] * point[j] + shift_[j];
    return point;
  }

 private:
  [[nodiscard]] Table<Expr> replay(const Vector& x, const Vector& y) const {
    using bilevel::detail::no_node, bilevel::detail::Op, bilevel::detail::Trace;
    Table<Expr> nodes;
    for (const auto& [op, a, b, c, value] : recording_.graph) {
      const int j = nodes.count();
      if (op == Op::variable)
        nodes.push_back(scale_[j] * (j < x.size() ? x[j] : y[j - x.size()]) + shift_[j]);
      else if (op == Op::constant)
        nodes.push_back(value);
      else if (b == no_node)
        nodes.push_back(Trace::record(op, nodes[a]));
      else if (c == no_node)
        nodes.push_back(Trace::record(op, nodes[a], nodes[b]));
      else
        nodes.push_back(Trace::record(op, nodes[a], nodes[b], nodes[c]));
    }
    Table<Expr> values;
    for (int i = 0; i < weight_.count(); ++i) values.push_back(weight_[i] * nodes[recording_.functions[i]]);
    return values;
  }

  bilevel::detail::Recording recording_;
  Eigen::VectorXd start_;
  Table<double> scale_, shift_, weight_;
  Table<int> order_;
};

}  // namespace

TEST_CASE("solve reaches the best known value on BOLIB, with proofs") {
  int solved = 0;
  int proved = 0;
  std::string missed;
  for (const bolib::Example& example : bolib::all()) {
    if (!example.best_F) continue;
    const Result result = bilevel::solve(example.problem);
    INFO(example.name << '\n' << result);
    CHECK(bilevel::check(example.problem, result.x, result.y).feasible() == result.feasible());
    if (cases::reaches(result, *example.best_F))
      ++solved;
    else
      missed += ' ' + example.name;
    if (result.certificate == Certificate::convex || result.certificate == Certificate::interval) ++proved;
  }
  INFO("missed:" << missed);
  CHECK(solved >= 161);
  CHECK(proved >= 158);
}

TEST_CASE("Other units give the same answers") {
  constexpr bilevel::CheckOptions with_rescaled_errors{.feasibility_tolerance = 1e-4, .optimality_tolerance = 1e-4};
  Random random(7);
  int solved = 0;
  std::string missed;
  for (const bolib::Example& example : bolib::all()) {
    if (!example.best_F) continue;
    const OtherUnits units(example.problem, random);
    const Result result = bilevel::solve(units.problem());
    if (cases::reaches(result, *example.best_F))
      ++solved;
    else
      missed += ' ' + example.name;
    if (!result.feasible()) continue;
    const Eigen::VectorXd point = units.restore(result);
    const auto verdict =
        bilevel::check(example.problem, point.head(result.x.size()), point.tail(result.y.size()), with_rescaled_errors);
    INFO(example.name << ": " << verdict);
    CHECK(verdict.feasible());
  }
  INFO("missed:" << missed);
  CHECK(solved >= 157);
}

TEST_CASE("A model without a graph is solved too, and its answers hold up to the proofs") {
  int tried = 0;
  int solved = 0;
  for (const bolib::Example& example : bolib::paper_set()) {
    if (!example.best_F || example.problem.start().size() > 2) continue;
    const Result result = bilevel::solve(cases::Opaque{example.problem});
    INFO(example.name << '\n' << result);
    CHECK(result.certificate == Certificate::searched);
    CHECK(bilevel::check(example.problem, result.x, result.y).feasible());
    ++tried;
    if (cases::reaches(result, *example.best_F)) ++solved;
  }
  CHECK(tried > 50);
  CHECK(solved >= tried - 1);
}

TEST_CASE("The robust portfolios are solved at any size") {
  for (const char* name : {"RobustPortfolioP1", "RobustPortfolioP2"})
    for (const int assets : {45, 316, 1000}) {
      INFO(name << " with " << assets);
      const Problem problem = bolib::at_size(name, assets).problem;
      const Result result = bilevel::solve(problem);
      CHECK(result.certificate == Certificate::convex);
      REQUIRE(result.x.size() == assets + 1);
      CHECK_THAT(result.x[assets], WithinAbs(1.15, 1e-6));
      CHECK(bilevel::check(problem, result.x, result.y).feasible());
    }
}

TEST_CASE("On the control problem, no step of the leader from the answer is better") {
  const Problem problem = bolib::at_size("OptimalControl", 24).problem;
  const Result result = bilevel::solve(problem);
  REQUIRE(result.certificate == Certificate::convex);
  for (const Eigen::Vector2d& step :
       {Eigen::Vector2d(0.02, 0), Eigen::Vector2d(0, -0.02), Eigen::Vector2d(-0.02, 0.02)}) {
    const Eigen::VectorXd x = result.x + step;
    const Eigen::VectorXd y = bilevel::check(problem, x, result.y).better_y;
    REQUIRE(y.size() == result.y.size());
    CHECK(bilevel::check(problem, x, y).F > result.F);
  }
}
