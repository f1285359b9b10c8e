#pragma once

#include <Eigen/Core>
#include <cmath>
#include <vector>

#include <bilevel/problem/problem.hpp>
#include <bilevel/search/result.hpp>
#include <bilevel/support/random.hpp>

namespace cases {

using bilevel::Constraint, bilevel::Expr, bilevel::Problem, bilevel::Result, bilevel::Vector;
using bilevel::detail::Random, bilevel::detail::Table;

/// A problem whose variables are shifted and scaled, and whose rows are scaled and shuffled. F keeps its values.
/// The factors lie within so many decades of 1.
class OtherUnits {
 public:
  OtherUnits(const Problem& problem, Random& random, double decades = 1)
      : recording_(snapshot_of(problem)->recording), start_(problem.start()) {
    const auto factor = [&] { return std::pow(10.0, random.uniform(-decades, decades)); };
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

}  // namespace cases
