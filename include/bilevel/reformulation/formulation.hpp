#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <memory>
#include <optional>
#include <utility>

#include <bilevel/problem/statement.hpp>
#include <bilevel/reformulation/epigraph_form.hpp>
#include <bilevel/reformulation/follower_objective.hpp>
#include <bilevel/reformulation/wide_sums.hpp>
#include <bilevel/support/arithmetic.hpp>

namespace bilevel::detail {

/// A model as `solve` and `check` see it: in double, with added variables that remove kinks or keep it sparse.
class Formulation {
 public:
  explicit Formulation(const Statement& statement)
      : stated(statement.sizes),
        as_stated(statement.snapshot),
        evaluator(statement.dense ? *statement.dense : evaluator_of(statement.snapshot)) {
    require_ieee_arithmetic();
    if (evaluator.pattern().has_integer_follower()) {
      require(evaluator.compiled() != nullptr, "a follower with integer variables must be stated with plain lambdas");
      require(evaluator.pattern().prices.empty(),
              "the leader uses prices, but a follower with integer variables has no multipliers");
    }
    start = point_of(statement.start.head(stated.x), statement.start.tail(stated.y));
  }

  template <ProblemModel P>
  explicit Formulation(const P& problem) : Formulation(Statement(problem)) {}

  /// With the added variables at their values.
  [[nodiscard]] Table<double> point_of(const Eigen::VectorXd& x, const Eigen::VectorXd& y) const {
    Table<double> point(evaluator.pattern().variables(), 1);
    std::copy_n(x.data(), x.size(), point.data());
    std::copy_n(y.data(), y.size(), point.data() + evaluator.pattern().sizes.x);
    define(point);
    return point;
  }

  [[nodiscard]] Eigen::VectorXd x_of(const Table<double>& point) const { return part(point.data(), stated.x); }
  [[nodiscard]] Eigen::VectorXd y_of(const Table<double>& point) const {
    return part(point.data() + evaluator.pattern().sizes.x, stated.y);
  }

  static Eigen::VectorXd part(const double* first, int size) {
    Eigen::VectorXd vector(size);
    std::copy_n(first, size, vector.data());
    return vector;
  }

  /// The same problem with these weights on the blocks of f.
  [[nodiscard]] Formulation weighted(Table<double> weights) const {
    Formulation result = *this;
    result.evaluator = Evaluator<double>(follower_objective->essential(weights));
    result.block_weights = std::move(weights);
    return result;
  }

  /// The factor that the weights put on the follower's multiplier number k.
  [[nodiscard]] double weight_of_row(int k) const {
    if (block_weights.empty()) return 1;
    const int block = follower_objective->block_of_row(evaluator.pattern().g().first + k);
    return block == FollowerObjective::no_block ? 1 : block_weights[block];
  }

  /// f with all its terms and no weights, in the form to minimise.
  [[nodiscard]] double whole_f(const Table<double>& point) const {
    if (follower_objective) return follower_objective->value(point);
    Evaluator<double> scratch = evaluator;
    scratch.evaluate(point.data(), Order::values);
    return scratch.values()[Pattern::f];
  }

  /// The follower's multipliers of its rows as stated, from those of all rows and of f without weights.
  [[nodiscard]] Eigen::VectorXd multipliers_of(Table<double> w) const {
    if (!w.empty()) w.erase(w.begin() + stated.g, w.begin() + evaluator.pattern().sizes.g);
    return part(w.data(), w.count());
  }

  /// Sets the added variables to what they stand for.
  void define(Table<double>& point) const {
    for (const auto [copy, original] : evaluator.pattern().copies) point[copy] = point[original];
    for (const auto& rewriting : added) rewriting->define(point, evaluator.pattern().sizes.x);
  }

  Sizes stated;
  std::shared_ptr<const Snapshot> as_stated;                    // none without a graph
  Table<std::shared_ptr<const AddedVariables>> added;           // by each rewriting, in order
  std::shared_ptr<const FollowerObjective> follower_objective;  // none without a graph
  Table<double> block_weights;                                  // in f; empty if all are 1
  Evaluator<double> evaluator;
  Table<double> start;

 private:
  Evaluator<double> evaluator_of(std::shared_ptr<const Snapshot> snapshot) {
    const auto adopt = [&](std::optional<Lifting> lifting) {
      if (!lifting) return;
      added.push_back(std::make_shared<const AddedVariables>(std::move(lifting->added)));
      snapshot = std::make_shared<const Snapshot>(std::move(lifting->recording), snapshot->senses, Eigen::VectorXd());
    };
    adopt(epigraph_form(snapshot->recording));
    if (snapshot->recording.sizes.x >= threshold::wide_sum) adopt(name_wide_sums(snapshot->recording));
    follower_objective = std::make_shared<const FollowerObjective>(std::move(snapshot));
    return Evaluator<double>(follower_objective->essential());
  }
};

}  // namespace bilevel::detail
